"""PointCloud2 and Livox's CustomMsg to `Cloud`, with the time of each point where there is one."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Cloud
from trackflow_ros.recordings.cdr import CdrReader

CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
# Each generation of Livox's driver sends the same message from a package of its own.
LIVOX_PACKAGES = ("livox_ros_driver2", "livox_interfaces", "livox_ros_driver")
# For bags that carry no definitions.
LIVOX_FIELDS = {
    "CustomPoint": "uint32 offset_time, float32 x, float32 y, float32 z, uint8 reflectivity, "
    "uint8 tag, uint8 line",
    "CustomMsg": "std_msgs/Header header, uint64 timebase, uint32 point_num, uint8 lidar_id, "
    "uint8[3] rsvd, CustomPoint[] points",
}
_LIVOX_POINT = np.dtype([("offset_time", "<u4"), ("xyz", "<f4", 3), ("rest", "u1", 4)])  # in CDR

# PointField's datatype codes.
_FIELD_FORMATS = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), 1))
# Ouster; Velodyne; Hesai, RoboSense and Livox; then the names of converters.
_TIME_FIELDS = ("t", "time", "timestamp", "time_stamp", "offset_time")
# A sweep lasts from 1 ms to this many seconds, which leaves one choice among s, ms, us and ns.
_LONGEST_SWEEP = 0.5


def from_point_cloud(message: Any, stamp: int, frame: str) -> Cloud:
    """Convert a PointCloud2 of any layout. A malformed one raises `InputError`."""
    height, width, point_step = message.height, message.width, message.point_step
    if not height * width:
        return Cloud(stamp, frame, np.zeros((0, 3)))
    fields = {field.name.lower(): field for field in message.fields}
    if "x" not in fields or "y" not in fields:
        raise InputError(f"a point cloud needs x and y, but has {', '.join(fields) or 'no field'}")
    data = np.frombuffer(message.data, dtype=np.uint8)
    if not 0 < height * width * point_step <= len(data):
        raise InputError(
            f"a cloud of {width} x {height} points of {point_step} bytes came in {len(data)} bytes"
        )
    # Rows may be padded; some drivers leave row_step at 0, or at the size of the whole cloud.
    padded = width * point_step <= message.row_step <= len(data) // height
    strides = (message.row_step if padded else width * point_step, point_step)

    def column(name: str) -> FloatArray:
        field = fields[name]
        try:
            kind = (">" if message.is_bigendian else "<") + _FIELD_FORMATS[field.datatype]
            return np.ndarray((height, width), kind, data, field.offset, strides)
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"a point cloud's field {name} (datatype {field.datatype}, offset "
                f"{field.offset}) does not fit {width} x {height} points in {len(data)} bytes"
            ) from None

    columns = [column(name) for name in "xyz" if name in fields]
    # Axis by axis and no wider than sent: the copy is most of the cost of a large cloud.
    axes = np.zeros((3, height, width), np.result_type(np.float32, *columns))
    for axis, values in zip(axes, columns, strict=False):
        axis[:] = values
    try:
        times = next(
            (_delays(column(name), stamp) for name in _TIME_FIELDS if name in fields), None
        )
    except InputError:
        times = None  # the points are good without them
    return Cloud(stamp, frame, axes.reshape(3, -1).T, times)


def from_livox(message: Any, stamp: int, frame: str) -> Cloud:
    """Convert a CustomMsg."""
    x, y, z, offsets = (
        np.fromiter(map(attrgetter(name), message.points), float, len(message.points))
        for name in ("x", "y", "z", "offset_time")
    )
    return _livox_cloud(stamp, frame, [x, y, z], offsets)


def decode_livox(data: bytes) -> Cloud:
    """A CustomMsg from its CDR bytes, without an object for each point. May raise `InputError`."""
    reader = CdrReader(data)
    stamp, frame = reader.header()
    reader.value("Q")  # timebase
    reader.raw(8)  # point_num, lidar_id and rsvd
    count = reader.value("I")
    # The last point need not be padded.
    padding = bytes(min(count, 1))
    body = reader.raw(count * _LIVOX_POINT.itemsize - len(padding)) + padding
    points = np.frombuffer(body, _LIVOX_POINT)
    return _livox_cloud(stamp, frame, list(points["xyz"].T), points["offset_time"])


def _livox_cloud(stamp: int, frame: str, axes: list[FloatArray], offsets: FloatArray) -> Cloud:
    times = offsets / SECOND if 0 < offsets.max(initial=0) <= _LONGEST_SWEEP * SECOND else None
    return Cloud(stamp, frame, np.array(axes, np.float32).T, times)


def _delays(values: FloatArray, stamp: int) -> FloatArray | None:
    """Seconds after `stamp`, from times in any unit, relative or absolute. None if senseless."""
    with np.errstate(invalid="ignore"):  # signalling NaNs
        times = values.astype(float).ravel()
    first, last = float(times.min()), float(times.max())
    if not np.isfinite([first, last]).all():
        return None
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e-3 <= (last - first) * unit <= _LONGEST_SWEEP:
            # Counted from the stamp, from the stamp's epoch, or on a clock of the sensor's own.
            starts = (first * unit, first * unit - stamp / SECOND, 0.0)
            start = next(each for each in starts if abs(each) <= _LONGEST_SWEEP)
            return ((times - first) * unit + start).astype(np.float32)
    return None


CLOUD_CONVERTERS: dict[str, Callable[[Any, int, str], Cloud]] = {
    CLOUD_TYPE: from_point_cloud,
    **{f"{package}/msg/CustomMsg": from_livox for package in LIVOX_PACKAGES},
}
