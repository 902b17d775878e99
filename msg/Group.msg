# Objects that move together.

uint64 id                       # From 1; the members' `group_id`.
uint64[] member_ids             # The `id` of each member.
geometry_msgs/Point position    # [m] Mean position of the members.
geometry_msgs/Vector3 velocity  # [m/s] Mean velocity of the members.
