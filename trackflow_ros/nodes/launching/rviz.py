"""RViz's configuration for a chain: a display of the right kind for each sensor."""

import time
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path

import rclpy
import yaml

from trackflow_ros.base.resources import resource_folder
from trackflow_ros.frames.choice import robot_of
from trackflow_ros.nodes.sensor_search import SensorSearch
from trackflow_ros.recordings.messages import SCAN_TYPE

_CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
_DISPLAYS = {
    SCAN_TYPE: "rviz_default_plugins/LaserScan",
    _CLOUD_TYPE: "rviz_default_plugins/PointCloud2",
}
_DISCOVERY = 2.0  # s that the running drivers get to show their topics


def find_sensors(namespace: str, named: Sequence[str]) -> tuple[dict[str, str], bool]:
    """The type of each sensor topic, and whether they have transforms in `namespace`.

    A named topic that nobody publishes yet is judged by its name.
    """
    context = rclpy.Context()
    context.init(args=[], initialize_logging=False)
    node = rclpy.create_node("_sensor_search", namespace=namespace or None, context=context)
    try:
        search = SensorSearch(node, named)
        time.sleep(_DISCOVERY)
        guessed = {
            topic: _CLOUD_TYPE if "point" in topic or "cloud" in topic else SCAN_TYPE
            for topic in search.named
        }
        found = search.look()
        robot = robot_of(node.resolve_topic_name("tracks"), search.tf_topics)
        return {**guessed, **found}, robot == node.get_namespace()
    finally:
        node.destroy_node()
        context.shutdown()


def write_config(sensors: Mapping[str, str], folder: Path) -> Path:
    """config/trackflow.rviz with displays for `sensors`, topic to type; as it is for none."""
    config = yaml.safe_load((resource_folder("config") / "trackflow.rviz").read_text())
    manager = config["Visualization Manager"]
    displays = []
    for display in manager["Displays"]:
        if not sensors or display["Class"] not in _DISPLAYS.values():
            displays.append(display)
        for topic, kind in sensors.items():
            if _DISPLAYS.get(kind) == display["Class"]:
                own = deepcopy(display)
                own["Name"], own["Topic"]["Value"] = topic.lstrip("/"), topic
                displays.append(own)
    manager["Displays"] = displays
    path = folder / "trackflow.rviz"
    path.write_text(yaml.safe_dump(config, sort_keys=False))
    return path
