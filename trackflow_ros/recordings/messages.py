"""ROS messages to the core's records. Only attributes are read, so rclpy's and a bag's both do."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Objects, OccupancyMap, Reading, Scan, Transform
from trackflow_ros.recordings.cdr import CdrReader
from trackflow_ros.recordings.cloud_messages import CLOUD_CONVERTERS
from trackflow_ros.recordings.cloud_messages import CLOUD_TYPE as CLOUD_TYPE

SCAN_TYPE = "sensor_msgs/msg/LaserScan"
TRANSFORM_TYPE = "tf2_msgs/msg/TFMessage"
MAP_TYPE = "nav_msgs/msg/OccupancyGrid"

_ELONGATED = 1.5  # length over width from which the long side of a box is its heading


def to_stamp(time: Any) -> int:
    return int(time.sec) * SECOND + int(time.nanosec)


def to_reading(message: Any, type_name: str) -> Reading:
    """Convert a message of one of `READING_TYPES`. A malformed one raises `InputError`."""
    try:
        header = message.header
        return _CONVERTERS[type_name](message, to_stamp(header.stamp), header.frame_id.lstrip("/"))
    except AttributeError as error:
        raise InputError(f"this version of {type_name} is not known: {error}") from None


def decode_scan(data: bytes) -> Scan:
    """A LaserScan straight from its CDR bytes. Damage raises `InputError`."""
    reader = CdrReader(data)
    stamp, frame = reader.header()
    angle_min, _, angle_increment, time_increment, _, range_min, range_max = reader.values("f", 7)
    ranges = reader.sequence("<f4")
    reader.raw(4 * reader.value("I"))  # the intensities, which must be there too
    return Scan(
        stamp, frame, angle_min, angle_increment, time_increment, range_min, range_max, ranges
    )


def decode_transforms(data: bytes, static: bool) -> list[Transform]:
    """A TFMessage straight from its CDR bytes. Damage raises `InputError`."""
    reader, transforms = CdrReader(data), []
    for _ in range(reader.value("I")):
        (stamp, parent), child = reader.header(), reader.text().lstrip("/")
        x, y, z, qx, qy, qz, qw = reader.values("d", 7)
        transforms.append(Transform(stamp, parent, child, (x, y, z), (qx, qy, qz, qw), static))
    return transforms


def to_transforms(message: Any, static: bool) -> list[Transform]:
    """The transforms of a TFMessage."""
    return [
        Transform(
            stamp=to_stamp(each.header.stamp),
            parent=each.header.frame_id.lstrip("/"),
            child=each.child_frame_id.lstrip("/"),
            translation=_xyz(each.transform.translation),
            rotation=(*_xyz(each.transform.rotation), each.transform.rotation.w),
            static=static,
        )
        for each in message.transforms
    ]


def to_map(message: Any) -> OccupancyMap:
    """Convert an OccupancyGrid. A malformed one raises `InputError`."""
    info = message.info
    cells = np.asarray(message.data, dtype=np.int8)
    if cells.size != info.width * info.height or not info.resolution > 0:
        raise InputError(
            f"a map of {info.width} x {info.height} cells of {info.resolution:g} m "
            f"came with {cells.size} values"
        )
    corner, q = info.origin.position, info.origin.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
    return OccupancyMap(
        frame=message.header.frame_id.lstrip("/"),
        resolution=float(info.resolution),
        origin=(corner.x, corner.y, yaw),
        cells=cells.reshape(info.height, info.width),
    )


def _xyz(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def _rows(values: list[Any], *shape: int) -> FloatArray:
    return np.array(values, dtype=float).reshape(len(values), *shape)


def _scan(message: Any, stamp: int, frame: str) -> Scan:
    return Scan(
        stamp=stamp,
        frame=frame,
        angle_min=message.angle_min,
        angle_increment=message.angle_increment,
        time_increment=message.time_increment,
        range_min=message.range_min,
        range_max=message.range_max,
        ranges=np.asarray(message.ranges, dtype=np.float32),
    )


def _poses(message: Any, stamp: int, frame: str) -> Objects:
    return Objects(stamp, frame, _rows([_xyz(pose.position) for pose in message.poses], 3))


def _detections_3d(message: Any, stamp: int, frame: str) -> Objects:
    points, extents, rotations = [], [], []
    for detection in message.detections:
        box, best = detection.bbox, _best_result(detection)
        has_box = any(_xyz(box.center.position)) or best is None
        points.append(_xyz(box.center.position if has_box else best.pose.pose.position))
        extents.append(_xyz(box.size))
        rotations.append((*_xyz(box.center.orientation), box.center.orientation.w))
    sizes, yaws, heights = _boxes(_rows(extents, 3), _rows(rotations, 4))
    objects = _objects(message.detections, stamp, frame, _rows(points, 3))
    return replace(objects, sizes=sizes, yaws=yaws, heights=heights)


def _boxes(extents: FloatArray, rotations: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Length and width, yaw and height. A box that was never turned has a yaw only if long."""
    (x, y, z, w), (along, across, heights) = rotations.T, extents.T
    with np.errstate(invalid="ignore", over="ignore"):
        yaws = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        turned = rotations[:, :3].any(axis=1)
        swapped = across > np.where(turned, _ELONGATED, 1.0) * along
        sizes = np.where(swapped[:, None], extents[:, 1::-1], extents[:, :2])
        stated = turned | (sizes[:, 0] > _ELONGATED * sizes[:, 1])
    return sizes, np.where(stated, yaws + swapped * math.pi / 2, np.nan), heights


def _detections_2d(message: Any, stamp: int, frame: str) -> Objects:
    """The box is in pixels, so only a hypothesis that has a pose gives a position."""
    located = [
        detection
        for detection in message.detections
        if detection.results and any(_xyz(_best_result(detection).pose.pose.position))
    ]
    if message.detections and not located:
        raise InputError(
            "the Detection2DArray has boxes in pixels but no positions in metres; "
            "have the detector fill results[].pose, or publish a Detection3DArray"
        )
    points = [_xyz(_best_result(detection).pose.pose.position) for detection in located]
    return _objects(located, stamp, frame, _rows(points, 3))


def _best_result(detection: Any) -> Any:
    return max(detection.results, key=_score, default=None)


def _score(result: Any) -> float:
    # Before vision_msgs 3 the score was on the result itself.
    return float(getattr(result, "hypothesis", result).score)


def _label(result: Any) -> str:
    return str(result.hypothesis.class_id if hasattr(result, "hypothesis") else result.id)


def _objects(detections: Any, stamp: int, frame: str, points: FloatArray) -> Objects:
    results = [_best_result(detection) for detection in detections]
    poses = [np.zeros(36) if result is None else result.pose.covariance for result in results]
    scores = np.array([0.0 if result is None else _score(result) for result in results])
    # A detector that gives no score leaves it at 0, which must not read as "certainly false".
    confidences = scores if scores.any() else None
    labels = np.array(["" if each is None else _label(each) for each in results], dtype=object)
    covariances = _rows(poses, 6, 6)[:, :3, :3]
    return Objects(stamp, frame, points, covariances, confidences=confidences, classes=labels)


_CONVERTERS: dict[str, Callable[[Any, int, str], Reading]] = {
    SCAN_TYPE: _scan,
    **CLOUD_CONVERTERS,
    "vision_msgs/msg/Detection3DArray": _detections_3d,
    "vision_msgs/msg/Detection2DArray": _detections_2d,
    "geometry_msgs/msg/PoseArray": _poses,
}
# In the order in which an automatic choice prefers them.
READING_TYPES = tuple(_CONVERTERS)
