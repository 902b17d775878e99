"""What the scanners could see, lately: where nobody can have been."""

from collections import deque
from math import hypot, tau

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray, as_points
from trackflow_ros.base.detections import View

INTERVAL = 0.25  # s between remembered sweeps of one scanner
BEARINGS = 720
MARGIN = 0.4  # m; a place is in plain view if the rays pass this far beyond and beside it
WIDEST_RAY_SPACING = 0.25  # m; between sparser rays an object can hide
SAME_MOUNT = 0.3  # m


class Visibility:
    """A short history of sweeps, each resampled to the same bearings."""

    def __init__(self, duration: float) -> None:
        self._duration = duration
        self._mounts: list[View] = []  # of the sweeps taken in the current interval
        self._interval = -1
        self._sweeps: deque[tuple[float, complex, FloatArray, float]] = deque()
        self._stacked: tuple[FloatArray, ComplexArray, FloatArray, FloatArray] | None = None

    def __bool__(self) -> bool:
        return bool(self._sweeps)

    def remember(self, now: float, views: tuple[View, ...]) -> None:
        if int(now / INTERVAL) != self._interval:
            self._interval, self._mounts = int(now / INTERVAL), []
            while self._sweeps and self._sweeps[0][0] < now - self._duration:
                self._sweeps.popleft()
                self._stacked = None
        for view in views:
            if _is_usable(view) and not any(_same_mount(view, seen) for seen in self._mounts):
                self._mounts.append(view)
                self._sweeps.append((now, complex(*view.origin), _resampled(view), view.range_max))
                self._stacked = None

    def exposure(
        self, starts: FloatArray, ends: FloatArray, since: FloatArray, until: FloatArray
    ) -> FloatArray:
        """Seconds for which each straight walk would have been in plain view."""
        times = self._history()[0]
        walks, sweeps = ((times > since[:, None]) & (times < until[:, None])).nonzero()
        progress = (times[sweeps] - since[walks]) / (until - since)[walks]
        places = as_points(starts[walks] + progress[:, None] * (ends - starts)[walks])
        free = self._free(places, sweeps)
        walks, intervals = walks[free], (times[sweeps[free]] / INTERVAL).astype(int)
        first = np.ones(len(walks), dtype=bool)  # two scanners in one interval count once
        first[1:] = (walks[1:] != walks[:-1]) | (intervals[1:] != intervals[:-1])
        return np.bincount(walks[first], minlength=len(starts)) * INTERVAL

    def in_plain_view(self, places: FloatArray, now: float) -> BoolArray:
        """Whether the latest sweeps passed through each place."""
        rows, sweeps = self._latest(len(places), now)
        free = self._free(as_points(places)[rows], sweeps)
        return np.bincount(rows[free], minlength=len(places)) > 0

    def left_view(self, before: FloatArray, places: FloatArray, now: float) -> BoolArray:
        """Whether each walk from `before` has led out of every sensor's sector or reach."""
        both = as_points(np.concatenate([before, places]))
        rows, sweeps = self._latest(len(both), now)
        _, origins, ranges, reaches = self._history()
        rays = both[rows] - origins[sweeps]
        within = (ranges[sweeps, _bins(np.angle(rays))] >= 0) & (np.abs(rays) < reaches[sweeps])
        covered = np.bincount(rows[within], minlength=len(both)) > 0
        return covered[: len(before)] & ~covered[len(before) :]

    def _latest(self, count: int, now: float) -> tuple[IntArray, IntArray]:
        """Every pair of one of `count` rows and one of the latest sweeps."""
        sweeps = (self._history()[0] >= now - 1.2 * INTERVAL).nonzero()[0]
        return np.arange(count).repeat(len(sweeps)), np.tile(sweeps, count)

    def _history(self) -> tuple[FloatArray, ComplexArray, FloatArray, FloatArray]:
        if self._stacked is None:
            times, origins, ranges, reaches = zip(*self._sweeps, strict=True)
            self._stacked = np.array(times), np.array(origins), np.array(ranges), np.array(reaches)
        return self._stacked

    def _free(self, places: ComplexArray, sweeps: IntArray) -> BoolArray:
        _, origins, ranges, _ = self._history()
        rays = places - origins[sweeps]
        distances = np.abs(rays)
        aside = np.array([[-MARGIN], [-MARGIN / 2], [0.0], [MARGIN / 2], [MARGIN]])
        bearings = np.arctan2(rays.imag, rays.real) + aside / (distances + MARGIN)
        return ranges[sweeps, _bins(bearings)].min(axis=0) > distances + MARGIN


def _bins(bearings: FloatArray) -> IntArray:
    return np.floor(bearings * (BEARINGS / tau)).astype(np.int64) % BEARINGS


def _is_usable(view: View) -> bool:
    return len(view.ranges) > 0 and view.angle_increment > 0


def _same_mount(first: View, second: View) -> bool:
    apart = hypot(first.origin[0] - second.origin[0], first.origin[1] - second.origin[1])
    return apart < SAME_MOUNT and abs((first.angle_min - second.angle_min + 1) % tau - 1) < 0.5


def _resampled(view: View) -> FloatArray:
    """The free distance at each of the common bearings; -1 outside the field of view."""
    bearings = (np.arange(BEARINGS) + 0.5) * (tau / BEARINGS)
    rays = np.rint((bearings - view.angle_min) % tau / view.angle_increment).astype(int)
    ranges = np.minimum(
        view.ranges.take(rays, mode="clip"), WIDEST_RAY_SPACING / view.angle_increment
    )
    return np.where(rays < len(view.ranges), ranges, -1).astype(np.float32)
