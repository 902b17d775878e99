"""Tracks as RViz markers, without ROS."""

from trackflow_ros.display.marker import Marker
from trackflow_ros.display.painter import Painter
from trackflow_ros.display.settings import DisplaySettings

__all__ = ["DisplaySettings", "Marker", "Painter"]
