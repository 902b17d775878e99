"""What the scanners could see, lately: where nobody can have been."""

from collections import deque
from math import hypot, tau

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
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
        self._sweeps: deque[tuple[float, complex, FloatArray]] = deque()
        self._stacked: tuple[FloatArray, ComplexArray, FloatArray] | None = None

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
                self._sweeps.append((now, complex(*view.origin), _resampled(view)))
                self._stacked = None

    def exposure(
        self, starts: ComplexArray, ends: ComplexArray, since: FloatArray, until: FloatArray
    ) -> FloatArray:
        """Seconds for which each straight walk would have been in plain view."""
        times = self._history()[0]
        walks, sweeps = ((times > since[:, None]) & (times < until[:, None])).nonzero()
        progress = (times[sweeps] - since[walks]) / (until - since)[walks]
        free = self._free(starts[walks] + progress * (ends - starts)[walks], sweeps)
        walks, intervals = walks[free], (times[sweeps[free]] / INTERVAL).astype(int)
        first = np.ones(len(walks), dtype=bool)  # two scanners in one interval count once
        first[1:] = (walks[1:] != walks[:-1]) | (intervals[1:] != intervals[:-1])
        return np.bincount(walks[first], minlength=len(starts)) * INTERVAL

    def in_plain_view(self, places: ComplexArray, when: FloatArray | float) -> BoolArray:
        """Whether the sweeps just before `when` passed through each place."""
        age = np.broadcast_to(when, places.shape)[:, None] - self._history()[0]
        rows, sweeps = ((age >= 0) & (age <= 1.2 * INTERVAL)).nonzero()
        return np.bincount(rows[self._free(places[rows], sweeps)], minlength=len(places)) > 0

    def _history(self) -> tuple[FloatArray, ComplexArray, FloatArray]:
        if self._stacked is None:
            times, origins, ranges = zip(*self._sweeps, strict=True)
            self._stacked = np.array(times), np.array(origins), np.array(ranges)
        return self._stacked

    def _free(self, places: ComplexArray, sweeps: IntArray) -> BoolArray:
        _, origins, ranges = self._history()
        rays = places - origins[sweeps]
        distances = np.abs(rays)
        aside = np.array([[-MARGIN], [-MARGIN / 2], [0.0], [MARGIN / 2], [MARGIN]])
        bearings = np.arctan2(rays.imag, rays.real) + aside / (distances + MARGIN)
        bins = np.floor(bearings * (BEARINGS / tau)).astype(int) % BEARINGS
        return ranges[sweeps, bins].min(axis=0) > distances + MARGIN


def _is_usable(view: View) -> bool:
    return len(view.ranges) > 0 and view.angle_increment > 0


def _same_mount(first: View, second: View) -> bool:
    apart = hypot(first.origin[0] - second.origin[0], first.origin[1] - second.origin[1])
    return apart < SAME_MOUNT and abs((first.angle_min - second.angle_min + 1) % tau - 1) < 0.5


def _resampled(view: View) -> FloatArray:
    """The free distance at each of the common bearings; 0 outside the field of view."""
    bearings = (np.arange(BEARINGS) + 0.5) * (tau / BEARINGS)
    rays = np.rint((bearings - view.angle_min) % tau / view.angle_increment).astype(int)
    ranges = np.minimum(
        view.ranges.take(rays, mode="clip"), WIDEST_RAY_SPACING / view.angle_increment
    )
    return np.where(rays < len(view.ranges), ranges, 0).astype(np.float32)
