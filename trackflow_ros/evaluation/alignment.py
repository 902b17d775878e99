"""Puts truth and tracks on one clock.

The truth sets the clock, so that all runs are scored on the same rows. A table has no row for a
moment with nobody in it; the clock therefore also ticks, at the truth's rate, wherever only the
tracks have rows.
"""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table

SAME_MOMENT = SECOND // 1000  # tables round their times
LONGEST_STEP = 1.75  # periods; rows further apart have a real gap between them


@dataclass(frozen=True, eq=False)
class Rows:
    """A table on the shared clock, sorted by tick."""

    ticks: IntArray  # index into the clock
    ids: IntArray
    positions: FloatArray

    def __len__(self) -> int:
        return len(self.ticks)

    def select(self, rows: IntArray | BoolArray) -> "Rows":
        return Rows(self.ticks[rows], self.ids[rows], self.positions[rows])


class _Paths:
    """A table sorted by id, then by time."""

    def __init__(self, table: Table, name: str) -> None:
        if table.ids is None:
            raise InputError(f"there are no ids in the {name}; scoring needs the columns t,id,x,y")
        known = np.flatnonzero(np.isfinite(table.positions).all(axis=1))
        order = known[np.lexsort((table.stamps[known], table.ids[known]))]
        self.stamps, self.ids = table.stamps[order], table.ids[order]
        self.positions = table.positions[order]
        self.steps = np.diff(self.stamps)
        self.same_id = np.diff(self.ids) == 0
        repeated = np.flatnonzero(self.same_id & (self.steps == 0))
        if len(repeated):
            number, stamp = int(self.ids[repeated[0]]), self.stamps[repeated[0]]
            raise InputError(
                f"id {table.id_names.get(number, number)} has two rows at t = {stamp / SECOND:.3f} "
                f"in the {name}; an object can be in only one place at a time"
            )
        self.moments = np.unique(self.stamps)
        steps = self.steps[self.same_id] if self.same_id.any() else np.diff(self.moments)
        self.period = int(np.median(steps)) if len(steps) else 0

    def snapped(self, clock: IntArray) -> Rows:
        """The rows as they are, without those that fall on no tick."""
        ticks, offsets = _nearest(clock, self.stamps)
        rows = np.flatnonzero(offsets <= SAME_MOMENT)
        order = rows[np.argsort(ticks[rows], kind="stable")]
        return Rows(ticks, self.ids, self.positions).select(order)

    def interpolated(self, clock: IntArray) -> Rows:
        """Each row stands for the ticks nearer to it than to its neighbours."""
        joined = self.same_id & (self.steps <= LONGEST_STEP * self.period)
        margin = max(self.period // 2, SAME_MOMENT)
        starts, ends = self.stamps - margin, self.stamps + margin
        starts[1:][joined] = ends[:-1][joined] = (self.stamps[:-1] + self.steps // 2)[joined]
        first = np.searchsorted(clock, starts)
        counts = np.searchsorted(clock, ends) - first
        rows = np.repeat(np.arange(len(counts)), counts)
        ticks = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts - first, counts)

        slopes = np.zeros((len(self.stamps) + 1, 2))  # slope i leads from row i - 1 to row i
        slopes[1:-1][joined] = np.diff(self.positions, axis=0)[joined] / self.steps[joined, None]
        has_slope = np.concatenate([[False], joined, [False]])
        offsets = clock[ticks] - self.stamps[rows]
        forward = np.where(offsets > 0, has_slope[rows + 1], ~has_slope[rows])
        positions = self.positions[rows] + slopes[rows + forward] * offsets[:, None]
        return Rows(ticks, self.ids[rows], positions).select(np.argsort(ticks, kind="stable"))


def align(truth: Table, tracks: Table, labelled_only: bool) -> tuple[IntArray, Rows, Rows]:
    """The clock's stamps, and both tables on it."""
    real, found = _Paths(truth, "truth"), _Paths(tracks, "tracks")
    if not len(real.stamps):
        raise InputError("the truth has no rows, so there is nothing to score against")
    if not len(found.stamps):
        return real.moments, real.snapped(real.moments), found.snapped(real.moments)
    _check_overlap(real, found)
    _, offsets = _nearest(real.moments, found.moments)
    if _share_a_clock(real, found, offsets):
        extra = found.moments[offsets > SAME_MOMENT]
        clock = real.moments if labelled_only else np.union1d(real.moments, extra)
        return clock, real.snapped(clock), found.snapped(clock)
    period = real.period or found.period or SECOND
    clock = _thinned(real.moments, period // 2)
    if not labelled_only:
        repeats = np.arange(max(1, round(found.period / period)))
        extra = np.unique(found.moments[:, None] + repeats * period)
        extra = extra[_nearest(clock, extra)[1] > 0.9 * period]
        clock = np.union1d(clock, _thinned(extra, int(0.9 * period)))
    return clock, real.interpolated(clock), found.interpolated(clock)


def at_stamps(table: Table, stamps: IntArray) -> Rows:
    """The table's positions at other stamps than its own."""
    return _Paths(table, "table").interpolated(stamps)


def _check_overlap(real: _Paths, found: _Paths) -> None:
    """Tables far apart in time count from different origins; a score of 0 would hide that."""
    spans = [paths.moments[[0, -1]] / SECOND for paths in (real, found)]
    apart = max(spans[0][0] - spans[1][1], spans[1][0] - spans[0][1])
    if apart > max(1.0, *(end - start for start, end in spans)):
        raise InputError(
            f"the truth runs from t = {spans[0][0]:.3f} to {spans[0][1]:.3f} and the tracks from "
            f"{spans[1][0]:.3f} to {spans[1][1]:.3f}; both must count time from the same origin"
        )


def _share_a_clock(real: _Paths, found: _Paths, offsets: IntArray) -> bool:
    near = offsets[offsets <= max(real.period // 2, SAME_MOMENT)]
    same_rate = not (real.period and found.period) or 0.8 < found.period / real.period < 1.25
    return same_rate and int(np.count_nonzero(near <= SAME_MOMENT)) >= 0.95 * len(near)


def _nearest(clock: IntArray, stamps: IntArray) -> tuple[IntArray, IntArray]:
    """Each stamp's nearest tick, and how far away that is."""
    ticks = np.searchsorted(clock[:-1] + np.diff(clock) // 2, stamps)
    return ticks, np.abs(clock[ticks] - stamps)


def _thinned(stamps: IntArray, spacing: int) -> IntArray:
    kept: list[int] = []
    for stamp in stamps.tolist():
        if not kept or stamp - kept[-1] >= spacing:
            kept.append(stamp)
    return np.array(kept, dtype=np.int64)
