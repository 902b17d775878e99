"""Foreground in 3D: what has come into space that the sensor saw empty a moment before.

Nothing here assumes a sensor at rest or a pattern that repeats. Points are (3, n), from the
sensor, with z up.
"""

import math
from collections import deque

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.detection.background.range_image import RangeImage

_DRIFT = 0.05  # of the way travelled, for the odometry's error

_VOXEL = 0.2  # m
_SIDE, _LAYERS = 512, 11  # the map repeats after 102 m, so it never grows as the sensor travels
_KEY_INTERVAL, _KEYS = 0.4, 8  # s between the range images that are kept, and how many
_VACATED = 0.7  # s without a point after which a voxel may take a new occupant
_FORGOTTEN = 30.0  # s
_SETTLED = 0.5  # s in place


class Foreground:
    """A voxel is foreground if it was seen empty before it was filled, for as long as it stays so.

    So whoever stops stays foreground, and the wall that somebody uncovers never is.
    """

    def __init__(self) -> None:
        self.age = 0.0  # s of clouds so far
        # The clock starts late, so that the zeros of new arrays are long ago.
        self._now = 2 * _FORGOTTEN
        self._seen, self._filled = np.zeros((_SIDE * _SIDE * _LAYERS, 2)).T
        self._arrived = np.zeros(_SIDE * _SIDE * _LAYERS, bool)
        self._keys: deque[tuple[float, FloatArray, RangeImage]] = deque(maxlen=_KEYS)

    def update(
        self,
        points: FloatArray,
        heights: FloatArray,
        origin: FloatArray,
        image: RangeImage,
        elapsed: float,
        margin: float,
        absorb_time: float,
    ) -> tuple[BoolArray, BoolArray]:
        """Which obstacle `points` are foreground, and which are background that has stayed.

        `heights` count from the ground, and `origin` is the sensor's place in the scene.
        """
        self.age, self._now = self.age + elapsed, self._now + elapsed
        now = self._now
        shift = (origin[:2, None] % (_SIDE * _VOXEL)).astype(np.float32)
        x, y = np.floor((points[:2] + shift) / _VOXEL).astype(np.intp) & (_SIDE - 1)
        voxels = (x * _SIDE + y) * _LAYERS + (heights / _VOXEL).astype(int).clip(0, _LAYERS - 1)
        unseen = now - self._seen[voxels]
        new = voxels[unseen > _FORGOTTEN]
        self._filled[new], self._arrived[new] = now, False

        # A voxel that is still young is judged again, because its first point may be a stray.
        young = (now - self._filled[voxels] < _SETTLED) & ~self._arrived[voxels]
        doubtful = np.flatnonzero((unseen > _VACATED) | young)
        asked, arrived = points.take(doubtful, axis=1), np.zeros(len(doubtful), bool)
        for key in {0, len(self._keys) // 2, len(self._keys) - 1} if self._keys else ():
            _, then, earlier = self._keys[key]
            moved = (origin - then).astype(np.float32)[:, None]
            slack = _DRIFT * math.hypot(*moved[:2, 0])
            arrived |= earlier.sees_through(asked + moved, margin, slack)
        self._arrived[voxels[doubtful[arrived]]] = True
        self._filled[voxels[doubtful[arrived]]] = now
        self._seen[voxels] = now
        if not self._keys or now - self._keys[-1][0] >= _KEY_INTERVAL:
            self._keys.append((now, origin, image))

        stay = now - self._filled[voxels]
        foreground = self._arrived[voxels] & (stay < absorb_time)
        return foreground, ~foreground & (stay >= min(_SETTLED, self.age))
