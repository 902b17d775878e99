"""Fragments in; identities out, live and with hindsight.

Read `associator` first: it runs the parts in order, and each part alone writes its own state.
`window` holds the recent fragments, `estimates` where their objects are now, `costs/` prices the
links between them, `window_graph` chooses among those, and `output/` names and publishes. `solver/`
holds the graph algorithms, which are of use alone.
"""

from trackflow_ros.stitching.associator import Associator
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.solver.circulation import OnlineCirculation
from trackflow_ros.stitching.solver.cycle_cancelling import batch_circulation

__all__ = ["Associator", "AssociatorSettings", "OnlineCirculation", "batch_circulation"]
