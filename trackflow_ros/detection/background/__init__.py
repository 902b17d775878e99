"""A sweep or a cloud in; what its past says of each return, or the ground, out.

For scans read `occupancy` first, then `fixed_or_moving`. For clouds read `ground`.
"""
