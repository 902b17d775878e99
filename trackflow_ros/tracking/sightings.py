"""One cycle's detections from all sensors, checked and laid out as one batch."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray, TextArray
from trackflow_ros.base.counting import count_and_warn
from trackflow_ros.tracking.cycles import Cycle

FARTHEST = 1e9  # m; beyond any map, and small enough that squares stay finite


@dataclass(frozen=True, eq=False)
class Sightings:
    positions: FloatArray
    covariances: FloatArray
    sizes: FloatArray
    confidences: FloatArray
    tags: TextArray
    sensors: IntArray  # index of the message in its cycle
    delays: FloatArray  # s before the cycle's stamp
    periods: FloatArray  # s between messages of its sensor

    def __len__(self) -> int:
        return len(self.positions)


def gather(cycle: Cycle, default_noise: float, counts: Counter[str]) -> Sightings:
    """Join a cycle's messages. Detections that are not numbers are dropped and counted."""
    messages = cycle.messages
    positions = np.concatenate([message.positions for message in messages])
    covariances = np.concatenate([message.covariances for message in messages])
    sensors = np.arange(len(messages)).repeat([len(message) for message in messages])
    flat = covariances.reshape(-1, 4)
    xx, xy, yx, yy = flat.T
    with np.errstate(invalid="ignore", over="ignore"):
        definite = (xx > 0) & (4 * xx * yy > (xy + yx) ** 2) & (xx + yy < FARTHEST)
    valid = (np.abs(positions) < FARTHEST).all(axis=1)
    if not definite.all():
        if unusable := int(np.count_nonzero(flat[~definite].any(axis=1))):
            message = "replaced a covariance that is not positive definite by the default noise"
            count_and_warn(counts, "unusable_covariances", message, unusable)
        flat[~definite] = (default_noise**2, 0, 0, default_noise**2)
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
        sensors=sensors,
        delays=np.array([(cycle.stamp - message.stamp) / SECOND for message in messages])[sensors],
        periods=np.array([period / SECOND for period in cycle.periods])[sensors],
    )
