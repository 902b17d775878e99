"""Notices that a scanner has moved, from walkers that it and the others put in different places.

Twice a second, some of each scanner's walkers are paired with all of the others' that could be the
same person. Over the latest such pairs, mean shift finds the turn, shift and delay of the scanner
that make most of them coincide. A correction that helps in both halves of the window is steady.
Each scanner's own walls tell which of two has moved, and show a turn while nobody walks.
"""

import logging
import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, ComplexArray, FloatArray, as_points, as_rows
from trackflow_ros.base.detections import Detections
from trackflow_ros.calibration.walls import WallWatch
from trackflow_ros.numerics.neighbours import pairs_within

log = logging.getLogger(__name__)

_STEP = SECOND // 4  # a velocity is taken over one step, and every second step is compared
_LATE = 4  # steps that a comparison waits for slow sensors
_WINDOW = 40  # comparisons in which a scanner shared walkers: 20 s of them
_SAMPLES = 10  # of a scanner's walkers in each comparison
_SPEEDS = (0.4, 2.5)  # m/s; slower may be furniture, and faster cannot be followed by nearness
_LARGEST = 1.2  # m; the centre of a larger thing depends too much on the side it is seen from
_MOST_TURN = math.radians(15)  # searched for; wider, and scanners with no overlap match by chance
_MOST_SHIFT = 0.6  # m along the line of sight; wider, and companions pair with each other
_SAME_VELOCITY = 1.0  # m/s between two noisy measurements of one walker
_KERNELS = (0.3, 0.2, 0.15, 0.12, 0.12, 0.12)  # m; down to the scatter between two scanners
# What to expect of x, y (m), turn (rad), delay (s), and of how far before a person's centre this
# scanner and the others detect it (m).
_PRIORS = np.array([0.15, 0.15, math.radians(3), 0.1, 0.06, 0.06])
_INDEPENDENT = 30  # the most pairs in a window whose errors count as independent
_LEAST_GAIN = 3.0  # pairs that a correction must bring together in each half of the window
_ALARM_GAP = 0.15  # m between the scanners' walkers; about here, people begin to double
_ALARM_TURN = math.radians(1)  # alarms at half that gap, since it grows with the range
_LASTING = 0.5  # of the alarm's level; an alarm ends below it
_CLEARLY = 3  # times the evidence against any other scanner


class Drift(NamedTuple):
    """How a scanner differs from its mount, seen from above in the tracking frame."""

    sensor: str
    turn: float  # rad, counter-clockwise
    shift: float = 0.0  # m
    delay: float = 0.0  # s to add to its stamps
    gap: float | None = None  # m between its walkers and the others'; None if only walls tell
    or_else: tuple[str, ...] = ()  # sensors whose moving would explain it as well

    def __str__(self) -> str:
        amount = f"turned by {math.degrees(self.turn):+.1f} degrees"
        remedy = "Put it back, or run `trackflow calibrate`"
        if self.gap is None:
            return f"{self.sensor} has moved: its walls show that it has {amount}. {remedy}"
        amount += f" and shifted by {100 * self.shift:.0f} cm"
        if abs(self.delay) > _PRIORS[3] / 2:
            amount += f", and its clock is about {1000 * -self.delay:+.0f} ms off"
        gap = f"walkers {100 * self.gap:.0f} cm apart"
        if self.or_else:
            return (
                f"{self.sensor} and {' and '.join(self.or_else)} see {gap}, so one has moved; "
                f"if it is the first, it has {amount}. {remedy}"
            )
        return f"{self.sensor} has moved: it has {amount}, so the scanners see {gap}. {remedy}"


class DriftMonitor:
    """Give `add` the detections of all sensors. It logs a warning as each `drift` begins.

    Only sensors that report a view take part, and only walkers that two of them see.
    """

    def __init__(self) -> None:
        self.drift: Drift | None = None  # while it lasts
        self.alarms: deque[dict[str, Any]] = deque(maxlen=100)  # each onset, for a summary
        self._scanners: dict[str, _Scanner] = {}
        self._waiting: dict[int, dict[str, _Sightings]] = {}
        self._comparisons = 0

    def add(self, detections: Detections) -> None:
        if detections.view is None:
            return
        if detections.sensor not in self._scanners:
            self._scanners[detections.sensor] = _Scanner()
        if len(self._scanners) < 2:
            return
        step = detections.stamp // _STEP
        if (sightings := self._scanners[detections.sensor].take(detections)) is not None:
            self._waiting.setdefault(step, {})[detections.sensor] = sightings
        for due in sorted(each for each in self._waiting if abs(each - step) > _LATE):
            self._compare(self._waiting.pop(due))
            self._judge(detections.stamp)

    def _compare(self, sightings: dict[str, "_Sightings"]) -> None:
        for name, own in sightings.items():
            if others := [each for other, each in sightings.items() if other != name]:
                pooled = _Sightings(*map(np.concatenate, zip(*others, strict=True)))
                pairs = _pairs(own, pooled, self._comparisons)
                if pairs.size:
                    self._scanners[name].pairs.append(pairs)
        self._comparisons += 1

    def _judge(self, stamp: int) -> None:
        """One scanner a time, which keeps the work even."""
        name = list(self._scanners)[self._comparisons % len(self._scanners)]
        scanner = self._scanners[name]
        fit = scanner.fit(name)
        if self.drift is None:
            if self._turned_alone(scanner):
                self.drift = Drift(name, scanner.walls.turn)
            elif fit and fit.steady and fit.excess > 1:
                self.drift = self._blame()
            if self.drift:
                self.alarms.append({"t": stamp / SECOND, **self.drift._asdict()})
                log.warning("%s", self.drift)
        elif self.drift.sensor == name:
            if fit and fit.excess > _LASTING:
                self.drift = fit.drift._replace(or_else=self.drift.or_else)
            elif fit or (self.drift.gap is None and not scanner.walls.turn):
                self.drift = None
                for each in self._scanners.values():
                    each.pairs.clear()
                    each.walls.accept()

    def _turned_alone(self, scanner: "_Scanner") -> bool:
        """A rig that is turned as a whole still agrees with itself."""
        others_rest = any(each.walls.at_rest for each in self._scanners.values())
        return abs(scanner.walls.turn) > _ALARM_TURN and others_rest

    def _blame(self) -> Drift | None:
        """Of the scanners that disagree, the one whose walls moved, or that need move least."""
        most = max(scanner.walls.change for scanner in self._scanners.values())
        fits = [
            scanner.fit(name)
            for name, scanner in self._scanners.items()
            if _CLEARLY * scanner.walls.change >= most
        ]
        suspects = [fit for fit in fits if fit and fit.excess > _LASTING]
        # Moving a bystander onto the culprit parts it from the rest, and so gains less.
        best = max((fit.gain for fit in suspects), default=0.0)
        suspects = [fit for fit in suspects if 2 * fit.gain > best]
        if not suspects:
            return None
        first, *others = sorted(suspects, key=lambda fit: fit.surprise)
        alike = [fit.drift.sensor for fit in others if fit.surprise < _CLEARLY * first.surprise]
        return first.drift._replace(or_else=tuple(alike))


class _Sightings(NamedTuple):
    points: ComplexArray
    velocities: ComplexArray
    sights: ComplexArray  # from the scanner to each point


@dataclass(frozen=True)
class _Fit:
    drift: Drift
    steady: bool
    gain: float  # the share of its coinciding pairs that are owed to the correction
    surprise: float  # the correction's squared size, measured by `_PRIORS`

    @property
    def excess(self) -> float:
        """The disagreement, as a multiple of what raises the alarm."""
        gap = (self.drift.gap or 0.0) / _ALARM_GAP
        return max(gap, min(2 * gap, abs(self.drift.turn) / _ALARM_TURN))


class _Scanner:
    """One scanner's latest message, pairs and walls."""

    def __init__(self) -> None:
        self.pairs: deque[ComplexArray] = deque(maxlen=_WINDOW)
        self.walls = WallWatch()
        self._stamp, self._points = 0, np.zeros(0, dtype=complex)

    def take(self, found: Detections) -> _Sightings | None:
        """The walkers at the start of the step, if `found` opens one that is compared."""
        step, earlier_step = found.stamp // _STEP, self._stamp // _STEP
        if step == earlier_step or found.view is None:
            return None
        turn = self.walls.turn
        self.walls.add(found.view)
        if abs(self.walls.turn - turn) > _ALARM_TURN / 2:
            self.pairs.clear()  # they are of the pose before
        usable = np.isfinite(found.positions).all(axis=1) & (found.sizes[:, 0] < _LARGEST)
        points, before = as_points(found.positions[usable]), self._points
        elapsed = (found.stamp - self._stamp) / SECOND
        self._stamp, self._points = found.stamp, points
        if step % 2:
            return None
        if step != earlier_step + 1 or not (len(points) and len(before)):
            return _Sightings(*np.zeros((3, 0), dtype=complex))
        rows, earlier = pairs_within(as_rows(points), _SPEEDS[1] * elapsed, as_rows(before))
        moves = points[rows] - before[earlier]
        order = np.lexsort((np.abs(moves), rows))
        nearest = order[np.diff(rows[order], prepend=-1) > 0]
        walks = nearest[np.abs(moves[nearest]) > _SPEEDS[0] * elapsed]
        velocities = moves[walks] / elapsed
        points = points[rows[walks]] - velocities * (found.stamp % _STEP / SECOND)
        return _Sightings(points, velocities, points - complex(*found.view.origin))

    def fit(self, name: str) -> _Fit | None:
        """The correction that makes most pairs coincide; None while too few do."""
        if len(self.pairs) < _WINDOW // 2:
            return None
        sights, targets, velocities, other_sights = np.hstack(self.pairs)
        ones, units = np.ones(len(sights)), np.exp(1j * np.angle([sights, other_sights]))
        slopes = np.column_stack([ones, 1j * ones, 1j * sights, -velocities, units[0], -units[1]])
        # The turn enters linearly, so its large part is taken out of the targets first.
        turns = np.linspace(-_MOST_TURN, _MOST_TURN, 31)
        gaps = targets * np.exp(-1j * turns[:, None]) - sights
        start = int(_closeness(gaps, _KERNELS[0]).sum(axis=1).argmax())
        large = np.array([0, 0, turns[start], 0, 0, 0])
        values, weights = _mean_shift(gaps[start], slopes, -large, _PRIORS)
        if weights.sum() < 2 * _LEAST_GAIN:
            return None
        values += large
        moves = slopes[:, :4] @ values[:4]
        # Against the best that the depths alone can do, with the scanner where it should be.
        gains = weights - _mean_shift(targets - sights, slopes[:, 4:], np.zeros(2), _PRIORS[4:])[1]
        middle = sum(each.shape[1] for each in [*self.pairs][: len(self.pairs) // 2])
        steady = len(self.pairs) == _WINDOW and all(
            half.sum() > _LEAST_GAIN for half in (gains[:middle], gains[middle:])
        )
        x, y, turn, delay = values[:4].tolist()
        gap = math.sqrt(np.average(np.abs(moves) ** 2, weights=weights))
        surprise = float(((values / _PRIORS)[:4] ** 2).sum())
        drift = Drift(name, turn, math.hypot(x, y), delay, gap)
        return _Fit(drift, steady, float(gains.sum() / weights.sum()), surprise)


def _pairs(own: _Sightings, others: _Sightings, turn_of: int) -> ComplexArray:
    """A column for each pair: both points from the own scanner, the velocity, the other's sight."""
    stride = len(own.points) // (_SAMPLES + 1) + 1
    points, velocities, sights = (column[turn_of % stride :: stride, None] for column in own)
    targets = others.points - (points - sights)
    near = np.abs(np.abs(targets) - np.abs(sights)) < _MOST_SHIFT
    near &= np.abs(targets - sights) < _MOST_SHIFT + _MOST_TURN * np.abs(sights)
    rows, columns = np.nonzero(near & (np.abs(others.velocities - velocities) < _SAME_VELOCITY))
    mean_velocities = (velocities[rows, 0] + others.velocities[columns]) / 2
    return np.array(
        [sights[rows, 0], targets[rows, columns], mean_velocities, others.sights[columns]]
    )


def _mean_shift(
    gaps: ComplexArray, slopes: ComplexArray, expected: FloatArray, priors: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The values near zero whose `slopes` close the most `gaps`, and how well each is closed."""
    values: FloatArray = np.zeros(len(priors))
    for kernel in _KERNELS:
        weights = _closeness(gaps - slopes @ values, kernel)
        weighted = (
            slopes.conj().T * weights / max(1, weights.sum() / _INDEPENDENT) / _KERNELS[-1] ** 2
        )
        information = (weighted @ slopes).real + np.diag(priors**-2)
        values = np.linalg.solve(information, (weighted @ gaps).real + expected / priors**2)
    return values, weights


def _closeness(gaps: ComplexArray, kernel: float) -> FloatArray:
    return np.asarray(np.exp((gaps.real**2 + gaps.imag**2) / (-2 * kernel**2)))
