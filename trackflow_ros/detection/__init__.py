"""Scans, clouds and boxes in, detections in the tracking frame out.

Read `detector` first. It sends scans to `laser`, clouds to `cloud_detector` and boxes to
`inputs/objects`. The first two go through `inputs/`, `background/` and `shapes/`, in that order.
"""

from trackflow_ros.detection.detector import Detector
from trackflow_ros.detection.settings import DetectorSettings

__all__ = ["Detector", "DetectorSettings"]
