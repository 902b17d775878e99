"""Objects found in one sweep, and a short memory of them."""

import cmath
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.plane import Motion, squared_distances

UNPROVED = -0.5  # log-odds of what is worth following, but not yet worth reporting
_FORGET_AFTER = 0.7  # s unseen
_TRAIT_TIME = 0.5  # s over which velocity is averaged


class Bodies(NamedTuple):
    """Objects in the scan plane, with the scanner at the origin."""

    centres: ComplexArray
    covariances: FloatArray  # (n, 2, 2)
    sizes: FloatArray  # (n, 2)
    log_odds: FloatArray  # of being a real object
    beams: IntArray  # the beams that hit them
    owners: IntArray  # the body that each of those beams hit

    @classmethod
    def none(cls) -> "Bodies":
        beams = np.zeros(0, dtype=np.intp)
        return cls(
            np.zeros(0, complex), np.zeros((0, 2, 2)), np.zeros((0, 2)), np.zeros(0), beams, beams
        )

    def share(self, of_beams: BoolArray) -> FloatArray:
        """The share of each body's returns that came from the given beams."""
        return np.bincount(self.owners, of_beams[self.beams]) / np.bincount(self.owners)

    def middle_beams(self) -> IntArray:
        """One beam of each body, from the middle of its outline."""
        counts = np.bincount(self.owners)
        by_body = self.owners.argsort(kind="stable")
        return np.asarray(self.beams[by_body[counts.cumsum() - (counts + 1) // 2]])


class Memory:
    """Where the last second's bodies should be now, and what was learned of their shape.

    It stands in for feedback from the tracker, whose timing would make live runs differ.
    """

    def __init__(self, traits: DTypeLike) -> None:
        self.positions: ComplexArray = np.zeros(0, complex)
        self.velocities: ComplexArray = np.zeros(0, complex)
        self.ages: FloatArray = np.zeros(0)  # s from the first sighting to the last
        self.traits = np.zeros(0, traits)
        self._unseen: FloatArray = np.zeros(0)

    def __len__(self) -> int:
        return len(self.positions)

    def advance(self, elapsed: float, motion: Motion | None) -> None:
        """Let time pass, in which `motion` took the old scan plane into the new one."""
        self.positions = self.positions + elapsed * self.velocities
        self._unseen += elapsed
        if motion is not None:
            self.positions = motion.apply(self.positions)
            self.velocities = self.velocities * cmath.rect(1, motion.turn)

    def under_way(self, count: int) -> BoolArray:
        """Which of the first `count` bodies have been moving for more than a moment."""
        ages = np.minimum(self.ages[:count], 0.5)
        return np.asarray((np.abs(self.velocities[:count]) * ages > 0.2) & (ages > 0.25))

    def recall(self, points: ComplexArray, gate: float) -> IntArray:
        """The remembered body nearest to each point; -1 where none is within `gate`."""
        if not len(self):
            return np.full(len(points), -1)
        squares = squared_distances(points, self.positions)
        nearest = squares.argmin(axis=1)
        nearest[squares[np.arange(len(points)), nearest] > gate**2] = -1
        return nearest

    def match(self, centres: ComplexArray, gate: float) -> IntArray:
        """As `recall`, but a remembered body goes to its nearest centre alone."""
        nearest = self.recall(centres, gate)
        known = (nearest >= 0).nonzero()[0]
        rows = nearest[known]
        farthest_first = (-np.abs(centres[known] - self.positions[rows])).argsort()
        winners = np.empty(len(self), dtype=np.intp)
        winners[rows[farthest_first]] = known[farthest_first]  # the nearest is written last
        nearest[known[winners[rows] != known]] = -1
        return nearest

    def update(self, centres: ComplexArray, matches: IntArray, traits: np.ndarray) -> FloatArray:
        """Make this sweep's bodies the first rows, and keep those lately seen behind them.

        Returns how far each lay from where it was expected.
        """
        known = (matches >= 0).nonzero()[0]
        rows = matches[known]
        unseen = self._unseen[rows]
        ages, velocities = np.zeros(len(centres)), np.zeros(len(centres), complex)
        ages[known] = age = self.ages[rows] + unseen
        surprise = centres[known] - self.positions[rows]
        velocities[known] = self.velocities[rows] + surprise / np.minimum(age + 0.05, _TRAIT_TIME)
        jumps = np.zeros(len(centres))
        jumps[known] = np.abs(surprise)
        kept = self._unseen < _FORGET_AFTER
        kept[rows] = False
        kept_rows = kept.nonzero()[0]
        self.positions = np.concatenate((centres, self.positions[kept_rows]))
        self.velocities = np.concatenate((velocities, self.velocities[kept_rows]))
        self.ages = np.concatenate((ages, self.ages[kept_rows]))
        self.traits = np.concatenate((traits, self.traits[kept_rows]))
        self._unseen = np.concatenate((np.zeros(len(centres)), self._unseen[kept_rows]))
        return jumps
