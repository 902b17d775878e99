"""Tracks and a region in; who is, or may soon be, inside out. Read `index` first."""

from trackflow_ros.queries.forecast import Matches
from trackflow_ros.queries.index import RangeIndex, query_table
from trackflow_ros.queries.query import RangeQuery, Rectangle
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
