"""Builds the pip package, which needs no ROS. colcon uses CMakeLists.txt instead."""

from setuptools import find_packages, setup

# ROS wants these folders at the top of the package; a wheel needs them inside it.
RESOURCES = {"trackflow_ros.share.config": "config", "trackflow_ros.share.msg": "msg"}

setup(
    packages=[*find_packages(include=["trackflow_ros*"]), *RESOURCES],
    package_dir={"trackflow_ros": "trackflow_ros", **RESOURCES},
)
