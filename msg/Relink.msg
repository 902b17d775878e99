# Later evidence changed an identity. The relinks of one TrackArray apply all at once.

uint64 old_id  # The id under which the object was published until now.
uint64 new_id  # The id under which it goes on.
