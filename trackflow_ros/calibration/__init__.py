"""Mounts and clocks of scanners, from the people who walk past them.

`mounts.py` is the way in: `walkers.py` tracks in each scanner alone, `registration.py` matches two
scanners' walkers, and `adjustment.py` refines all poses together. `drift.py` watches a running rig.
"""
