"""The rig file's reader, under the name that the launch plan imports."""

from trackflow_ros.configuration.rig import Rig, Sensor, read_rig

__all__ = ["Rig", "Sensor", "read_rig"]
