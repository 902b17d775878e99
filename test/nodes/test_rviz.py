"""RViz gets a display of the right kind for each sensor."""

import yaml
from sensor_msgs.msg import LaserScan, PointCloud2
from tf2_msgs.msg import TFMessage

from trackflow_ros.nodes.launching.rviz import find_sensors, write_config


def displays_for(sensors, folder):
    config = yaml.safe_load(write_config(sensors, folder).read_text())
    displays = config["Visualization Manager"]["Displays"]
    return {d["Topic"]["Value"]: d["Class"].partition("/")[2] for d in displays if "Topic" in d}


def test_each_running_sensor_gets_the_display_of_its_type(ros, tmp_path):
    for topic, kind in (("front", LaserScan), ("roof", PointCloud2), ("tf", TFMessage)):
        ros.probe.create_publisher(kind, f"/robot/{topic}", 1)
    sensors, has_tf = find_sensors("robot", ["front", "roof", "/later/points"])
    assert has_tf
    assert displays_for(sensors, tmp_path) == {
        "/robot/front": "LaserScan",
        "/robot/roof": "PointCloud2",
        "/later/points": "PointCloud2",
        "markers": "MarkerArray",
    }


def test_with_no_sensor_known_the_usual_topics_are_shown(tmp_path):
    assert set(displays_for({}, tmp_path)) == {"scan", "points", "markers"}
