"""Clouds, other detectors' output and maps, as messages and as bag topics."""

import math
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rosbags.rosbag2 import Writer
from scipy.spatial.transform import Rotation

from test.support.bags import scan_message
from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings import (
    BagWriter,
    choose_inputs,
    fixed_transform,
    open_bag,
    read_inputs,
    read_table,
)
from trackflow_ros.recordings.bags.codec import stock_types
from trackflow_ros.recordings.messages import (
    CLOUD_TYPE,
    SCAN_TYPE,
    decode_scan,
    decode_transforms,
    to_map,
    to_reading,
    to_transforms,
)

STORE = stock_types("vision_msgs")
DATATYPES = {"i2": 3, "i4": 5, "f4": 7, "f8": 8}


def make(name, *values):
    return STORE.types[name.replace("/", "/msg/")](*values)


def header(second=5):
    return make("std_msgs/Header", make("builtin_interfaces/Time", second, 0), "/camera")


def pose(x, y, yaw=0.0):
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), turn)


def result(x, y, score):
    covariance = np.diag([0.04, 0.09, 0.01, 9, 9, 9]).ravel()
    return make(
        "vision_msgs/ObjectHypothesisWithPose",
        make("vision_msgs/ObjectHypothesis", "person", score),
        make("geometry_msgs/PoseWithCovariance", pose(x, y), covariance),
    )


def cloud(fields, data, height=1, width=1, point_step=12, row_step=0, big=False):
    fields = [make("sensor_msgs/PointField", *field, 1) for field in fields]
    data = np.frombuffer(data, np.uint8)
    layout = (height, width, fields, big, point_step, row_step)
    return make("sensor_msgs/PointCloud2", header(), *layout, data, False)


@given(
    order=st.permutations(["x", "y", "z", "ring"]),
    kinds=st.lists(st.sampled_from(list(DATATYPES)), min_size=4, max_size=4),
    gap=st.integers(0, 3),
    row_padding=st.integers(0, 5),
    height=st.integers(1, 3),
    big=st.booleans(),
)
def test_a_cloud_of_any_layout_gives_its_points(order, kinds, gap, row_padding, height, big):
    values = dict(zip(order, np.arange(4 * height * 2).reshape(4, height, 2), strict=True))
    offsets = np.cumsum([0] + [int(kind[1]) + gap for kind in kinds]).tolist()
    data = b""
    for row in range(height):
        for point in range(2):
            for name, kind in zip(order, kinds, strict=True):
                data += np.array(values[name][row, point], "<>"[big] + kind).tobytes() + bytes(gap)
        data += bytes(row_padding)
    fields = zip(order, offsets, map(DATATYPES.get, kinds), strict=False)
    message = cloud(fields, data, height, 2, offsets[-1], len(data) // height, big)
    expected = np.column_stack([values[axis].ravel() for axis in "xyz"])
    np.testing.assert_array_equal(to_reading(message, CLOUD_TYPE).points, expected)


def test_a_flat_cloud_lies_at_height_zero():
    message = cloud([("x", 0, 7), ("y", 4, 7)], np.float32([1, 2]).tobytes(), point_step=8)
    assert to_reading(message, CLOUD_TYPE).points.tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ([("range", 0, 7)], "needs x and y, but has range"),
        ([("x", 0, 7), ("y", 10, 7)], "field y .* does not fit"),
        ([("x", 0, 99), ("y", 4, 7)], "datatype 99"),
    ],
)
def test_a_malformed_cloud_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        to_reading(cloud(fields, bytes(12)), CLOUD_TYPE)


def detections_2d(*results):
    centre = make("vision_msgs/Pose2D", make("vision_msgs/Point2D", 320.0, 240.0), 0.0)
    box = make("vision_msgs/BoundingBox2D", centre, 40.0, 90.0)
    detection = make("vision_msgs/Detection2D", header(), list(results), box, "")
    return make("vision_msgs/Detection2DArray", header(), [detection])


def test_a_2d_detection_is_placed_by_its_best_hypothesis_never_by_its_pixels():
    kind = "vision_msgs/msg/Detection2DArray"
    objects = to_reading(detections_2d(result(9.0, 9.0, 0.2), result(1.0, 2.0, 0.7)), kind)
    assert objects.points.tolist() == [[1, 2, 0]]
    assert objects.confidences.tolist() == [0.7]
    np.testing.assert_array_equal(objects.covariances[0], np.diag([0.04, 0.09, 0.01]))
    with pytest.raises(InputError, match="pixels"):
        to_reading(detections_2d(result(0.0, 0.0, 0.7)), kind)


def test_3d_detections_are_read_from_a_bag_without_definitions(tmp_path):
    size = make("geometry_msgs/Vector3", 1.8, 4.5, 1.5)
    box = make("vision_msgs/BoundingBox3D", pose(3.0, 4.0), size)
    detection = make("vision_msgs/Detection3D", header(), [], box, "car")
    message = make("vision_msgs/Detection3DArray", header(), [detection])
    with Writer(tmp_path / "bag", version=8) as writer:
        connection = writer.add_connection("/cars", message.__msgtype__, typestore=STORE)
        writer.write(connection, 1, STORE.serialize_cdr(message, message.__msgtype__))
    with closing(sqlite3.connect(tmp_path / "bag/bag.db3")) as database:
        database.execute("DROP TABLE message_definitions")
    with open_bag(tmp_path / "bag") as bag:
        ((_, objects),) = read_inputs(bag, choose_inputs(bag))
    assert (objects.frame, objects.confidences) == ("camera", None)
    assert (objects.points.tolist(), objects.sizes.tolist()) == ([[3, 4, 0]], [[4.5, 1.8]])
    assert read_table(tmp_path / "bag", need_ids=True).id_names == {1: "car"}


def test_a_map_keeps_its_rows_and_its_turned_origin():
    info = SimpleNamespace(width=3, height=2, resolution=0.5, origin=pose(1.0, 2.0, 0.3))
    grid = to_map(SimpleNamespace(header=header(), info=info, data=[0, 0, 100, -1, 0, 0]))
    assert grid.cells.tolist() == [[0, 0, 100], [-1, 0, 0]]
    assert grid.origin == pytest.approx((1, 2, 0.3))


def test_pose_topics_become_tables_of_objects_or_of_points(tmp_path):
    path = tmp_path / "bag"
    with BagWriter(path) as bag:
        for t in (1, 2):
            bag.write("/a", t, make("geometry_msgs/PoseStamped", header(t), pose(t, 0.0)))
            bag.write("/b", t, make("geometry_msgs/PoseStamped", header(t), pose(t, 5.0)))
            bag.write("/seen", t, make("geometry_msgs/PoseArray", header(t), [pose(t, 9.0)]))
    assert read_table(path).positions.tolist() == [[1, 9], [2, 9]]
    truth = read_table(f"{path}:/a,/b", need_ids=True)
    assert truth.positions.tolist() == [[1, 0], [1, 5], [2, 0], [2, 5]]
    assert [truth.id_names[each] for each in truth.ids] == ["/a", "/b"] * 2
    with pytest.raises(InputError, match=r"positions on /a, /b; choose one, as in .*bag:/a"):
        read_table(path, need_ids=True)
    with pytest.raises(InputError, match="/seen has no ids"):
        read_table(path, need_ids=True, topic="seen")


@pytest.mark.parametrize(
    ("extent", "yaw", "size", "heading"),
    [
        ((4.0, 2.0), 2.5, [4, 2], 2.5),
        ((2.0, 4.0), 0.5, [4, 2], 0.5 + np.pi / 2),  # a detector whose length is along y
        ((0.6, 0.7), 0.5, [0.6, 0.7], 0.5),  # a person faces across their shoulders
        ((4.0, 2.0), 0.0, [4, 2], 0.0),
        ((0.6, 0.7), 0.0, [0.7, 0.6], np.nan),  # never turned, and nearly square
    ],
)
def test_a_box_gives_class_heading_and_height(extent, yaw, size, heading):
    extents = make("geometry_msgs/Vector3", *extent, 1.5)
    box = make("vision_msgs/BoundingBox3D", pose(3.0, 4.0, yaw), extents)
    detection = make("vision_msgs/Detection3D", header(), [result(0.0, 0.0, -2.0)], box, "")
    message = make("vision_msgs/Detection3DArray", header(), [detection])
    objects = to_reading(message, message.__msgtype__)
    assert (objects.sizes.tolist(), objects.heights.tolist()) == ([size], [1.5])
    assert (objects.classes.tolist(), objects.confidences.tolist()) == (["person"], [-2])
    np.testing.assert_allclose(objects.yaws, [heading])


@pytest.mark.parametrize("frame", ["", "/laser", "odd"])
def test_a_scans_bytes_give_what_the_general_decoder_gives(frame):
    store = stock_types()
    data = bytes(store.serialize_cdr(scan_message(store, 3, frame), SCAN_TYPE))
    expected = to_reading(store.deserialize_cdr(data, SCAN_TYPE), SCAN_TYPE)
    np.testing.assert_equal(vars(decode_scan(data)), vars(expected))
    for size in range(0, len(data), 7):
        with pytest.raises(InputError):
            decode_scan(data[:size])


@given(st.tuples(*[st.floats(-6, 6)] * 3))
def test_a_mounts_angles_are_roll_pitch_and_yaw_about_fixed_axes(angles):
    turned = Rotation.from_quat(fixed_transform("a", "b", (0, 0, 0, *angles)).rotation)
    assert (turned * Rotation.from_euler("xyz", angles).inv()).magnitude() < 1e-9


@pytest.mark.parametrize("names", [[], ["a"], ["/odom", "base_link", "abc"]])
def test_a_tf_messages_bytes_give_what_the_general_decoder_gives(names):
    place = make("geometry_msgs/Vector3", 1.0, 2.0, 3.0)
    move = make("geometry_msgs/Transform", place, pose(0, 0, yaw=0.3).orientation)
    links = [make("geometry_msgs/TransformStamped", header(), name, move) for name in names]
    message = make("tf2_msgs/TFMessage", links)
    data = bytes(stock_types().serialize_cdr(message, message.__msgtype__))
    assert [*map(vars, decode_transforms(data, False))] == [
        *map(vars, to_transforms(message, False))
    ]
    with pytest.raises(InputError):
        decode_transforms(data[:-1], False)
