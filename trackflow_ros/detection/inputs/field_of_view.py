"""The field of view of a detector that states none: the sector in which it has detected."""

from math import atan2, tau

import numpy as np

from trackflow_ros.base.arrays import as_points
from trackflow_ros.base.detections import Detections, View
from trackflow_ros.frames import Pose

RAYS = 360
FEWEST_DETECTIONS = 100  # before that, the sector would tell more of the scene than of the sensor
LIKELY = 0.5  # a less likely detection hides nothing
NARROWEST = 0.5  # m; the width of an object of unknown size


class FieldOfView:
    """Learns in the sensor's own frame, so the sensor may move."""

    def __init__(self) -> None:
        self._seen = np.zeros(RAYS, dtype=bool)
        self._reach = 0.0
        self._count = 0

    def view(self, found: Detections, pose: Pose) -> View | None:
        """What the sensor at `pose` could see: the sector, less the shadows of what it `found`."""
        # The x axis is level in a body's frame and in a camera's optical frame alike.
        x, y, _ = pose.translation
        facing, step = atan2(pose.matrix[1, 0], pose.matrix[0, 0]), tau / RAYS
        offsets = as_points(found.positions) - complex(x, y)
        distances, bearings = np.abs(offsets), np.angle(offsets)
        self._seen[np.rint((bearings - facing) / step).astype(int) % RAYS] = True
        self._reach = max(self._reach, distances.max(initial=0.0))
        self._count += len(found)
        if self._count < FEWEST_DETECTIONS or not self._reach:
            return None
        # The sector is all but the widest gap between the directions seen.
        seen = self._seen.nonzero()[0]
        gaps = np.diff(seen, prepend=seen[-1] - RAYS)
        angles = facing + step * (seen[gaps.argmax()] + np.arange(RAYS + 1 - gaps.max()))

        likely = found.confidences >= LIKELY
        aspect = np.nan_to_num(found.yaws - bearings)[likely]
        length, width = found.sizes[likely].T
        widths = np.maximum(length * abs(np.sin(aspect)) + width * abs(np.cos(aspect)), NARROWEST)
        aside = np.abs((angles - bearings[likely, None] + tau / 2) % tau - tau / 2)
        shadows = aside <= (np.arctan2(widths / 2, distances[likely]) + step / 2)[:, None]
        ranges = np.where(shadows, distances[likely, None], np.inf).min(axis=0, initial=self._reach)
        return View((x, y), float(angles[0]), step, ranges.astype(np.float32), float(self._reach))
