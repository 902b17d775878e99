"""The terrain's departures from the ground plane: ramps, kerbs and the camber of a road."""

import math

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.detection.background.ground import uncovered
from trackflow_ros.detection.background.range_image import bearings_of
from trackflow_ros.numerics.compiling import compiled

_SECTORS, _RINGS = 48, 28
_FIRST_RING, _RING_GROWTH = 4.0, 0.115  # ring k begins at 4 (exp(0.115 k) - 1) m
_FINE = 4  # interpolated heights to a cell, each way
_MOST_POINTS = 25_000  # more tell no more of the terrain
_STEP, _GRADE = 0.08, 0.13  # m, and m a metre, by which the ground may leave its course
_HIGHEST_STEP = (0.3, 0.015)  # m, and m a metre of range: a table top is never the ground
_FALL = 1.5 * _GRADE  # little is ever below the ground, so it may fall faster than it may rise
_STEEPEST = 0.2  # m a metre, of the course
_STIFFNESS = 2.0  # m; a step over a shorter gap hardly bends the course
_TRUSTED_COURSE = 0.3  # of the range; over a longer gap the course levels off
_LOST = 0.25  # of the range without ground, after which a neighbour knows better


def terrain_heights(points: FloatArray) -> FloatArray:
    """The ground's z under each of `points` (3, n), whose z counts from the ground plane.

    In each sector the ground is followed outwards, through the cells whose bare points keep to
    its course. It holds its height where it is hidden.
    """
    x, y, z = points
    rings = np.minimum(np.log1p(np.sqrt(x * x + y * y) / _FIRST_RING) / _RING_GROWTH, _RINGS - 0.5)
    sectors = (bearings_of(points) + math.pi) * (_SECTORS / math.tau * 0.99999)
    some = slice(None, None, 1 + len(z) // _MOST_POINTS)
    bare = uncovered(points[:, some])
    cells = (rings[some].astype(np.int32) * _SECTORS + sectors[some].astype(np.int32))[bare]
    # One sort gives every cell's lower quartile, which reflections under the road do not move.
    ordered = np.sort(cells * 1000.0 + np.clip(z[some][bare], -400, 400))
    bounds = np.searchsorted(ordered, 1000.0 * np.arange(_RINGS * _SECTORS + 1) - 500)
    seen = np.flatnonzero(np.diff(bounds) >= 2)
    lows = np.full(_RINGS * _SECTORS, np.nan)
    lows[seen] = ordered[bounds[seen] + np.diff(bounds)[seen] // 4] - 1000.0 * seen

    table = np.zeros((_RINGS, _SECTORS))
    _follow_outwards(lows.reshape(_RINGS, _SECTORS), table, np.zeros((4, _SECTORS)))
    left, right = (np.roll(np.arange(_SECTORS), shift) for shift in (1, -1))
    table = np.sort([table[:, left], table, table[:, right]], axis=0)[1]
    fine = (_ALONG @ table @ _AROUND.T).astype(np.float32)
    cells = (rings * _FINE).astype(np.int32) * fine.shape[1] + (sectors * _FINE).astype(np.int32)
    return fine.take(cells)


@compiled
def _follow_outwards(lows: FloatArray, table: FloatArray, zeros: FloatArray) -> None:
    """Fill `table` with the ground's z in each ring and sector, given `lows`; NaN is unseen."""
    height, grade, last = zeros[0], zeros[1], zeros[2]
    rises = zeros[3]  # the most that is allowed, in the present ring
    for ring in range(_RINGS):
        far = _FIRST_RING * math.expm1(_RING_GROWTH * (ring + 0.5))
        for sector in range(_SECTORS):
            gap, low = far - last[sector], lows[ring, sector]
            course = height[sector] + grade[sector] * min(gap, _TRUSTED_COURSE * far)
            rises[sector] = min(_STEP + _GRADE * gap, _HIGHEST_STEP[0] + _HIGHEST_STEP[1] * far)
            table[ring, sector] = course
            if -_STEP - _FALL * gap < low - course < rises[sector]:
                bent = grade[sector] + (low - course) / (gap + _STIFFNESS)
                grade[sector] = min(max(bent, -_STEEPEST), _STEEPEST)
                table[ring, sector] = height[sector] = low
                last[sector] = far
        # A sector that has lost the ground takes it from a neighbour that has it.
        for sector in range(_SECTORS):
            for side in (sector - 1, (sector + 1) % _SECTORS):
                if last[side] == far and far - last[sector] > _LOST * far:
                    highest = table[ring, sector] + rises[sector]
                    table[ring, sector] = min(table[ring, side], highest)


def _interpolation(count: int, period: int | None) -> FloatArray:
    """The matrix that takes values at `count` cells' middles to `_FINE` times as many."""
    middles = (np.arange(count * _FINE) + 0.5) / _FINE - 0.5
    units = np.eye(count)
    return np.array([np.interp(middles, np.arange(count), u, period=period) for u in units]).T


_ALONG, _AROUND = _interpolation(_RINGS, None), _interpolation(_SECTORS, _SECTORS)
