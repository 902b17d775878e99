"""What the last seconds' sweeps of a moving scanner say about each place."""

from collections import deque
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.inputs.sweep import Fan
from trackflow_ros.detection.plane import Motion

KEPT_SWEEPS = 14
STANCE = 0.9  # s; a walker's foot rests nearly this long, so newer hits do not make it still
_LEVELS = 7  # level k of a table holds the nearest return within 2^k beams of each beam
_ANGLE_ERROR = 0.012  # rad left after scan matching


class _Kept(NamedTuple):
    time: float
    into: Motion  # from the scene to the sweep's plane
    tables: FloatArray  # (2, levels * (beams + 1)): of all returns, and of the still ones


class FreeSpace:
    """Earlier sweeps, each at its pose in the scene."""

    def __init__(self, fan: Fan) -> None:
        self._fan = fan
        self._kept: deque[_Kept] = deque(maxlen=KEPT_SWEEPS)

    def add(self, time: float, pose: Motion, ranges: FloatArray, movers: BoolArray) -> None:
        tables = np.array([self._table(ranges), self._table(np.where(movers, np.nan, ranges))])
        self._kept.append(_Kept(time, pose.inverse(), tables))

    def votes(self, time: float, points: ComplexArray, margin: float) -> tuple[IntArray, IntArray]:
        """How many sweeps saw through each point of the scene, and how many hit something there.

        A beam with no return has no vote: a dark or slanted surface is as silent as open space.
        """
        local = np.array([kept.into.apply(points) for kept in self._kept])
        ranges = np.abs(local) + 1e-6
        sideways = np.log2((0.5 * margin / ranges + _ANGLE_ERROR) / self._fan.step)
        levels = np.clip(np.ceil(sideways), 0, _LEVELS - 1).astype(int)
        cells = levels * (self._fan.count + 1) + self._fan.beams_at(np.angle(local))
        nearest, still = np.stack(
            [kept.tables.take(row, axis=1) for kept, row in zip(self._kept, cells, strict=True)], 1
        )
        tolerance = margin + _ANGLE_ERROR * ranges
        through = (nearest > ranges + 1.5 * tolerance) & (nearest < np.inf)
        old = [time - kept.time > STANCE for kept in self._kept]
        return through.sum(axis=0), (np.abs(still - ranges) < tolerance)[old].sum(axis=0)

    def _table(self, ranges: FloatArray) -> FloatArray:
        count = self._fan.count
        table = np.full((_LEVELS, count + 1), np.nan)  # the last column is outside the fan
        widest = 2 ** (_LEVELS - 1)
        if self._fan.closed:
            window = ranges.take(np.arange(-widest, count + widest), mode="wrap")
        else:  # just outside the fan may lie the rest of a surface at its edge
            window = np.concatenate((np.zeros(widest), ranges, np.zeros(widest)))
        reach = 0
        for level in range(_LEVELS):
            step = 2**level - reach
            window = np.fmin(np.fmin(window[: -2 * step], window[2 * step :]), window[step:-step])
            reach += step
            table[level, :count] = window[widest - reach : widest - reach + count]
        return table.ravel()
