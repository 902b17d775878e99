"""Make the ROS wheels fit for building messages. Run with the environment's own Python.

Usage: complete_wheels.py FOLDER, where FOLDER receives the source of the package `tf2_msgs`.
"""

import re
import sys
import sysconfig
from pathlib import Path

import numpy
from rosbags.typesys import Stores, get_typestore

PACKAGE_XML = """<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>TFMessage alone, for want of a wheel.</description>
  <maintainer email="maintainers@trackflow.invalid">The Trackflow maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""

CMAKE_LISTS = """cmake_minimum_required(VERSION 3.16)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
"""


def point_at_local_headers() -> None:
    """The wheels name the Python and NumPy headers of the machine that built them."""
    local = f"{sysconfig.get_paths()['include']};{numpy.get_include()}"
    for export in Path(sys.prefix).glob("share/*/cmake/export_*_generator_pyExport.cmake"):
        pattern = r'(?<=INTERFACE_INCLUDE_DIRECTORIES ")[^"]*'
        export.write_text(re.sub(pattern, lambda _: local, export.read_text()))


def write_tf2_messages(package: Path) -> None:
    """The definition that rosbags knows has the real package's type hash."""
    store = get_typestore(Stores.ROS2_JAZZY)
    definition, _ = store.generate_msgdef("tf2_msgs/msg/TFMessage", ros_version=2)
    (package / "msg").mkdir(parents=True, exist_ok=True)
    (package / "msg" / "TFMessage.msg").write_text(definition.split("=====")[0])
    (package / "package.xml").write_text(PACKAGE_XML)
    (package / "CMakeLists.txt").write_text(CMAKE_LISTS)


if __name__ == "__main__":
    point_at_local_headers()
    write_tf2_messages(Path(sys.argv[1], "tf2_msgs"))
