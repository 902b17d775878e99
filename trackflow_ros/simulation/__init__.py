"""A seed in, a scene with known truth out. Read `scene` first."""

from trackflow_ros.simulation.fragments import Fragments
from trackflow_ros.simulation.highway import highway
from trackflow_ros.simulation.lobby import CloudScene, lobby
from trackflow_ros.simulation.places import concourse, corner, demo
from trackflow_ros.simulation.scene import Scene

__all__ = ["CloudScene", "Fragments", "Scene", "concourse", "corner", "demo", "highway", "lobby"]
