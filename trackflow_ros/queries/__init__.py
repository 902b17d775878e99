"""Who is, or may soon be, inside a region."""

from trackflow_ros.queries.forecast import Matches
from trackflow_ros.queries.history import query_table
from trackflow_ros.queries.index import RangeIndex
from trackflow_ros.queries.region import RangeQuery, Rectangle
from trackflow_ros.queries.settings import ZoneSettings
from trackflow_ros.queries.zones import ZoneMonitor, ZoneState

__all__ = [
    "Matches",
    "RangeIndex",
    "RangeQuery",
    "Rectangle",
    "ZoneMonitor",
    "ZoneSettings",
    "ZoneState",
    "query_table",
]
