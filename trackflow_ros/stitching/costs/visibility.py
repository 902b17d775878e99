"""What the scanners could see, lately: where nobody can have been."""

from math import atan2, floor, hypot, sqrt, tau

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.detections import View
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import Records, padded, record

INTERVAL = 0.25  # s between remembered sweeps of one scanner
LATELY = 1.2 * INTERVAL
BEARINGS = 720
MARGIN = 0.4  # m; a place is in plain view if the rays pass this far beyond and beside it
WIDEST_RAY_SPACING = 0.25  # m; between sparser rays an object can hide
SAME_MOUNT = 0.3  # m

_SWEEP = record(time=float, x=float, y=float, reach=float)


class Visibility:
    """A short history of `sweeps`, oldest first, and their `ranges` at common bearings."""

    def __init__(self, duration: float) -> None:
        self.sweeps: Records = np.zeros(0, _SWEEP)
        self.ranges: FloatArray = np.zeros((0, BEARINGS), np.float32)
        self._duration = duration
        self._mounts: list[View] = []  # of the sweeps taken in the current interval
        self._interval = -1

    def remember(self, now: float, views: tuple[View, ...]) -> None:
        if int(now / INTERVAL) != self._interval:
            self._interval, self._mounts = int(now / INTERVAL), []
            if len(self.sweeps) and self.sweeps[0].time < now - 1.5 * self._duration:
                kept = self.sweeps["time"] >= now - self._duration
                self.sweeps, self.ranges = self.sweeps[kept], self.ranges[kept]
        for view in views:
            if _is_usable(view) and not any(_same_mount(view, seen) for seen in self._mounts):
                self._mounts.append(view)
                count = len(self.sweeps) + 1
                self.sweeps, self.ranges = padded(self.sweeps, count), padded(self.ranges, count)
                self.sweeps[-1] = now, *view.origin, view.range_max
                self.ranges[-1] = _resampled(view)


@compiled
def exposure(
    sweeps: Records,
    ranges: FloatArray,
    x: float,
    y: float,
    vx: float,
    vy: float,
    since: float,
    until: float,
) -> float:
    """Seconds in plain view, on a straight walk from (x, y) between the two times."""
    seconds, counted = 0.0, -1
    for index in range(len(sweeps) - 1, -1, -1):
        sweep = sweeps[index]
        if sweep.time <= since:
            break
        if sweep.time >= until or int(sweep.time / INTERVAL) == counted:
            continue  # two scanners in one interval count once
        dx, dy = x + vx * (sweep.time - since) - sweep.x, y + vy * (sweep.time - since) - sweep.y
        beyond, bearing, aside = sqrt(dx * dx + dy * dy) + MARGIN, atan2(dy, dx), -MARGIN
        while aside <= MARGIN and ranges[index, _bin(bearing + aside / beyond)] > beyond:
            aside += MARGIN / 2
        if aside > MARGIN:
            seconds, counted = seconds + INTERVAL, int(sweep.time / INTERVAL)
    return seconds


@compiled
def in_plain_view(sweeps: Records, ranges: FloatArray, x: float, y: float, now: float) -> bool:
    """Whether one of the latest sweeps passed through the place."""
    return exposure(sweeps, ranges, x, y, 0.0, 0.0, now - LATELY, now + LATELY) > 0


@compiled
def in_sector(sweeps: Records, ranges: FloatArray, x: float, y: float, now: float) -> bool:
    """Whether the place is within the sector and the reach of one of the latest sweeps."""
    index = len(sweeps) - 1
    while index >= 0 and sweeps[index].time > now - LATELY:
        dx, dy = x - sweeps[index].x, y - sweeps[index].y
        if hypot(dx, dy) < sweeps[index].reach and ranges[index, _bin(atan2(dy, dx))] >= 0:
            return True
        index -= 1
    return False


@compiled
def _bin(bearing: float) -> int:
    return floor(bearing * (BEARINGS / tau)) % BEARINGS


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
