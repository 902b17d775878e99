"""Who moves with whom. Ids and states in, a group id for each out.

Read `affinity` first: the evidence for each pair. `online` decides as the data comes, `hindsight`
afterwards, and `naming` keeps the ids. `offline` and `fitting` serve `trackflow filter`.
"""

from trackflow_ros.grouping.hindsight import HindsightGroups
from trackflow_ros.grouping.online import OnlineGroups
from trackflow_ros.grouping.settings import GroupSettings, live_filter

__all__ = ["GroupSettings", "HindsightGroups", "OnlineGroups", "live_filter"]
