"""The background of a scanner at rest: for each beam, the farthest surface that stays."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.detection.inputs.sweep import Fan
from trackflow_ros.detection.settings import DetectorSettings

_OPEN = 1e6  # m; stands for "no return" where infinity would spoil the arithmetic
_WARM_UP = 0.5  # s during which any return beats none
_LEARNING_PERIOD = 0.09  # s; a faster scanner teaches nothing more, and learning costs time
_FULL_TRUST = 10.0  # s without a return before an old surface is taken to have gone
_SEEN_THROUGH = 10.0  # a return from behind a surface says this much more than silence does
_FLICKER_MEMORY = 30.0  # s


class FixedBackground:
    """Each beam has a surface, and a candidate in front of it.

    The surface gives way when the beam keeps passing through it: it was someone who has left. The
    candidate takes its place after standing for `absorb_time`: it is moved furniture. A candidate
    that comes and goes at one range is an edge, a thin pole or a dark surface, and is ignored.
    """

    def __init__(self, fan: Fan) -> None:
        self._fan = fan
        self.age = 0.0
        self._unlearned = _LEARNING_PERIOD
        self._surface = np.full(fan.count, _OPEN)
        self._trust = np.zeros(fan.count)  # s
        self._proven = np.zeros(fan.count, dtype=bool)  # the surface has had full trust
        self._former = np.full(fan.count, -_OPEN)  # a proven surface that went: an open door
        self._noise = np.full(fan.count, 0.01)  # m; mean absolute deviation from the surface
        self._candidate = np.zeros(fan.count)
        self._stood = np.zeros(fan.count)  # s for which the candidate was hit
        self._missed = np.zeros(fan.count)  # s for which it was seen through
        self._absent = np.zeros(fan.count)  # the same, since its last hit
        self._comebacks = np.zeros(fan.count)
        self._limit: FloatArray = np.zeros(fan.count)  # nearer returns are foreground
        self._flicker = np.full(fan.count, -_OPEN)  # the range to ignore
        self._tolerance = np.zeros(fan.count)

    def foreground(self, ranges: FloatArray) -> BoolArray:
        return (ranges < self._limit) & (np.abs(ranges - self._flicker) > self._tolerance)

    def surfaces(self) -> FloatArray:
        """The range of the background along each beam; inf where there is none."""
        return np.where(self._surface < _OPEN, self._surface, np.inf)

    def changes(self, ranges: FloatArray) -> tuple[float, float]:
        """The shares of the returns that lie in front of a known surface, and behind it."""
        offsets = (ranges - self._surface)[(ranges < _OPEN) & (self._surface < _OPEN)]
        count = max(len(offsets), 1)
        return np.count_nonzero(offsets < -0.1) / count, np.count_nonzero(offsets > 0.1) / count

    def is_due(self, elapsed: float) -> bool:
        """Whether a sweep `elapsed` seconds after the last will be learned from."""
        return self._unlearned + elapsed >= _LEARNING_PERIOD

    def learn(self, ranges: FloatArray, elapsed: float, settings: DetectorSettings) -> None:
        """Take in a sweep, `elapsed` seconds after the last. NaN says nothing of a surface."""
        self.age += elapsed
        self._unlearned += elapsed
        if self._unlearned < _LEARNING_PERIOD:
            return
        step, self._unlearned = self._unlearned, 0.0
        ranges = np.where(self._surface == _OPEN, np.fmin(ranges, _OPEN), np.minimum(ranges, _OPEN))
        if self.age <= _WARM_UP:
            first_return = (self._surface == _OPEN) & (ranges < _OPEN)
            self._surface[first_return] = ranges[first_return]
        self._tolerance = np.maximum(5 * self._noise, settings.background_margin)
        self._learn_surface(ranges, step)
        self._learn_candidate(ranges, step, settings.absorb_time)
        # A beam that grazes an edge hits now this side of it, now the other.
        self._limit = self._fan.nearest_around(self._surface - self._tolerance)

    def _learn_surface(self, ranges: FloatArray, step: float) -> None:
        offset = ranges - self._surface
        hit = np.abs(offset) <= self._tolerance
        behind = offset > self._tolerance
        error = np.where(hit, offset, 0.0)
        self._surface += max(0.02, step / (self.age + step)) * error
        self._noise += 0.05 * hit * (np.abs(error) - self._noise)
        doubt = behind * np.where(ranges < _OPEN, _SEEN_THROUGH, 1.0)
        self._trust = np.minimum(self._trust + step * (hit - doubt), _FULL_TRUST)
        self._proven |= self._trust == _FULL_TRUST
        gone = np.flatnonzero(self._trust < 0)
        if len(gone):
            proven = gone[self._proven[gone]]
            self._former[proven], self._proven[proven] = self._surface[proven], False
            # If it only flickers it will be back, and is then known at once.
            self._restart_candidate(gone, self._surface[gone])
            self._comebacks[gone] = 1.0
            self._surface[gone] = ranges[gone]
            self._trust[gone] = 0.0

    def _learn_candidate(self, ranges: FloatArray, step: float, absorb_time: float) -> None:
        offset = ranges - self._candidate
        close = 0.6 * self._tolerance + 0.01 * self._candidate
        hit, behind = np.abs(offset) <= close, offset > close
        self._comebacks += hit & (self._absent > 0)
        self._stood += step * hit
        self._missed += step * behind
        self._absent = np.where(hit, 0.0, self._absent + step * behind)
        self._candidate += np.where(hit, 0.1 * offset, 0.0)
        flickers = (
            (self._comebacks >= 2)
            & (self._missed > 0.3 * self._stood)
            & (self._absent < _FLICKER_MEMORY)
        )
        self._flicker = np.where(flickers, self._candidate, -_OPEN)
        # Someone who passes in front must not make the beam forget what has stood there.
        held = flickers | (self._stood > 1.0 + 10 * self._absent)
        fresh = (ranges < self._surface - self._tolerance) & ~(hit | held)
        fresh = np.flatnonzero(fresh | (self._absent > _FLICKER_MEMORY))
        self._restart_candidate(fresh, ranges[fresh])
        # Silence that never earned trust was a drop-out, not open space.
        expected = (self._surface == _OPEN) & (self._trust < _WARM_UP)
        expected |= np.abs(self._candidate - self._former) < close
        patience = np.where(expected, _WARM_UP, absorb_time)
        settled = np.flatnonzero((self._stood > patience) & ~flickers)
        if len(settled):
            self._surface[settled] = self._candidate[settled]
            self._trust[settled] = _FULL_TRUST
            self._restart_candidate(settled, np.zeros(len(settled)))

    def _restart_candidate(self, beams: np.ndarray, ranges: FloatArray) -> None:
        self._candidate[beams] = np.where(ranges < _OPEN, ranges, 0.0)
        self._stood[beams] = self._missed[beams] = self._absent[beams] = 0.0
        self._comebacks[beams] = 0.0
