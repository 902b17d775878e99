"""Objects found in one sweep, and a short memory of them."""

import cmath
from typing import Any, NamedTuple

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
        if np.count_nonzero(which) == len(which):
            return self
        rows, kept = which.nonzero()[0], which[self.owners]
        columns = (column.take(rows, 0) for column in self[:4])
        return Bodies._make((*columns, self.beams[kept], rows.searchsorted(self.owners[kept])))

    def first(self, bodies: int, beams: int) -> "Bodies":
        columns = (column[:bodies] for column in self[:4])
        return Bodies._make((*columns, self.beams[:beams], self.owners[:beams]))

    def mean(self, of_beams: np.ndarray) -> FloatArray:
        """The mean, over each body's returns, of a value for each beam of the sweep."""
        return np.bincount(self.owners, of_beams[self.beams]) / np.bincount(self.owners)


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
        room = len(centres) + len(self)
        state: list[Any] = [np.zeros(room, kind) for kind in (complex, complex, float, float)]
        jumps, kept = np.zeros(len(centres)), self.unseen < _FORGET_AFTER
        old = self.positions, self.velocities, self.ages, self.unseen
        count = _renew(centres, matches, *old, kept, jumps, *state)
        self.positions, self.velocities, self.ages, self.unseen = (each[:count] for each in state)
        self.traits = np.concatenate((traits, self.traits.compress(kept, 0)))
        return jumps


@compiled
def _renew(
    centres: ComplexArray,
    matches: IntArray,
    positions: ComplexArray,
    velocities: ComplexArray,
    ages: FloatArray,
    unseen: FloatArray,
    kept: BoolArray,
    jumps: FloatArray,
    new_positions: ComplexArray,
    new_velocities: ComplexArray,
    new_ages: FloatArray,
    new_unseen: FloatArray,
) -> int:
    """Writes the new rows, and says how many. An old row that is matched is no longer `kept`."""
    for row, old in enumerate(matches):
        new_positions[row] = centres[row]
        if old >= 0:
            new_ages[row], surprise = ages[old] + unseen[old], centres[row] - positions[old]
            gain = 1 / min(new_ages[row] + 0.05, _TRAIT_TIME)
            new_velocities[row], jumps[row] = velocities[old] + surprise * gain, abs(surprise)
            kept[old] = False
    row = len(centres)
    for old in range(len(kept)):
        if kept[old]:
            new_positions[row], new_velocities[row] = positions[old], velocities[old]
            new_ages[row], new_unseen[row] = ages[old], unseen[old]
            row += 1
    return row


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
