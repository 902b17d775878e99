"""Scans in every form that drivers send, brought to one form on a steady fan of beams."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.base.detections import View
from trackflow_ros.base.readings import Scan
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import Pose
from trackflow_ros.numerics.compiling import compiled

_ERROR_CODES = 0.02  # m; several drivers send a fault as a range below this
_LONGEST_SWEEP = 0.5  # s; a time_increment that implies more is not believed


@dataclass(frozen=True)
class Fan:
    """Evenly spaced beams, counter-clockwise."""

    start: float
    step: float
    count: int

    @property
    def span(self) -> float:
        return self.step * self.count

    @property
    def closed(self) -> bool:
        """Whether the last beam is a neighbour of the first."""
        return self.span > math.tau - 2.5 * self.step

    @cached_property
    def angles(self) -> FloatArray:
        return self.start + self.step * np.arange(self.count)

    @cached_property
    def directions(self) -> ComplexArray:
        return np.exp(1j * self.angles)

    def beams_at(self, angles: FloatArray) -> IntArray:
        """The nearest beam to each angle; `count` where the fan has none."""
        beams = ((angles - self.start + self.step / 2) % math.tau / self.step).astype(np.intp)
        return np.minimum(beams, self.count - 1 if self.closed else self.count)

    def nearest_around(self, ranges: FloatArray, reach: int = 1) -> FloatArray:
        """The least range within `reach` beams of each beam, ignoring NaN."""
        nearest = np.empty(self.count)
        _fill_nearest(ranges, reach, self.closed, nearest)
        return nearest


@dataclass(frozen=True, eq=False)
class Sweep:
    """One turn of a scanner."""

    stamp: int
    fan: Fan
    ranges: FloatArray  # inf for no return, NaN for a beam that was not measured
    reach: float
    delays: FloatArray | None = None  # s from the stamp to each beam, where known
    duration: float = 0.0  # the longest delay
    blind: BoolArray | None = None  # beams without a return that may lie outside the view

    def points(self, beams: IntArray | BoolArray) -> ComplexArray:
        return self.ranges[beams] * self.fan.directions[beams]

    def returns(self) -> ComplexArray:
        return self.points(np.isfinite(self.ranges))

    def deskewed(self, motion: Motion) -> "Sweep":
        """As if taken all at once, by a scanner that in fact made `motion` during the sweep."""
        if self.delays is None or not motion.exceeds(0.01, 0.003):
            return self
        fan, ranges = self.fan, np.full(self.fan.count, np.nan)
        progress, layout = self.delays / self.duration, (fan.start, fan.step, fan.closed)
        _deskew(self.ranges, progress, float(self.reach), *layout, *motion, ranges)
        return Sweep(self.stamp, fan, ranges, self.reach)

    def view(self, pose: Pose) -> View:
        """What the sweep could see, for a scanner at `pose` that is level or upside down."""
        (xx, xy, _), (yx, yy, _), _ = pose.matrix.tolist()
        ranges = np.empty(len(self.ranges), np.float32)
        reach = _fill_free(self.ranges, float(self.reach), ranges)
        if self.blind is not None:
            ranges[self.blind] = 0.0
        if xx * yy >= xy * yx:
            start = math.atan2(yx - xy, xx + yy) + self.fan.start
        else:
            start = math.atan2(yx + xy, xx - yy) - self.fan.start - self.fan.span + self.fan.step
            ranges = ranges[::-1].copy()
        return View(pose.translation[:2], start, self.fan.step, ranges, reach)


def is_usable(scan: Scan) -> bool:
    """Whether the scan has beams, and angles that can be believed."""
    return (
        len(scan.ranges) > 0
        and abs(scan.angle_min) < 100
        and 1e-6 < abs(scan.angle_increment) <= math.pi
        and abs(scan.angle_increment) * (len(scan.ranges) - 1) < 2 * math.tau
    )


class SweepBuilder:
    """Joins the sectors of a sweep, and keeps the fan steady when the beam count wavers."""

    def __init__(self) -> None:
        self._fan: Fan | None = None
        self._sectors: list[Sweep] = []
        self._sent = False  # whether `_sectors` has gone out as a sweep
        self._short_sweeps = 0
        self._sends_infinity = False
        self._delays = np.zeros(0)

    def add(self, scan: Scan, settings: DetectorSettings) -> list[Sweep]:
        """The sweeps that `scan` completes."""
        sector = self._tidy(scan, settings)
        if len(self._sectors) == 1 and self._sectors[0].fan == sector.fan == self._fan:
            # The usual case: one message, one sweep.
            self._sectors, self._short_sweeps = [sector], 0
            return [sector]
        sweeps = []
        if not self._continues(sector.fan):
            if self._sectors:
                self._fit_fan()
            if self._sectors and not self._sent:
                sweeps.append(self._joined())
            self._sectors, self._sent = [], False
        self._sectors.append(sector)
        if self._fan is None:
            self._fan = sector.fan
        if not self._sent and self._covered() >= self._fan.span - sector.fan.span / 4:
            sweeps.append(self._joined())
            self._sent = True
        return sweeps

    def _tidy(self, scan: Scan, settings: DetectorSettings) -> Sweep:
        reach = float(min(settings.max_range, scan.range_max if scan.range_max > 0 else math.inf))
        nearest = float(max(settings.min_range, _ERROR_CODES, scan.range_min))
        with np.errstate(invalid="ignore"):  # some drivers send signalling NaNs
            ranges = np.array(scan.ranges, dtype=float)
        # Some drivers send range_max itself for no return.
        self._sends_infinity = _mark_silence(ranges, nearest, reach - 1e-4, self._sends_infinity)
        count, step = len(ranges), scan.angle_increment
        duration = scan.time_increment * (count - 1)
        delays = None
        if 1e-3 < duration <= _LONGEST_SWEEP:
            if len(self._delays) != count or self._delays[-1] != duration:
                self._delays = np.linspace(0.0, duration, count)
            delays = self._delays if step > 0 else self._delays[::-1]
        start = scan.angle_min if step > 0 else scan.angle_min + step * (count - 1)
        fan = Fan(float(start), float(abs(step)), count)
        if self._fan is not None and fan == self._fan:
            fan = self._fan  # which has its directions worked out
        ranges = ranges if step > 0 else ranges[::-1].copy()
        if fan.span > math.tau + fan.step / 2:  # -180 and +180 degrees are the same beam
            count = round(math.tau / fan.step)
            fan, ranges = Fan(start, fan.step, count), ranges[:count]
            delays = None if delays is None else delays[:count]
        return Sweep(scan.stamp, fan, ranges, reach, delays, 0.0 if delays is None else duration)

    def _continues(self, fan: Fan) -> bool:
        """Whether `fan` is a further sector of the sweep in hand."""
        if not self._sectors:
            return False
        first, last = self._sectors[0].fan, self._sectors[-1].fan
        if self._covered() + fan.span / 2 > math.tau:
            return False
        onwards = fan.start + fan.span / 4 > last.start + last.span and last.start >= first.start
        back = fan.start + fan.span * 3 / 4 < last.start and last.start <= first.start
        return onwards or back

    def _covered(self) -> float:
        return sum(sector.fan.span for sector in self._sectors)

    def _fit_fan(self) -> None:
        """Take up the fan of the finished sweep if it is wider, or has long been different."""
        fans = [sector.fan for sector in self._sectors]
        if self._fan is None or fans == [self._fan]:
            self._short_sweeps = 0
            return
        start, step = min(fan.start for fan in fans), fans[0].step
        span = min(max(fan.start + fan.span for fan in fans) - start, math.tau)
        turned = not self._fan.closed and abs(start - self._fan.start) > 0.1
        different = turned or span < 0.9 * self._fan.span or not 0.8 < step / self._fan.step < 1.25
        self._short_sweeps = self._short_sweeps + 1 if different else 0
        if span > self._fan.span + 3 * step or self._short_sweeps > 10:
            self._fan, self._short_sweeps = Fan(start, step, round(span / step)), 0

    def _joined(self) -> Sweep:
        fan, first = self._fan, self._sectors[0]
        assert fan is not None
        if first.fan == fan:
            return Sweep(first.stamp, fan, first.ranges, first.reach, first.delays, first.duration)
        ranges, delays = np.full(fan.count, np.nan), np.zeros(fan.count)
        for sector in self._sectors:
            beams = sector.fan.beams_at(fan.angles)
            covered = beams < sector.fan.count
            ranges[covered] = sector.ranges[beams[covered]]
            delays[covered] = (sector.stamp - first.stamp) / SECOND
            if sector.delays is not None:
                delays[covered] += sector.delays[beams[covered]]
        duration = float(delays.max())
        if delays.min() < 0 or not 0 < duration <= _LONGEST_SWEEP:
            return Sweep(first.stamp, fan, ranges, first.reach)
        return Sweep(first.stamp, fan, ranges, first.reach, delays, duration)


@compiled
def _mark_silence(ranges: FloatArray, nearest: float, farthest: float, sends_inf: bool) -> bool:
    """Write inf for no return and NaN for a fault. Returns whether the driver has ever sent inf.

    By REP 117, NaN and -inf are no sign of free space. But some drivers have no other way to say
    "no return".
    """
    all_faults = True
    for value in ranges:
        sends_inf |= value == math.inf
        all_faults &= not value > -math.inf
    for beam, value in enumerate(ranges):
        if not nearest <= value < farthest:
            is_fault = not value > -math.inf and (sends_inf or all_faults)
            ranges[beam] = math.nan if is_fault else math.inf
    return sends_inf


@compiled
def _fill_free(ranges: FloatArray, reach: float, free: FloatArray) -> float:
    """How far each beam saw, 0 if it was not measured. Returns `reach`, rounded as `free` is."""
    for beam, value in enumerate(ranges):
        free[beam] = min(value, reach) if value > 0 else 0.0
    return float(np.float32(reach))


@compiled
def _fill_nearest(ranges: FloatArray, reach: int, closed: bool, nearest: FloatArray) -> None:
    count = len(ranges)
    for beam in range(count):
        least = math.nan
        for other in range(beam - reach, beam + reach + 1):
            if 0 <= other < count or closed:
                value = ranges[other if 0 <= other < count else other % count]
                if value < least or math.isnan(least):
                    least = value
        nearest[beam] = least


@compiled
def _deskew(
    ranges: FloatArray,
    progress: FloatArray,
    reach: float,
    start: float,
    step: float,
    closed: bool,
    shift: complex,
    turn: float,
    result: FloatArray,
) -> None:
    count = len(ranges)
    for beam, length in enumerate(ranges):
        if math.isnan(length):
            continue
        angle = start + beam * step + turn * progress[beam]
        x = min(length, reach) * math.cos(angle) + shift.real * progress[beam]
        y = min(length, reach) * math.sin(angle) + shift.imag * progress[beam]
        distance = math.sqrt(x * x + y * y) if length < math.inf else math.inf
        target = int((math.atan2(y, x) - start + step / 2) % (2 * math.pi) / step)
        target = min(target, count - 1) if closed else target
        if target < count and not result[target] <= distance:
            result[target] = distance
