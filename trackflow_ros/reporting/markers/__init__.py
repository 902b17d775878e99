"""Tracks in, RViz markers out, without ROS. Read `painter` first."""

from trackflow_ros.reporting.markers.marker import Marker
from trackflow_ros.reporting.markers.painter import Painter
from trackflow_ros.reporting.markers.settings import DisplaySettings

__all__ = ["DisplaySettings", "Marker", "Painter"]
