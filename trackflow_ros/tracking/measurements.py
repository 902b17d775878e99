"""One cycle's detections: checked, laid out as one batch, and fused for each fragment."""

from math import exp, log
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray, TextArray
from trackflow_ros.base.classes import by_class
from trackflow_ros.base.notices import Notices
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.matrices import inverse
from trackflow_ros.numerics.record_arrays import NONE, Records, record
from trackflow_ros.tracking.settings import TrackerSettings
from trackflow_ros.tracking.synchronisation import Cycle

FARTHEST = 1e9  # m; beyond any map, and small enough that squares stay finite
LEAST_CONFIDENCE = 0.01
MEDIAN_SQUARED_DISTANCE = 2 * log(2)  # of a chi-square with two degrees of freedom
SCALE_LIMITS = (0.5, 100.0)
SCALE_MEMORY = 300  # detections; the first few weigh more, so that a wrong guess is soon corrected

DETECTION = record(
    x=float,
    y=float,
    xx=float,  # its covariance, times the `NoiseScale`
    xy=float,
    yy=float,
    length=float,
    width=float,
    confidence=float,
    tagged=bool,
    sensor=int,  # the index of its message in the cycle
    delay=float,  # s before the cycle's stamp
    period=float,  # s between messages of its sensor
    separation=float,  # m; the least distance between two objects of its class
    source=int,  # its row among all of the cycle's, dropped ones included
)
# All of one fragment's detections in one cycle, fused. `best` speaks for them: a tagged one, else
# the most confident.
MEASUREMENT = record(row=int, x=float, y=float, xx=float, xy=float, yy=float, best=int)


class Batch(NamedTuple):
    """A cycle's detections, in the order of their sensors."""

    rows: Records  # of `DETECTION`
    positions: FloatArray
    tags: TextArray
    classes: TextArray
    yaws: FloatArray
    heights: FloatArray


def gather(cycle: Cycle, scale: float, settings: TrackerSettings, notices: Notices) -> Batch:
    """Join a cycle's messages. Detections that are not numbers are dropped and counted."""

    def joined(name: str, dtype: type = float) -> NDArray[Any]:
        return np.asarray(np.concatenate([getattr(m, name) for m in cycle.messages]), dtype, "C")

    positions, tags, classes = (
        joined("positions"),
        joined("tags", object),
        joined("classes", object),
    )
    defaults = np.empty((len(tags), 2))
    for column, name in enumerate(("position_noise", "min_separation")):
        value = getattr(settings, name)
        defaults[:, column] = by_class(classes, name, value) if settings.use_classes else value
    messages = [
        (len(message), (cycle.stamp - message.stamp) / SECOND, period / SECOND)
        for message, period in zip(cycle.messages, cycle.periods, strict=True)
    ]
    rows = np.empty(len(tags), DETECTION)
    given = positions, joined("covariances"), joined("sizes"), joined("confidences")
    count, unusable = _check(np.array(messages), *given, defaults, scale, rows)
    rows, rest = rows[:count], (positions, tags, classes, joined("yaws"), joined("heights"))
    if unusable:
        message = "replaced a covariance that is not positive definite by the default noise"
        notices.count("unusable_covariances", message, unusable)
    batch = Batch(rows, *rest)
    if count < len(tags):
        message = "dropped a detection whose position is not a finite number"
        notices.count("bad_detections", message, len(tags) - count)
        batch = Batch(rows, *(column[rows["source"]] for column in rest))
    if np.count_nonzero(batch.tags):
        rows["tagged"] = batch.tags != ""
    return batch


@compiled
def _check(
    messages: FloatArray,
    positions: FloatArray,
    covariances: FloatArray,
    sizes: FloatArray,
    confidences: FloatArray,
    defaults: FloatArray,
    scale: float,
    rows: Records,
) -> tuple[int, int]:
    """Write the usable detections. Returns their number, and that of the covariances replaced."""
    count = unusable = stop = 0
    for sensor in range(len(messages)):
        start, stop = stop, stop + int(messages[sensor, 0])
        for k in range(start, stop):
            xx, yy = covariances[k, 0, 0], covariances[k, 1, 1]
            xy = (covariances[k, 0, 1] + covariances[k, 1, 0]) / 2
            if not (xx > 0 and xx * yy > xy * xy and xx + yy < FARTHEST):
                unusable += xx != 0 or xy != 0 or yy != 0
                xx, xy, yy = defaults[k, 0] ** 2, 0.0, defaults[k, 0] ** 2
            row = rows[count]
            row.x, row.y, row.source, row.tagged = positions[k, 0], positions[k, 1], k, False
            row.xx, row.xy, row.yy = scale * xx, scale * xy, scale * yy
            row.length = sizes[k, 0] if sizes[k, 0] < FARTHEST else 0.0
            row.width = sizes[k, 1] if sizes[k, 1] < FARTHEST else 0.0
            row.confidence = max(confidences[k], LEAST_CONFIDENCE) if confidences[k] < 1 else 1.0
            row.sensor, row.delay, row.period = sensor, messages[sensor, 1], messages[sensor, 2]
            row.separation = defaults[k, 1]
            count += abs(row.x) < FARTHEST and abs(row.y) < FARTHEST
    return count, unusable


@compiled
def fuse(
    pairs: Records, detections: Records, states: FloatArray, witnesses: IntArray, fused: Records
) -> int:
    """Write the precision-weighted mean of each row's detections, moved on to the cycle's stamp.

    Also sets a bit of the row's `witnesses` for each of their sensors. Returns how many rows.
    """
    count, row = 0, NONE
    for index in range(len(pairs)):
        pair = pairs[index]
        if not pair.used:
            continue
        if pair.row != row:
            row, count = pair.row, count + 1
            fused[count - 1].row, fused[count - 1].best = row, pair.detection
        total, seen = fused[count - 1], detections[pair.detection]
        x, y = seen.x + states[row, 2] * seen.delay, seen.y + states[row, 3] * seen.delay
        xx, xy, yy = inverse(seen.xx, seen.xy, seen.yy)
        total.x, total.y = total.x + xx * x + xy * y, total.y + xy * x + yy * y
        total.xx, total.xy, total.yy = total.xx + xx, total.xy + xy, total.yy + yy
        best = detections[total.best]
        if seen.confidence + seen.tagged > best.confidence + best.tagged:
            total.best = pair.detection
        witnesses[row] |= sensor_bit(seen.sensor)
    for index in range(count):
        total = fused[index]
        xx, xy, yy = total.xx, total.xy, total.yy = inverse(total.xx, total.xy, total.yy)
        total.x, total.y = xx * total.x + xy * total.y, xy * total.x + yy * total.y
    return count


@compiled
def sensor_bit(sensor: int) -> int:
    return 1 << (sensor % 63)


class NoiseScale:
    """A factor on measurement covariances that keeps half the innovations under their median."""

    def __init__(self) -> None:
        self.value = 1.0
        self._observed = 0

    def observe(self, squared_distances: FloatArray) -> None:
        count = len(squared_distances)
        self._observed += count
        excess = 2 * np.count_nonzero(squared_distances > MEDIAN_SQUARED_DISTANCE) - count
        step = 3 * excess / max(min(self._observed + 20, SCALE_MEMORY), 3 * count)
        self.value = min(max(self.value * exp(step), SCALE_LIMITS[0]), SCALE_LIMITS[1])
