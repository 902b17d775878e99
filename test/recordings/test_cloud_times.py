"""The times of a cloud's points in each maker's form, and Livox's own message."""

import sqlite3

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from test.recordings.test_messages import cloud
from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings.bags.codec import stock_types
from trackflow_ros.recordings.cloud_messages import LIVOX_FIELDS, LIVOX_PACKAGES, decode_livox
from trackflow_ros.recordings.cloud_messages import from_point_cloud as decoded
from trackflow_ros.runs.source import Recording, open_source

STAMP = 1_700_000_000 * 10**9
DELAYS = np.array([0.0, 0.025, 0.1])


def timed(name, kind, values):
    rows = np.zeros(3, [("xyz", "<f4", 3), ("time", kind)])
    rows["xyz"], rows["time"] = 1, values
    fields = [("x", 0, 7), ("y", 4, 7), ("z", 8, 7), (name, 12, {"u4": 6, "f4": 7, "f8": 8}[kind])]
    message = cloud(fields, rows.tobytes(), width=3, point_step=rows.itemsize)
    return decoded(message, STAMP, "lidar")


@pytest.mark.parametrize(
    ("name", "kind", "values", "expected"),
    [
        ("t", "u4", DELAYS * 1e9, DELAYS),  # Ouster
        ("time", "f4", DELAYS - 0.1, DELAYS - 0.1),  # Velodyne, stamped at the end
        ("time", "f4", DELAYS * 1e3, DELAYS),
        ("timestamp", "f8", 1.7e9 + DELAYS - 0.1, DELAYS - 0.1),  # Hesai and RoboSense
        ("timestamp", "f8", STAMP + DELAYS * 1e9, DELAYS),  # Livox
        ("timestamp", "f8", 4321 + DELAYS, DELAYS),  # the sensor's own clock
    ],
)
def test_times_count_in_seconds_from_the_stamp(name, kind, values, expected):
    np.testing.assert_allclose(timed(name, kind, values).times, expected, atol=1e-5)


@pytest.mark.parametrize("values", [[0, 0, 0], [0, np.nan, 0.1], [0, 1, 1e12]])
def test_senseless_times_are_dropped_and_the_points_kept(values):
    reading = timed("time", "f8", values)
    assert reading.times is None
    assert reading.points.tolist() == [[1, 1, 1]] * 3


@pytest.mark.parametrize("package", LIVOX_PACKAGES)
@pytest.mark.parametrize("form", ["ros1", "ros2", "ros2 without definitions"])
def test_a_bag_of_livox_messages_is_read(package, form, tmp_path):
    store = get_typestore(Stores.ROS1_NOETIC if form == "ros1" else Stores.ROS2_HUMBLE)
    for name, text in LIVOX_FIELDS.items():
        store.register(get_types_from_msg(text.replace(", ", "\n"), f"{package}/msg/{name}"))
    types, kind = store.types, f"{package}/msg/CustomMsg"
    time = types["builtin_interfaces/msg/Time"](1_700_000_000, 0)
    header = types["std_msgs/msg/Header"](*[0] * (form == "ros1"), time, "livox_frame")
    points = [types[f"{package}/msg/CustomPoint"](k * 10**7, k, 2, 3, 0, 0, 0) for k in range(3)]
    message = types[kind](header, STAMP, 3, 0, np.zeros(3, np.uint8), points)
    path = tmp_path / ("livox.bag" if form == "ros1" else "livox")
    serialize = store.serialize_ros1 if form == "ros1" else store.serialize_cdr
    with rosbag1.Writer(path) if form == "ros1" else rosbag2.Writer(path, version=8) as writer:
        connection = writer.add_connection("/livox/lidar", kind, typestore=store)
        writer.write(connection, STAMP, serialize(message, kind))
    if form.endswith("definitions"):
        database = sqlite3.connect(path / "livox.db3", isolation_level=None)
        database.execute("DELETE FROM message_definitions")
        database.close()
    with open_source(Recording(path)) as source:
        ((_, reading),) = source.events
    assert reading.points.tolist() == [[0, 2, 3], [1, 2, 3], [2, 2, 3]]
    np.testing.assert_allclose(reading.times, [0, 0.01, 0.02])


@pytest.mark.parametrize("count", [0, 1, 3])
@pytest.mark.parametrize("frame", ["", "livox", "livox_frame"])
def test_livox_bytes_are_decoded_as_rosbags_wrote_them(count, frame):
    package = LIVOX_PACKAGES[0]
    store, kind = stock_types(package), f"{package}/msg/CustomMsg"
    time = store.types["builtin_interfaces/msg/Time"](1_700_000_000, 5)
    header = store.types["std_msgs/msg/Header"](time, frame)
    point = store.types[f"{package}/msg/CustomPoint"]
    points = [point((k + 1) * 10**7, k, 2, 3, 9, 9, 9) for k in range(count)]
    message = store.types[kind](header, STAMP, count, 7, np.ones(3, np.uint8), points)
    data = bytes(store.serialize_cdr(message, kind))
    reading = decode_livox(data)
    assert (reading.stamp, reading.frame) == (STAMP + 5, frame)
    assert reading.points.tolist() == [[k, 2, 3] for k in range(count)]
    if count:
        np.testing.assert_allclose(reading.times, 0.01 * np.arange(1, count + 1))
    with pytest.raises(InputError, match="ends early"):
        decode_livox(data[:-1])
