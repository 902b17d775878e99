"""The detector node finds its inputs, and says what is wrong with them."""

import re
from functools import partial

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray, TransformStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
from trackflow_ros.msg import DetectionArray

from test.support.walkers import Feed, empty_scan_at, header_at, poses_at, robot_at
from trackflow_ros.recordings.wire import decode_detections

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
IMPATIENT = {"silence_timeout": 0.5}


@pytest.fixture
def detections(ros):
    return ros.collect("/detections", DetectionArray, decode_detections)


def sensors_of(detections):
    return {each.sensor for each in detections}


def test_best_effort_and_reliable_scanners_are_both_found_and_received(ros, detections):
    detector = ros.start("detector", {"mounts": ["map a 0 0 0 0 0 0", "map b 1 0 0 0 0 0"]})
    feed = Feed(
        (
            ros.publisher("/a", LaserScan, qos_profile_sensor_data),
            partial(empty_scan_at, frame="a"),
        ),
        (ros.publisher("/b", LaserScan), partial(empty_scan_at, frame="b")),
    )
    ros.wait_until(lambda: sensors_of(detections) == {"/a", "/b"}, meanwhile=feed)
    assert {each.frame for each in detections} == {"map"}
    assert "listening to /a (LaserScan), found automatically" in ros.log(detector)
    assert "tracking in 'map'" in ros.log(detector)
    mounts = ros.collect("/tf_static", TFMessage, qos=LATCHED)
    assert ros.wait_until(lambda: mounts)[0].transforms[1].transform.translation.x == 1


def test_a_second_topic_of_one_sensor_and_a_derived_kind_are_left_out(ros, detections):
    detector = ros.start("detector")
    feed = Feed((ros.publisher("/scan", LaserScan), empty_scan_at))
    ros.wait_until(lambda: detections, meanwhile=feed)
    feed.sources.append((ros.probe.create_publisher(PoseArray, "/legs", 10), poses_at))
    feed.sources.append((ros.publisher("/stable_scan", LaserScan), empty_scan_at))
    choice = "/stable_scan is left out: it carries the same sensor as /scan"
    ros.wait_until(lambda: choice in ros.log(detector), meanwhile=feed)
    ros.spin(0.3)
    assert sensors_of(detections) == {"/scan"}


def test_a_wrong_topic_name_gets_a_warning_that_lists_the_scan_topics(ros):
    ros.probe.create_publisher(LaserScan, "/base_scan", 10)
    statuses = ros.statuses()
    detector = ros.start("detector", {"scan_topics": ["/scna"]})
    warning = "nobody publishes /scna; scan_topics can name /base_scan (LaserScan)"
    ros.wait_until(lambda: warning in ros.log(detector))
    ros.wait_until(lambda: "/detector" in statuses and warning in statuses["/detector"].message)


def test_a_silent_sensor_is_named_until_it_returns_and_the_other_goes_on(ros, detections):
    statuses = ros.statuses()
    ros.start("detector", {"scan_topics": ["/a", "/b"], **IMPATIENT})
    feed = Feed(*((ros.publisher(topic, LaserScan), empty_scan_at) for topic in ("/a", "/b")))
    ros.wait_until(lambda: len(sensors_of(detections)) == 2 and statuses, meanwhile=feed)
    silent = feed.sources.pop()
    ros.wait_until(lambda: statuses["/detector"].message == "/b is silent", meanwhile=feed)
    detections.clear()
    assert sensors_of(ros.wait_until(lambda: detections, meanwhile=feed)) == {"/a"}
    feed.sources.append(silent)
    ros.wait_until(lambda: statuses["/detector"].level == DiagnosticStatus.OK, meanwhile=feed)
    assert "/b" in sensors_of(detections)


def test_a_missing_transform_is_named_and_tracking_starts_when_it_comes(ros, detections):
    statuses = ros.statuses()
    ros.start("detector", {"scan_topics": ["/people"], "frame": "odom"})
    feed = Feed((ros.publisher("/people", PoseArray), partial(poses_at, frame="camera")))

    def complaint():
        return statuses["/detector"].message if statuses else ""

    ros.wait_until(lambda: "'odom'" in complaint() and "'camera'" in complaint(), meanwhile=feed)
    mount = TransformStamped(header=header_at(0, "odom"), child_frame_id="camera")
    mount.transform.translation.y = 2.0
    ros.publisher("/tf_static", TFMessage, LATCHED).publish(TFMessage(transforms=[mount]))
    assert ros.wait_until(lambda: detections, meanwhile=feed)[0].positions[0, 1] == 2


def person_at(step):
    """The near side of a body that walks along y, 3 m away."""
    angles = np.linspace(-1.3, 1.3, 15)
    return np.column_stack([3 - 0.2 * np.cos(angles), step % 40 / 10 - 2 + 0.2 * np.sin(angles)])


def test_vision_msgs_detections_are_received(ros, detections):
    vision = pytest.importorskip("vision_msgs.msg", reason="vision_msgs has no wheel")

    def boxes_at(step):
        detection = vision.Detection3D()
        detection.bbox.center.position.x = 4.0
        return vision.Detection3DArray(header=header_at(step), detections=[detection])

    def pixels_at(step):
        return vision.Detection2DArray(header=header_at(step), detections=[vision.Detection2D()])

    detector = ros.start("detector", {"scan_topics": ["/boxes", "/pixels"]})
    feed = Feed(
        (ros.publisher("/boxes", vision.Detection3DArray), boxes_at),
        (ros.publisher("/pixels", vision.Detection2DArray), pixels_at),
    )
    ros.wait_until(
        lambda: detections and "no positions in metres" in ros.log(detector), meanwhile=feed
    )
    assert detections[0].positions.tolist() == [[4, 0]]


def test_what_stands_on_the_maps_walls_is_ruled_out(ros, detections):
    grid = OccupancyGrid(header=header_at(0), data=[100] * 10_000)
    grid.info.width, grid.info.height, grid.info.resolution = 100, 100, 0.1
    grid.info.origin.position.y = -10.0

    def scan_at(step):
        scan = empty_scan_at(step)
        for x, y in person_at(step):
            scan.ranges[round((np.arctan2(y, x) + 1.5) / 0.01)] = np.hypot(x, y)
        return scan

    ros.start("detector", {"map_topic": "/map"})
    feed = Feed((ros.publisher("/scan", LaserScan), scan_at))

    def sides_in_a_whole_pass():
        detections.clear()
        ros.wait_until(lambda: len(detections) > 60, meanwhile=feed)
        lanes = np.concatenate([each.positions[:, 1] for each in detections[20:]])
        return bool((lanes < -0.5).any()), bool((lanes > 0.5).any())

    assert sides_in_a_whole_pass() == (True, True)
    ros.publisher("/map", OccupancyGrid, LATCHED).publish(grid)
    assert sides_in_a_whole_pass() == (False, True)


@pytest.mark.parametrize("topic", ["/detections", "/poses"])
def test_a_sensor_on_one_of_the_chains_own_topics_is_refused_with_a_remedy(ros, topic):
    ros.probe.create_publisher(PoseArray, topic, 10)
    chain = ros.start("all_in_one", IMPATIENT)
    ros.wait_until(lambda: f"{topic} is also one of Trackflow's own topics" in ros.log(chain))
    assert "listening" not in ros.log(chain)


@pytest.mark.parametrize(("own_tf", "y"), [(True, 5.0), (False, -3.0)])
def test_a_namespace_follows_its_own_tf_if_it_has_one_and_else_the_shared(ros, own_tf, y):
    detections = ros.collect("/robot/detections", DetectionArray, decode_detections)
    ros.start("detector", {"frame": "odom"}, namespace="robot")
    own, people = robot_at(ros, "/robot", 5.0)
    shared, _ = robot_at(ros, "", -3.0)
    feed = Feed(shared, *([own] if own_tf else []), people)

    def last_places():
        return [each.positions[0, 1] for each in detections[-20:]]

    ros.wait_until(lambda: last_places() == [y] * 20, meanwhile=feed)


def test_a_second_robot_is_left_out_and_named_with_the_way_to_track_it(ros, detections):
    feed = Feed(*robot_at(ros, "/robot1", 1.0), *robot_at(ros, "/robot2", 2.0))
    detector = ros.start("detector", {"frame": "odom"})
    ros.wait_until(lambda: len(detections) > 20, meanwhile=feed)
    assert {(each.sensor, each.positions[0, 1]) for each in detections} == {("/robot1/people", 1)}
    assert "/robot2/people is left out: it is on another robot" in ros.log(detector)
    assert "namespace:=/robot2" in ros.log(detector)


def test_a_clock_offset_is_added_to_a_sensors_stamps(ros, detections):
    ros.start("detector", {"scan_topics": ["/people"], "clock_offsets": ["people -0.03"]})
    ros.wait_until(
        lambda: detections, meanwhile=Feed((ros.publisher("/people", PoseArray), poses_at))
    )
    assert detections[0].stamp % 10**8 == 7 * 10**7


def test_the_chains_own_clouds_and_poses_are_never_taken_for_a_sensor(ros, detections):
    chain = ros.start("all_in_one")
    feed = Feed((ros.publisher("/people", PoseArray), poses_at))
    ros.wait_until(lambda: len(detections) > 30, meanwhile=feed)
    assert re.findall(r"listening to (\S+)", ros.log(chain)) == ["/people"]
