"""Foreground in 3D: what has come into space that the sensor saw empty a moment before.

Nothing here assumes a sensor at rest or a pattern that repeats. Points are (3, n), from the
sensor, with z up.
"""

import math
from collections import deque

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray

_PIXEL = math.radians(1.0)
_ROWS, _COLUMNS = 180, 360
_RANGE_STEP = 0.005  # m
_WINDOW = (2, 1)  # pixels each way; enough to hold a ring of a 16-ring lidar above and below
_MARGIN_GROWTH = 0.015  # of the range, for noise
_DRIFT = 0.05  # of the way travelled, for the odometry's error

_VOXEL = 0.2  # m
_SIDE, _LAYERS = 512, 11  # the map repeats after 102 m, so it never grows as the sensor travels
_KEY_INTERVAL, _KEYS = 0.4, 8  # s between the range images that are kept, and how many
_VACATED = 0.7  # s without a point after which a voxel may take a new occupant
_FORGOTTEN = 30.0  # s
_SETTLED = 0.5  # s in place


class RangeImage:
    """The nearest obstacle in each direction, and how far the space was seen to be free."""

    def __init__(self, points: FloatArray, obstacles: BoolArray) -> None:
        pixels, ranges = _pixels(points)
        # Sorting range and pixel as one number is far quicker than sorting one by the other.
        packed = np.minimum(ranges / _RANGE_STEP + 1, 0xFFFF).astype(np.uint32) << 16
        packed |= pixels.astype(np.uint32)
        outwards, inwards = np.sort(packed), np.sort(packed[obstacles])[::-1]
        self.reach = _RANGE_STEP * int(outwards[-1 - len(ranges) // 50] >> 16)  # without strays
        # Of the points of a pixel, the last that is written stays.
        self.nearest = np.full((_ROWS, _COLUMNS), np.inf, np.float32)
        self.nearest.ravel()[inwards & 0xFFFF] = (inwards >> 16) * _RANGE_STEP
        farthest = np.zeros((_ROWS, _COLUMNS), np.float32)
        farthest.ravel()[outwards & 0xFFFF] = (outwards >> 16) * _RANGE_STEP
        rows = np.flatnonzero(farthest.any(axis=1))
        self.limits = (rows[[0, -1]] + 0.5 - _ROWS / 2) * _PIXEL  # the least and most elevation
        band = slice(rows[0], rows[-1] + 1)
        farthest = -_least_around(-farthest[band], *_WINDOW)
        # The field of view: in each bearing, from the lowest return to the cloud's highest.
        self.in_view = np.zeros((_ROWS, _COLUMNS), bool)
        self.in_view[band] = np.logical_or.accumulate(farthest > 0, axis=0)
        narrow = _least_around(self.nearest[band], *_WINDOW)
        # With no obstacle close by, one a little further off counts, or the ground, or the sky.
        wide = np.minimum(_least_around(narrow, *_WINDOW), np.where(farthest, farthest, np.inf))
        self.free = np.zeros((_ROWS, _COLUMNS), np.float32)
        self.free[band] = np.minimum(np.where(narrow < np.inf, narrow, wide), self.reach)
        self.free *= self.in_view

    def sees_through(self, points: FloatArray, margin: float, slack: float) -> BoolArray:
        """Which points the rays passed by `margin`, and by `slack` metres to either side."""
        pixels, ranges = _pixels(points)
        free = self.free.ravel()[pixels]
        if slack:
            rows, columns = divmod(pixels, _COLUMNS)
            aside = np.minimum(slack / _PIXEL / (ranges + 0.01) + 0.5, 3).astype(np.intp)
            for shift in (aside, -aside):
                free = np.minimum(free, self.free[rows, (columns + shift) % _COLUMNS])
        return np.asarray(free > ranges * (1 + _MARGIN_GROWTH) + margin + slack)

    def look(self, bearings: FloatArray, elevations: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The range of the nearest obstacle about each direction, and whether it is in view."""
        rows, columns = _cells(bearings, elevations)
        around = [self.nearest[np.clip(rows + k, 0, _ROWS - 1), columns] for k in (-1, 0, 1)]
        return np.minimum.reduce(around), self.in_view[rows, columns]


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


def _least_around(image: FloatArray, rows: int, columns: int) -> FloatArray:
    for _ in range(columns):
        image = np.minimum(image, np.minimum(np.roll(image, 1, axis=1), np.roll(image, -1, axis=1)))
    for _ in range(rows):
        padded = np.concatenate([image[:1], image, image[-1:]])
        image = np.minimum(image, np.minimum(padded[:-2], padded[2:]))
    return image


def _pixels(points: FloatArray) -> tuple[IntArray, FloatArray]:
    x, y, z = points
    level = x * x + y * y
    rows, columns = _cells(np.arctan2(y, x), np.arctan2(z, np.sqrt(level)))
    return rows * _COLUMNS + columns, np.sqrt(level + z * z)


def _cells(bearings: FloatArray, elevations: FloatArray) -> tuple[IntArray, IntArray]:
    rows = (elevations / _PIXEL + _ROWS / 2).astype(np.intp).clip(0, _ROWS - 1)
    return rows, (bearings / _PIXEL + _COLUMNS).astype(np.int32) % _COLUMNS
