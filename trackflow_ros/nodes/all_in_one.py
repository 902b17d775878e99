"""All nodes in one process, which saves memory and start-up time but uses one core."""

from trackflow_ros.nodes.associator import AssociatorNode
from trackflow_ros.nodes.detector import DetectorNode
from trackflow_ros.nodes.runtime import run_nodes
from trackflow_ros.nodes.tracker import TrackerNode
from trackflow_ros.nodes.visualizer import VisualizerNode
from trackflow_ros.nodes.zones import ZonesNode

NODE_CLASSES = (DetectorNode, TrackerNode, AssociatorNode, VisualizerNode, ZonesNode)


def main() -> int:
    return run_nodes(*NODE_CLASSES)
