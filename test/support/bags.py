"""Small bags in every container, written by `rosbags`, and ways to damage them."""

import hashlib

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.recordings import BagWriter

START = 1_700_000_000 * 10**9
PERIOD = 10**8
SCAN = "sensor_msgs/msg/LaserScan"


def scan(number, frame="laser", angle_min=-1.5, beams=300):
    ranges = np.random.default_rng(number).uniform(1, 9, beams).astype(np.float32)
    return Scan(START + number * PERIOD, frame, angle_min, 0.01, 0.0, 0.1, 10.0, ranges)


def mount(parent, child, x=0.0, stamp=START, static=True):
    return Transform(stamp, parent, child, (x, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0), static)


def write_scans(folder, frames, transforms=(), count=3):
    """A bag with a scan topic for each of `frames`, a dict of topic to frame."""
    with BagWriter(folder) as bag:
        bag.write_transforms(transforms)
        for number in range(count):
            for topic, frame in frames.items():
                bag.write_scan(topic, scan(number, frame))
    return folder


def scan_message(store, number, frame="laser"):
    each, types = scan(number), store.types
    stamp = types["builtin_interfaces/msg/Time"](*divmod(each.stamp, 10**9))
    is_ros1 = "seq" in types["std_msgs/msg/Header"].__dataclass_fields__
    header = types["std_msgs/msg/Header"](*([number] if is_ros1 else []), stamp, frame)
    return types[SCAN](header, -1.5, 1.5, 0.01, 0.0, 0.0, 0.1, 10.0, each.ranges, each.ranges[:0])


def write_ros1(path, numbers, compression=None):
    store = get_typestore(Stores.ROS1_NOETIC)
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 10_000
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        scans = writer.add_connection("scan", SCAN, typestore=store)
        for number in numbers:
            data = store.serialize_ros1(scan_message(store, number), SCAN)
            writer.write(scans, START + number * PERIOD, data)
    return path


def write_ros2(folder, numbers, storage="SQLITE3", compression=None):
    """Scans, and one message of a type that only this bag knows."""
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(get_types_from_msg("int8 left", "robot_msgs/msg/Bump"))
    writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        scans = writer.add_connection("/scan", SCAN, typestore=store)
        bumps = writer.add_connection("/bump", "robot_msgs/msg/Bump", typestore=store)
        writer.write(bumps, START + numbers[0] * PERIOD, b"\0\1\0\0\1")
        for number in numbers:
            data = store.serialize_cdr(scan_message(store, number), SCAN)
            writer.write(scans, START + number * PERIOD, data)
    return folder


def cut(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share)])


def fingerprint(path):
    """Name and content of every file at or under `path`."""
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return {f: hashlib.sha256(f.read_bytes()).hexdigest() for f in files if f.is_file()}
