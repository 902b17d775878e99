"""The automatic choice of topics and frame."""

import logging
import re
from dataclasses import replace

import numpy as np
import pytest

from test.support.bags import START, mount, scan, write_ros2, write_scans
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Cloud, Transform
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.detector import RigDetectors
from trackflow_ros.nodes.transforms import encode_transforms
from trackflow_ros.recordings import BagWriter, choose_inputs, open_bag, read_inputs
from trackflow_ros.recordings.messages import TRANSFORM_TYPE

TWO = {"/front": "front", "/rear": "rear"}


def chosen(path, **options):
    with open_bag(path) as bag:
        return choose_inputs(bag, **options)


@pytest.fixture(autouse=True)
def notes(caplog):
    caplog.set_level(logging.INFO)


def test_one_sensor_on_two_topics_is_tracked_once_and_the_choice_is_stated(tmp_path, caplog):
    inputs = chosen(write_scans(tmp_path / "bag", {"/a_stable_scan": "/laser", "/scan": "laser"}))
    assert (inputs.sensors, inputs.frame) == (("/scan",), "laser")
    assert "/a_stable_scan is left out: it carries the same sensor as /scan" in caplog.text
    assert "tracking /scan in the sensor's own frame 'laser'" in caplog.text


def test_scanners_that_share_a_frame_but_look_apart_are_both_tracked(tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        bag.write_scan("/front", scan(0, "base_link"))
        bag.write_scan("/rear", scan(0, "base_link", angle_min=1.64))
    assert chosen(tmp_path / "bag").sensors == ("/front", "/rear")


def test_slashes_do_not_matter_and_fixed_transforms_may_come_on_tf(tmp_path):
    links = [("/map", "odom"), ("/odom", "/base_link"), ("base_link", "/laser")]
    transforms = [mount(parent, child, static=False) for parent, child in links]
    inputs = chosen(write_scans(tmp_path / "bag", {"/scan": "laser"}, transforms), topics=["scan"])
    assert (inputs.sensors, inputs.transforms, inputs.frame) == (("/scan",), ("/tf",), "odom")


def test_the_old_transform_type_is_read(shared):
    with open_bag(shared / "data/bags/tilting_hokuyo/tilt_laser.bag") as bag:
        events = [event for _, event in read_inputs(bag, choose_inputs(bag))]
    children = {event.child for event in events if isinstance(event, Transform)}
    assert "laser" in children


def test_a_scanner_without_a_mount_is_left_out_until_one_is_given(tmp_path, caplog):
    path = write_scans(tmp_path / "bag", TWO)
    assert chosen(path).sensors == ("/front",)
    assert "--static-tf front rear X Y Z" in caplog.text
    inputs = chosen(path, mounts=[mount("base", "front"), mount("base", "rear")])
    assert (inputs.sensors, inputs.frame) == (("/front", "/rear"), "base")
    with pytest.raises(InputError, match=r"/rear: no transform from 'rear' to 'front'"):
        chosen(path, topics=list(TWO))


def test_a_frame_that_is_not_connected_is_refused_with_those_known(tmp_path):
    path = write_scans(tmp_path / "bag", {"/scan": "laser"}, [mount("odom", "laser")])
    with pytest.raises(InputError, match=r"'laser' to 'map'; known frames: laser, odom"):
        chosen(path, frame="map")


def test_a_frame_that_is_connected_only_late_in_the_bag_is_accepted(tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        bag.write_scan("/scan", scan(0))
        for second in range(60):
            parent, child = ("map", "odom") if second > 50 else ("odom", "laser")
            bag.write_transforms([mount(parent, child, 0, START + second * 10**9, static=False)])
    assert chosen(tmp_path / "bag", frame="/map").frame == "map"


def test_a_mount_from_the_user_replaces_the_recorded_one(tmp_path):
    path = write_scans(tmp_path / "bag", {"/scan": "laser"}, [mount("odom", "laser", 1.0)])
    with open_bag(path) as bag:
        inputs = choose_inputs(bag, mounts=[mount("odom", "laser", 2.0)])
        events = [event for _, event in read_inputs(bag, inputs) if isinstance(event, Transform)]
    assert [event.translation[0] for event in events] == [2.0]


def test_a_bag_without_scans_is_refused_with_what_it_has(tmp_path):
    path = write_scans(tmp_path / "bag", {}, [mount("odom", "laser")])
    with pytest.raises(InputError, match=r"no LaserScan.*/tf_static \(1 TFMessage\)"):
        chosen(path)


def test_a_scan_topic_without_messages_is_named(shared):
    with pytest.raises(InputError, match=r"no message on /scan.*/odom \(72 Odometry\)"):
        chosen(shared / "data/bags/tb3_empty_scan")


@pytest.mark.parametrize(
    ("topic", "message"),
    [("/sacn", r"no topic /sacn; it has .*/scan \(2 LaserScan\)"), ("/bump", "not a LaserScan")],
)
def test_a_wrong_topic_is_refused(tmp_path, topic, message):
    with pytest.raises(InputError, match=message):
        chosen(write_ros2(tmp_path / "bag", [0, 1]), topics=[topic])


def write_robots(folder, prefixes):
    """A robot for each namespace in `prefixes`, whose frame names start with its prefix."""
    with BagWriter(folder) as bag:
        for x, (namespace, prefix) in enumerate(prefixes.items()):
            links = [mount("map", f"{prefix}base", x), mount(f"{prefix}base", f"{prefix}laser")]
            bag.write_raw(f"{namespace}/tf", TRANSFORM_TYPE, START, encode_transforms(links))
            bag.write_scan(f"{namespace}/scan", scan(0, f"{prefix}laser"))
    return folder


@pytest.mark.parametrize("first", ["/robot1", ""])
def test_of_two_robots_with_equal_frame_names_one_is_tracked(tmp_path, caplog, first):
    path = write_robots(tmp_path / "bag", {first: "", "/robot2": ""})
    assert chosen(path).sensors == (f"{first}/scan",)
    assert "/robot2/scan is left out: it is on another robot" in caplog.text
    assert "--topic /robot2/scan" in caplog.text
    with open_bag(path) as bag:
        events = read_inputs(bag, choose_inputs(bag, ["/robot2/scan"]))
        places = [e.translation[0] for _, e in events if getattr(e, "child", "") == "base"]
    assert places[-1] == 1
    with pytest.raises(InputError, match="two robots"):
        chosen(path, topics=[f"{first}/scan", "/robot2/scan"])


def test_two_robots_with_frame_names_of_their_own_are_fused(tmp_path):
    inputs = chosen(write_robots(tmp_path / "bag", {"/a": "a/", "/b": "b/"}))
    assert (inputs.sensors, inputs.frame) == (("/a/scan", "/b/scan"), "map")


def test_a_later_part_of_a_split_bag_is_told_from_one_without_odometry(tmp_path, caplog):
    odometry = [mount("odom", "base_link", static=False)]
    path = write_scans(tmp_path / "bag", {"/scan": "laser"}, odometry)
    told = "'base_link' > 'laser' is missing.*--static-tf base_link laser.*part of a split bag"
    assert chosen(path).frame == "laser"
    assert re.search(told, caplog.text)
    with pytest.raises(InputError, match=told):
        chosen(path, frame="odom")
    assert chosen(path, mounts=[mount("base_link", "laser")]).frame == "odom"


def test_of_echoes_in_frames_of_their_own_the_fullest_is_tracked_without_delay(tmp_path):
    def echo(number, rank):
        full = scan(number, f"echo_{rank}")
        return replace(full, ranges=full.ranges * (rank == 0))

    echoes = [echo(number, rank) for number in range(30) for rank in range(3)][2:]
    with BagWriter(tmp_path / "bag") as bag:
        for each in echoes:
            bag.write_scan("/scan", each)
    assert chosen(tmp_path / "bag").frame == "echo_0"
    live = RigDetectors(DetectorSettings())
    found = [each for reading in echoes for each in live.add_reading("/scan", reading)]
    assert {each.frame for each in found} == {"echo_0"}
    assert [each.stamp for each in found] == [each.stamp for each in echoes[1::3]]


def test_what_trackflow_itself_published_is_not_taken_for_a_sensor(tmp_path):
    cloud = Cloud(START, "map", np.ones((3, 3)))
    with BagWriter(tmp_path / "bag") as bag:
        bag.write_cloud("/obstacles", cloud)
        bag.write_cloud("/roof/lidar/points", cloud)
        bag.write_raw("/tracks", "trackflow_ros/msg/TrackArray", START, b"")
    assert chosen(tmp_path / "bag").sensors == ("/roof/lidar/points",)
