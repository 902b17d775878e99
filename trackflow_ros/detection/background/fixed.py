"""The background of a scanner at rest: a histogram of each beam's ranges."""

import math

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.detection.background.occupancy import Occupancy
from trackflow_ros.detection.inputs.sweep import Fan
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.numerics.compiling import compiled

# Bins are 4 cm wide at the scanner and twice that at 6 m, as range errors grow.
_BIN_WIDTH, _DOUBLED_AT = 0.04, 6.0
_LEARNING_PERIOD = 0.09  # s; a faster scanner teaches nothing more, and learning costs time
_WARM_UP = 0.5  # s in which a surface that missed its first sweeps still counts as always there
_MEMORY = 2.5  # in `absorb_time`s; a beam's counts are then halved, and still say "absorbed"
_PATIENCE = 5.0  # in `absorb_time`s, for someone who walked to where they stand
_SWAY = 0.15  # m
_COVERED = 0.3  # of the known surfaces; when more fall silent at once, the scanner is covered
_WIDEST_HOP = math.radians(8.0)  # of a cheap scanner's zero direction
_SIGN_OF_A_HOP = 0.02  # of the returns lie behind all earlier ones, which no passer-by can cause
_HOP_GAIN = 0.05  # of the returns must fit better before a hop is believed
_RESTLESS = 3  # hops after which each sweep is turned to fit, or small ones would blur the past


class FixedBackground:
    """Counts where each beam has ended, so a beam may have any number of lasting ranges.

    Something that stays in front of the background is not counted, and so remains foreground,
    until it has stood for `absorb_time`. What comes and goes at one range is counted each time,
    unless it is a part of someone.
    """

    def __init__(self, fan: Fan, reach: float) -> None:
        self.age = 0.0
        self.surfaces = np.full(fan.count, np.inf)  # each beam's usual range
        self._fan = fan
        self._unlearned = _LEARNING_PERIOD
        self._lessons = self._hops = 0
        self._silent_bin = _bin(float(reach)) + 2
        # Column k counts the looks that ended in bin k or beyond; the last, those with no return.
        self._beyond = np.zeros((fan.count, self._silent_bin + 1), dtype=np.float32)
        self._previous = np.full(fan.count, np.inf)
        self._stood = np.zeros(fan.count)  # s for which each beam has shown foreground
        self._people = np.full(fan.count, np.nan)  # ranges at which walkers have stopped
        self._covered_for = 0.0

    def occupancy(self, ranges: FloatArray, settings: DetectorSettings) -> Occupancy:
        """A beam on an edge hits now this side, now the other, so its neighbours count too."""
        known = Occupancy.unknown(self._fan.count)
        margin = 0.6 * settings.background_margin  # the bins add the rest
        looks = self._looks_in(settings.absorb_time)
        _look_up(self._beyond, self._fan.closed, ranges, margin, looks, *known)
        return known

    def is_due(self, elapsed: float) -> bool:
        """Whether a sweep `elapsed` seconds after the last will be learned from."""
        return self._unlearned + elapsed >= _LEARNING_PERIOD

    def learn(
        self, ranges: FloatArray, known: Occupancy, elapsed: float, settings: DetectorSettings
    ) -> None:
        """Take in a sweep, `elapsed` seconds after the last. NaN says nothing."""
        self.age += elapsed
        self._unlearned += elapsed
        if self._unlearned < _LEARNING_PERIOD:
            return
        step, self._unlearned = self._unlearned, 0.0
        self._lessons += 1
        looks, young = self._looks_in(settings.absorb_time), self.age <= _WARM_UP
        limits = float(settings.background_margin), float(settings.absorb_time), looks
        seen = ranges, known.hit, known.foreground(), self.on_people(ranges), self._previous
        state = self._beyond, self._people, self._stood, self.surfaces
        _learn(*seen, step, young, self._lessons == 1, *limits, *state)
        self._previous = ranges

    def on_people(self, ranges: FloatArray) -> BoolArray:
        """Which returns lie where `mark_people` put someone, who has not been seen to leave."""
        return np.asarray(np.abs(ranges - self._fan.nearest_around(self._people)) < _SWAY)

    def mark_people(self, ranges: FloatArray, beams: IntArray) -> None:
        self._people[beams] = ranges[beams]

    def covered(self, ranges: FloatArray, elapsed: float, absorb_time: float) -> BoolArray | None:
        """The beams whose silence is a cover's doing, not open space; None if there is no cover."""
        known = self.surfaces < np.inf
        lost = known & (ranges == np.inf)
        if np.count_nonzero(lost) <= _COVERED * np.count_nonzero(known):
            self._covered_for = 0.0
            return None
        self._covered_for += elapsed
        if self._covered_for > absorb_time:  # those surfaces have gone for good
            self.surfaces[lost] = np.inf
        return lost

    def changes(self, ranges: FloatArray) -> tuple[float, float]:
        """The shares of the returns that lie in front of the usual surface, and behind it."""
        both = (ranges < np.inf) & (self.surfaces < np.inf)
        offsets = ranges[both] - self.surfaces[both]
        count = max(len(offsets), 1)
        return np.count_nonzero(offsets < -0.1) / count, np.count_nonzero(offsets > 0.1) / count

    def hop(self, ranges: FloatArray, known: Occupancy, margin: float) -> int:
        """By how many beams the sweep must be turned to lie on the background; mostly 0."""
        returns = np.count_nonzero(ranges < np.inf)
        explained = np.count_nonzero(known.hit + known.through + known.silent)
        restless = self._hops >= _RESTLESS
        if not self._lessons or not (restless or returns - explained > _SIGN_OF_A_HOP * returns):
            return 0
        widest = min(int(_WIDEST_HOP / self._fan.step), self._fan.count // 4)
        beams = np.flatnonzero(ranges < np.inf)[:: 1 + returns // 200]
        hops = np.arange(-widest, widest + 1)
        surfaces = self.surfaces.take(beams + hops[:, None], mode="wrap")
        fits = np.maximum(1 - np.abs(surfaces - ranges[beams]) / margin, 0).mean(axis=1)
        best = fits.argmax()
        # Any other motion is also helped by some turn, but then most returns still do not fit.
        found = bool(fits[best] > max(fits[widest] + _HOP_GAIN * (not restless), 0.5))
        self._hops += found
        return int(hops[best]) * found

    def _looks_in(self, seconds: float) -> float:
        return seconds * max(self._lessons - 1, 1) / max(self.age, _LEARNING_PERIOD)


@compiled
def _bin(distance: float) -> int:
    return int(math.log(1 + distance / _DOUBLED_AT) * (_DOUBLED_AT / _BIN_WIDTH))


@compiled
def _look_up(
    beyond: FloatArray,
    closed: bool,
    ranges: FloatArray,
    margin: float,
    absorbing_looks: float,
    hit: FloatArray,
    through: FloatArray,
    silent: FloatArray,
    absorbed: BoolArray,
) -> None:
    count, silent_bin = len(ranges), beyond.shape[1] - 1
    for beam, distance in enumerate(ranges):
        if not distance < math.inf:
            continue
        near = min(_bin(max(distance - margin, 0.0)), silent_bin - 1)
        far = min(_bin(distance + margin), silent_bin - 1) + 1
        free = 1.0
        for side in range(beam - 1, beam + 2):
            row = side if 0 <= side < count else side % count if closed else beam
            looks = max(beyond[row, 0], 1.0)
            hit[beam] = max(hit[beam], (beyond[row, near] - beyond[row, far]) / looks)
            free = min(free, beyond[row, far] / looks)
        looks = max(beyond[beam, 0], 1.0)
        silent[beam] = min(beyond[beam, silent_bin] / looks, free)
        through[beam] = free - silent[beam]
        absorbed[beam] = looks >= absorbing_looks and hit[beam] > 0.5


@compiled
def _learn(
    ranges: FloatArray,
    hit: FloatArray,
    foreground: BoolArray,
    on_people: BoolArray,
    previous: FloatArray,
    step: float,
    young: bool,
    first: bool,
    margin: float,
    absorb_time: float,
    absorbing_looks: float,
    beyond: FloatArray,
    people: FloatArray,
    stood: FloatArray,
    surfaces: FloatArray,
) -> None:
    silent_bin = beyond.shape[1] - 1
    for beam, distance in enumerate(ranges):
        stays = foreground[beam] and abs(distance - previous[beam]) < margin and not young
        stays = stays or on_people[beam]
        waited = step / _PATIENCE if on_people[beam] else step
        stood[beam] = stood[beam] + waited if foreground[beam] else 0.0
        settled = stays and stood[beam] > absorb_time
        if settled or distance > people[beam] + _SWAY:
            people[beam] = math.nan
        usual = distance < math.inf and (hit[beam] > 0.5 or first)
        if usual and abs(distance - surfaces[beam]) > margin:
            surfaces[beam] = distance
        if math.isnan(distance) or (stays and not settled):
            continue
        row = beyond[beam]
        last = min(_bin(distance), silent_bin - 1) if distance < math.inf else silent_bin
        # What has settled outvotes all that the beam has seen before.
        weight = np.float32(absorbing_looks + 2 * row[0] if settled else 1.0)
        for column in range(last + 1):
            row[column] += weight
        if row[0] > _MEMORY * absorbing_looks:
            for column in range(silent_bin + 1):
                row[column] /= 2
