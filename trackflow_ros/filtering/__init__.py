"""Kalman filters for objects that move alone or in groups (ClustKFM)."""

from trackflow_ros.filtering.approximate import ApproximateFilter
from trackflow_ros.filtering.exact import ExactFilter
from trackflow_ros.filtering.live import LiveFilter
from trackflow_ros.filtering.models import GroupModel, JointModel

__all__ = ["ApproximateFilter", "ExactFilter", "GroupModel", "JointModel", "LiveFilter"]
