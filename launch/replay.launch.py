"""Play a bag through the nodes, and write the results. Add -s to list the arguments."""

from launch import LaunchDescription
from trackflow_ros.nodes.launching.description import replay_description


def generate_launch_description() -> LaunchDescription:
    return replay_description()
