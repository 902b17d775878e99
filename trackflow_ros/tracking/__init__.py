"""Detections in, fragments out: unbroken stretches of one object's sightings.

Read `tracker` first. `cycles` merges the sensors' messages in time, `measurements` checks and fuses
them, `association` matches them to fragments, and `appearance` keeps class, heading and height.
"""

from trackflow_ros.tracking.settings import TrackerSettings
from trackflow_ros.tracking.tracker import Tracker

__all__ = ["Tracker", "TrackerSettings"]
