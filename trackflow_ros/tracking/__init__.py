"""Detections in, fragments out: unbroken stretches of one object's sightings.

Read `tracker` first. `synchronisation` merges the sensors' messages into cycles, `measurements`
checks and fuses them, `association` matches them to fragments, and `appearance` keeps tag, class,
heading and height.
"""

from trackflow_ros.tracking.settings import TrackerSettings
from trackflow_ros.tracking.tracker import Tracker

__all__ = ["Tracker", "TrackerSettings"]
