"""Seeded scenes with known truth."""

from trackflow_ros.simulation.fragments import Fragments
from trackflow_ros.simulation.highway import highway
from trackflow_ros.simulation.places import concourse, corner, demo
from trackflow_ros.simulation.scene import Scene

__all__ = ["Fragments", "Scene", "concourse", "corner", "demo", "highway"]
