"""Sensor data to detections: projection, background removal, clustering and shapes."""

from trackflow_ros.detection.detector import Detector
from trackflow_ros.detection.settings import DetectorSettings

__all__ = ["Detector", "DetectorSettings"]
