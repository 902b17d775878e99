"""Fragments in; identities out, live and with hindsight.

Read `associator` first: it runs the parts in order, and each part alone writes its own state.
`window` holds the recent fragments, `estimates` where their objects are now, `costs/` prices the
links between them, `graph` chooses among those with `solver/`, and `output/` names and publishes.
"""

from trackflow_ros.stitching.associator import Associator
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.solver.batch import batch_circulation
from trackflow_ros.stitching.solver.online import OnlineCirculation

__all__ = ["Associator", "AssociatorSettings", "OnlineCirculation", "batch_circulation"]
