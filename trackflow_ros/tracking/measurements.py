"""One cycle's detections: checked, laid out as one batch, and fused for each fragment."""

from collections import Counter
from dataclasses import dataclass
from math import exp, log

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray, TextArray
from trackflow_ros.base.classes import by_class
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.counting import count_and_warn
from trackflow_ros.filtering import kalman
from trackflow_ros.tracking.cycles import Cycle
from trackflow_ros.tracking.settings import TrackerSettings

FARTHEST = 1e9  # m; beyond any map, and small enough that squares stay finite
MEDIAN_SQUARED_DISTANCE = 2 * log(2)  # of a chi-square with two degrees of freedom
SCALE_LIMITS = (0.5, 100.0)
SCALE_MEMORY = 300  # detections; the first few weigh more, so that a wrong guess is soon corrected


@dataclass(frozen=True, eq=False)
class Sightings:
    positions: FloatArray
    covariances: FloatArray
    sizes: FloatArray
    confidences: FloatArray
    tags: TextArray
    classes: TextArray
    yaws: FloatArray
    heights: FloatArray
    sensors: IntArray  # index of the message in its cycle
    delays: FloatArray  # s before the cycle's stamp
    periods: FloatArray  # s between messages of its sensor

    def __len__(self) -> int:
        return len(self.positions)


def class_values(classes: TextArray, name: str, settings: TrackerSettings) -> FloatArray:
    """The setting `name` for each row: its class's own value, where classes are in use."""
    default = getattr(settings, name)
    return (
        by_class(classes, name, default) if settings.use_classes else np.full(len(classes), default)
    )


def gather(cycle: Cycle, settings: TrackerSettings, counts: Counter[str]) -> Sightings:
    """Join a cycle's messages. Detections that are not numbers are dropped and counted."""
    messages = cycle.messages
    positions = np.concatenate([message.positions for message in messages])
    covariances = np.concatenate([message.covariances for message in messages])
    sensors = np.arange(len(messages)).repeat([len(message) for message in messages])
    classes = np.concatenate([message.classes for message in messages])
    flat = covariances.reshape(-1, 4)
    xx, xy, yx, yy = flat.T
    with np.errstate(invalid="ignore", over="ignore"):
        definite = (xx > 0) & (4 * xx * yy > (xy + yx) ** 2) & (xx + yy < FARTHEST)
    valid = (np.abs(positions) < FARTHEST).all(axis=1)
    if not definite.all():
        if unusable := int(np.count_nonzero(flat[~definite].any(axis=1))):
            message = "replaced a covariance that is not positive definite by the default noise"
            count_and_warn(counts, "unusable_covariances", message, unusable)
        noise = class_values(classes[~definite], "position_noise", settings)
        flat[~definite] = noise[:, None] ** 2 * (1, 0, 0, 1)
    rows: slice | IntArray = slice(None)
    if not valid.all():
        rows = np.flatnonzero(valid)
        message = "dropped a detection whose position is not a finite number"
        count_and_warn(counts, "bad_detections", message, len(valid) - len(rows))
    sizes = np.concatenate([message.sizes for message in messages])[rows]
    confidences = np.concatenate([message.confidences for message in messages])[rows]
    sensors = sensors[rows]
    return Sightings(
        positions=positions[rows],
        covariances=covariances[rows],
        sizes=np.where(sizes < FARTHEST, sizes, 0.0),
        confidences=np.fmax(np.fmin(confidences, 1.0), 0.01),
        tags=np.concatenate([message.tags for message in messages])[rows],
        classes=classes[rows],
        yaws=np.concatenate([message.yaws for message in messages])[rows],
        heights=np.concatenate([message.heights for message in messages])[rows],
        sensors=sensors,
        delays=np.array([(cycle.stamp - message.stamp) / SECOND for message in messages])[sensors],
        periods=np.array([period / SECOND for period in cycle.periods])[sensors],
    )


@dataclass(frozen=True, eq=False)
class Measurements(Columns):
    """One for each fragment that was detected."""

    rows: IntArray
    positions: FloatArray
    covariances: FloatArray
    best: IntArray  # the detection that speaks for each: a tagged one, else the most confident


def fuse(
    rows: IntArray, detections: IntArray, seen: Sightings, noise: FloatArray, states: FloatArray
) -> Measurements:
    """The precision-weighted mean of each row's detections, moved on to the cycle's stamp.

    `rows` is sorted.
    """
    positions = seen.positions[detections] + states[rows, 2:] * seen.delays[detections, None]
    first = np.ones(len(rows), dtype=bool)
    first[1:] = rows[1:] != rows[:-1]
    if first.all():
        return Measurements(rows, positions, noise[detections], detections)
    starts = np.flatnonzero(first)
    precisions = kalman.inverse_2x2(noise[detections])
    weighted = np.add.reduceat(kalman.applied(precisions, positions), starts)
    covariances = kalman.inverse_2x2(np.add.reduceat(precisions, starts))
    merit = seen.confidences[detections] + seen.tags[detections].astype(bool)
    best = detections[np.argsort(3 * rows - merit, kind="stable")[starts]]
    return Measurements(rows[starts], kalman.applied(covariances, weighted), covariances, best)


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
