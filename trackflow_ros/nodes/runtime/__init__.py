"""What every node shares: life cycle, parameters, queues, diagnostics and a clean exit.

Read `chain_node` first.
"""

from trackflow_ros.nodes.runtime.chain_node import ChainNode, NodeOptions
from trackflow_ros.nodes.runtime.health import Health
from trackflow_ros.nodes.runtime.main_loop import run_nodes

__all__ = ["ChainNode", "Health", "NodeOptions", "run_nodes"]
