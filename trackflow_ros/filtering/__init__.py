"""Kalman filters for objects that move alone or in groups (ClustKFM)."""

from trackflow_ros.filtering.approximate import ApproximateFilter
from trackflow_ros.filtering.exact import ExactFilter
from trackflow_ros.filtering.history import Estimates, estimate
from trackflow_ros.filtering.live import LiveFilter
from trackflow_ros.filtering.models import GroupModel, JointModel
from trackflow_ros.filtering.observations import Observations

__all__ = [
    "ApproximateFilter",
    "Estimates",
    "ExactFilter",
    "GroupModel",
    "JointModel",
    "LiveFilter",
    "Observations",
    "estimate",
]
