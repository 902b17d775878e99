"""What the launch_testing tests share."""

from contextlib import closing
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from launch import LaunchDescription
from test.support.ros import Network


def including(name, **arguments):
    """A test description that starts one of the installed launch files."""
    path = get_package_share_path("trackflow_ros") / "launch" / name
    source = PythonLaunchDescriptionSource(str(path))
    included = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([included, ReadyToTest()])


def probe_network():
    return closing(Network(Path.cwd()))
