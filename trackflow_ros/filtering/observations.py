"""Measured positions that carry ids, and their division into filter cycles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.base.errors import InputError

# How much vaguer than its first measurement an object's position is taken to be before it.
_VAGUE = 1e4


@dataclass(frozen=True, eq=False)
class Observations:
    """Positions that carry ids, one a row, sorted by stamp.

    Attributes:
        stamps: (n,) ns.
        ids: (n,) identities.
        positions: (n, 2) m. NaN asks for an estimate at that time.
        noises: (n,) the standard deviation per axis, in m.

    Raises:
        InputError: There is no position, the stamps are not sorted, or a noise is not above 0.
    """

    stamps: IntArray
    ids: IntArray
    positions: FloatArray
    noises: FloatArray

    def __post_init__(self) -> None:
        if not self.seen.any():
            raise InputError("there is no position to estimate from")
        if (np.diff(self.stamps) < 0).any():
            raise InputError("observations must be sorted by stamp")
        if not (np.isfinite(self.noises) & (self.noises > 0)).all():
            raise InputError("every observation's noise must be a finite number above 0")

    def __len__(self) -> int:
        return len(self.stamps)

    @cached_property
    def seen(self) -> BoolArray:
        return np.asarray(np.isfinite(self.positions).all(axis=1))

    @cached_property
    def times(self) -> FloatArray:
        """Seconds since the first row."""
        return (self.stamps - self.stamps[0]) / SECOND

    @cached_property
    def objects(self) -> IntArray:
        """Each row's id as a number from 0."""
        return np.unique(self.ids, return_inverse=True)[1]

    @cached_property
    def rows_of_objects(self) -> list[IntArray]:
        order = np.argsort(self.objects, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.objects))[:-1])

    @cached_property
    def interval(self) -> float:
        """The usual time from one row of an object to its next, in seconds."""
        gaps = np.diff(self.times[self._successions(np.arange(len(self)))], axis=0)
        return float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0

    @cached_property
    def velocity_variance(self) -> float:
        """A generous prior for a velocity of which nothing is known yet, per axis."""
        earlier, later = self._successions(np.flatnonzero(self.seen))
        gaps = np.maximum(self.times[later] - self.times[earlier], self.interval)
        squares = ((self.positions[later] - self.positions[earlier]) / gaps[:, None]) ** 2
        floor = np.median(self.noises / self.interval) ** 2
        return float(max(4 * squares.mean() if len(gaps) else 0, floor))

    def vague_variance(self, rows: IntArray, waits: FloatArray) -> FloatArray:
        """A prior for an object's position, `waits` seconds before its first sighting in `rows`."""
        return _VAGUE * self.noises[rows] ** 2 + self.velocity_variance * waits**2

    @cached_property
    def cycle_bounds(self) -> IntArray:
        """The first row of each cycle, then the number of rows. No cycle has an id twice.

        A cycle is one stamp, unless the objects report at stamps of their own: a step for each
        would make the work quadratic, so a cycle then spans up to half the usual interval.
        """
        by_stamp, merged = self._cut(0), self._cut(self.interval / 2)
        return merged if 2 * len(merged) < len(by_stamp) else by_stamp

    def _cut(self, span: float) -> IntArray:
        count = len(self)
        earlier, later = self._successions(np.arange(count))
        repeats = np.full(count, count)
        repeats[earlier] = later
        first_repeat = np.minimum.accumulate(repeats[::-1])[::-1]
        ends = np.minimum(first_repeat, np.searchsorted(self.times, self.times + span, "right"))
        stamp_starts = np.append(np.searchsorted(self.stamps, self.stamps), count)[ends]
        ends = np.where(stamp_starts > np.arange(count), stamp_starts, ends)
        bounds = [0]
        while bounds[-1] < count:
            bounds.append(ends[bounds[-1]])
        return np.array(bounds)

    def _successions(self, rows: IntArray) -> IntArray:
        """(2, k): each of `rows` that has a next one of the same object, and that one."""
        order = rows[np.argsort(self.objects[rows], kind="stable")]
        same = np.diff(self.objects[order]) == 0
        return np.stack([order[:-1][same], order[1:][same]])
