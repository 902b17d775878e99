"""Who moves with whom."""

from trackflow_ros.grouping.hindsight import HindsightGroups
from trackflow_ros.grouping.online import OnlineGroups
from trackflow_ros.grouping.settings import GroupSettings, live_filter

__all__ = ["GroupSettings", "HindsightGroups", "OnlineGroups", "live_filter"]
