"""Track live sensors. Add -s to list the arguments."""

from launch import LaunchDescription
from trackflow_ros.nodes.launching.description import tracking_description


def generate_launch_description() -> LaunchDescription:
    return tracking_description()
