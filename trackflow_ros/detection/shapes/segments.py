"""Runs of neighbouring returns that lie on one surface."""

import math
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.inputs.sweep import Fan
from trackflow_ros.numerics.compiling import compiled

_SLANT = 1.5  # returns on a surface seen at a slant lie this many beam spacings apart


class Segments(NamedTuple):
    """Returns in beam order; segment `i` is `counts[i]` of them from `starts[i]`."""

    beams: IntArray
    points: ComplexArray
    spacings: FloatArray  # m between neighbouring beams, at each return's range
    starts: IntArray
    counts: IntArray

    def means(self, values: np.ndarray) -> np.ndarray:
        """The mean, for each segment, of a value for each return."""
        return np.asarray(np.add.reduceat(values, self.starts) / self.counts)

    def ends(self) -> tuple[ComplexArray, ComplexArray]:
        return self.points[self.starts], self.points[self.starts + self.counts - 1]

    def widths(self) -> FloatArray:
        """From end to end, with the half spacing beyond each end that no beam sampled."""
        firsts, lasts = self.ends()
        return np.asarray(np.abs(lasts - firsts) + self.spacings[self.starts])

    def select(self, which: BoolArray) -> "Segments":
        return self.regrouped(which.repeat(self.counts), self.counts[which])

    def regrouped(self, returns: IntArray | BoolArray, counts: IntArray) -> "Segments":
        """The chosen `returns`, in their order, as segments of `counts`."""
        starts = counts.cumsum() - counts
        return Segments(
            self.beams[returns], self.points[returns], self.spacings[returns], starts, counts
        )


def find_segments(
    fan: Fan, beams: IntArray, points: ComplexArray, gap: float, kinds: BoolArray | None = None
) -> Segments:
    """Split the returns of `beams` (at least one, ascending) at gaps and where `kinds` differ."""
    spacings, bounds = np.empty(len(points)), np.empty(len(points) + 1, np.intp)
    kinds = np.zeros(len(points), bool) if kinds is None else kinds
    bounds = bounds[: _split(points, kinds, fan.step, float(gap), spacings, bounds)]
    joined = fan.closed and kinds[0] == kinds[-1] and len(bounds) > 2
    if joined and abs(points[0] - points[-1]) <= gap + _SLANT * spacings[0]:
        shift = len(points) - bounds[-2]  # the last segment goes on across the seam
        order = np.roll(np.arange(len(points)), shift)
        beams, points, spacings = beams[order], points[order], spacings[order]
        bounds = np.concatenate(([0], bounds[1:-1] + shift))
    return Segments(beams, points, spacings, bounds[:-1], bounds[1:] - bounds[:-1])


@compiled
def _split(
    points: ComplexArray,
    kinds: BoolArray,
    step: float,
    gap: float,
    spacings: FloatArray,
    bounds: IntArray,
) -> int:
    """Writes the `spacings`, and the `bounds` of the segments. Returns how many bounds."""
    count = 0
    for row, point in enumerate(points):
        spacings[row] = math.sqrt(point.real**2 + point.imag**2) * step
        apart = point - points[row - 1]
        parted = apart.real**2 + apart.imag**2 > (gap + _SLANT * spacings[row]) ** 2
        if not row or parted or kinds[row] != kinds[row - 1]:
            bounds[count] = row
            count += 1
    bounds[count] = len(points)
    return count + 1
