"""Trajectories from anonymous snapshots that are too far apart for a filter to follow."""

from trackflow_ros.linking.linker import link

__all__ = ["link"]
