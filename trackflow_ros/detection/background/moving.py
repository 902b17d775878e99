"""The background of a scanner in motion: the last seconds' sweeps, each at its pose."""

import math
from collections import deque

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.background.occupancy import Occupancy
from trackflow_ros.detection.background.scan_matching import Outline, thinned
from trackflow_ros.detection.inputs.sweep import Fan, Sweep
from trackflow_ros.detection.plane import Motion
from trackflow_ros.numerics.compiling import compiled

_KEEP_EVERY = 0.24  # s
_KEPT = 12  # sweeps; older ones are too badly aligned to say much
_MATCHED = 3  # of them make the outline for scan matching
_LEVELS = 7  # level k of a table holds the nearest return within 2^k beams of each beam
_ANGLE_ERROR = 0.012  # rad left after scan matching


class MovingBackground:
    """Asks each kept sweep what it saw at the place of each new return."""

    def __init__(self, fan: Fan, surfaces: FloatArray, age: float) -> None:
        """Start at the scene's origin, from the `surfaces` seen there in `age` seconds of rest."""
        self._fan = fan
        self._count = 0
        self._since_kept = 0.0
        self._poses = np.zeros((_KEPT, 2), complex)  # the turn and shift into each sweep's plane
        # Of all returns, and of those that had not just appeared.
        self._tables = np.zeros((_KEPT, _LEVELS, fan.count, 2), dtype=np.float32)
        self._still: deque[ComplexArray] = deque(maxlen=_MATCHED)
        for _ in range(1 + min(int(age / _KEEP_EVERY), _MATCHED)):
            self._keep(Motion(), surfaces, np.zeros(fan.count, dtype=bool))

    @property
    def age(self) -> float:
        return min(self._count, _KEPT) * _KEEP_EVERY

    def occupancy(self, sweep: Sweep, pose: Motion, margin: float) -> Occupancy:
        """For a sweep taken from `pose` in the scene."""
        fan, kept = self._fan, min(self._count, _KEPT)
        known, beams = Occupancy.unknown(fan.count), np.flatnonzero(sweep.ranges < np.inf)
        past = self._poses[:kept], self._tables[:kept], fan.start, fan.step, fan.closed
        _look_up(*past, beams, pose.apply(sweep.points(beams)), margin, *known[:3])
        return known

    def learn(self, sweep: Sweep, pose: Motion, known: Occupancy, elapsed: float) -> None:
        self._since_kept += elapsed
        if self._since_kept >= _KEEP_EVERY:
            self._since_kept = 0.0
            self._keep(pose, sweep.ranges, known.foreground() & (known.through > 0))

    def _keep(self, pose: Motion, ranges: FloatArray, appeared: BoolArray) -> None:
        slot, into = self._count % _KEPT, pose.inverse()
        self._count += 1
        self._poses[slot] = np.exp(1j * into.turn), into.shift
        self._tables[slot, ..., 0] = self._table(ranges)
        self._tables[slot, ..., 1] = self._table(np.where(appeared, np.nan, ranges))
        still = (ranges < np.inf) & ~appeared
        self._still.append(pose.apply(thinned(ranges[still] * self._fan.directions[still])))
        self.outline = Outline(list(self._still))

    def _table(self, ranges: FloatArray) -> FloatArray:
        count = self._fan.count
        table = np.empty((_LEVELS, count))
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
            table[level] = window[widest - reach : widest - reach + count]
        return table


@compiled
def _look_up(
    poses: ComplexArray,
    tables: FloatArray,
    start: float,
    step: float,
    closed: bool,
    beams: IntArray,
    places: ComplexArray,
    margin: float,
    hit: FloatArray,
    through: FloatArray,
    silent: FloatArray,
) -> None:
    count, share = len(hit), 1 / len(poses)
    for kept in range(len(poses)):
        for index, beam in enumerate(beams):
            local = places[index] * poses[kept, 0] + poses[kept, 1]
            distance = math.sqrt(local.real**2 + local.imag**2) + 1e-6
            turns = (math.atan2(local.imag, local.real) - start + step / 2) / (2 * math.pi)
            column = int((turns - math.floor(turns)) * 2 * math.pi / step)
            if column >= count and not closed:
                continue
            sideways, level = (0.5 * margin / distance + _ANGLE_ERROR) / step, 0
            while 1 << level < sideways and level < _LEVELS - 1:
                level += 1
            column, tolerance = min(column, count - 1), margin + _ANGLE_ERROR * distance
            if abs(tables[kept, level, column, 1] - distance) < tolerance:
                hit[beam] += share
            if tables[kept, level, column, 0] == math.inf:
                silent[beam] += share
            elif tables[kept, level, column, 0] > distance + 1.5 * tolerance:
                through[beam] += share
