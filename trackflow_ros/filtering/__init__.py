"""Kalman filters for objects that move alone or in groups (ClustKFM). Positions in, states out.

Read `kalman` first: the one constant-velocity step. `mixture` is the tracker's filter. `models`
states ClustKFM, `group_filter` its interface, and `exact` and `approximate` its two inferences.
`smoothing` is the one smoother; `batch_estimation` and `maximum_likelihood` work on whole tables.
"""

from trackflow_ros.filtering.approximate import ApproximateFilter
from trackflow_ros.filtering.batch_estimation import Estimates, estimate
from trackflow_ros.filtering.exact import ExactFilter
from trackflow_ros.filtering.group_filter import LiveFilter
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
