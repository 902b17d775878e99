"""Detections to fragments: sensor fusion, gated assignment and the fragments' life cycle."""

from trackflow_ros.tracking.settings import TrackerSettings
from trackflow_ros.tracking.tracker import Tracker

__all__ = ["Tracker", "TrackerSettings"]
