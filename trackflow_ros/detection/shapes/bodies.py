"""Objects found in one sweep, and a short memory of them."""

import cmath
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.plane import Motion
from trackflow_ros.numerics.compiling import compiled

_FORGET_AFTER = 1.0  # s unseen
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

    def select(self, which: BoolArray) -> "Bodies":
        kept = which[self.owners]
        owners = (which.cumsum() - 1)[self.owners[kept]]
        return Bodies(
            self.centres[which],
            self.covariances[which],
            self.sizes[which],
            self.log_odds[which],
            self.beams[kept],
            owners,
        )

    def mean(self, of_beams: np.ndarray) -> FloatArray:
        """The mean, over each body's returns, of a value for each beam of the sweep."""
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

    def __init__(self, traits: np.ndarray) -> None:
        self.positions: ComplexArray = np.zeros(0, complex)
        self.velocities: ComplexArray = np.zeros(0, complex)
        self.ages: FloatArray = np.zeros(0)  # s from the first sighting to the last
        self.traits = traits  # a row for each body; none at first
        self.unseen: FloatArray = np.zeros(0)

    def __len__(self) -> int:
        return len(self.positions)

    def advance(self, elapsed: float, motion: Motion) -> None:
        """Let time pass, in which `motion` took the old scan plane into the new one."""
        self.positions = self.positions + elapsed * self.velocities
        self.unseen += elapsed
        if motion != Motion():
            self.positions = motion.apply(self.positions)
            self.velocities = self.velocities * cmath.rect(1, motion.turn)

    def match(self, centres: ComplexArray, gate: float) -> IntArray:
        """The remembered body of each centre, or -1. Each goes to its nearest centre alone."""
        matches, winners = np.full(len(centres), -1), np.full(len(self), -1)
        _match(centres, self.positions, gate, matches, winners)
        return matches

    def update(self, centres: ComplexArray, matches: IntArray, traits: np.ndarray) -> FloatArray:
        """Make this sweep's bodies the first rows, and keep those lately seen behind them.

        Returns how far each lay from where it was expected.
        """
        known = (matches >= 0).nonzero()[0]
        rows = matches[known]
        unseen = self.unseen[rows]
        ages, velocities = np.zeros(len(centres)), np.zeros(len(centres), complex)
        ages[known] = age = self.ages[rows] + unseen
        surprise = centres[known] - self.positions[rows]
        velocities[known] = self.velocities[rows] + surprise / np.minimum(age + 0.05, _TRAIT_TIME)
        jumps = np.zeros(len(centres))
        jumps[known] = np.abs(surprise)
        kept = self.unseen < _FORGET_AFTER
        kept[rows] = False
        kept_rows = kept.nonzero()[0]
        self.positions = np.concatenate((centres, self.positions[kept_rows]))
        self.velocities = np.concatenate((velocities, self.velocities[kept_rows]))
        self.ages = np.concatenate((ages, self.ages[kept_rows]))
        self.traits = np.concatenate((traits, self.traits[kept_rows]))
        self.unseen = np.concatenate((np.zeros(len(centres)), self.unseen[kept_rows]))
        return jumps


@compiled
def _match(
    centres: ComplexArray, places: ComplexArray, gate: float, matches: IntArray, winners: IntArray
) -> None:
    for row, centre in enumerate(centres):
        nearest, least = -1, gate**2
        for other, place in enumerate(places):
            square = (place - centre).real ** 2 + (place - centre).imag ** 2
            if square <= least:
                nearest, least = other, square
        if nearest < 0:
            continue
        rival = winners[nearest]
        if rival < 0 or least < abs(centres[rival] - places[nearest]) ** 2:
            if rival >= 0:
                matches[rival] = -1
            matches[row], winners[nearest] = nearest, row
