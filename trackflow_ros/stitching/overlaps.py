"""Fragments that run at the same time and are one object, as at a hand-over between sensors."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray, as_rows
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.stitching.links import Weighed
from trackflow_ros.stitching.motion import squared
from trackflow_ros.stitching.window import Window

MEMORY = 5  # comparisons over which the distance is averaged
COINCIDING = 12.0  # the log-likelihood ratio of two fragments with no distance between them
SEARCH_WIDTH = 1.7  # times the limit


@dataclass(eq=False)
class _Pairs(Columns):
    earlier: IntArray  # rows of the window
    later: IntArray
    mean_square: FloatArray  # of the distance between them
    samples: IntArray

    @classmethod
    def between(cls, earlier: IntArray, later: IntArray) -> "_Pairs":
        return cls(earlier, later, np.zeros(len(later)), np.zeros(len(later), dtype=np.int64))


class Overlaps:
    """Two objects cannot keep closer together than a limit; two fragments that do are one."""

    def __init__(self) -> None:
        self._pairs = _Pairs.between(*np.zeros((2, 0), dtype=np.int64))

    def search(self, window: Window, rows: IntArray, limit: float) -> None:
        """Find the older fragments that were still seen next to each of these new ones."""
        others = (window.last_seen >= window.started[rows[0]]).nonzero()[0]
        when = window.last_seen[rows].max()
        new, old = pairs_within(
            as_rows(_positions(window, rows, when)),
            SEARCH_WIDTH * limit,
            as_rows(_positions(window, others, when)),
        )
        earlier, later = others[old], rows[new]
        valid = (earlier < later) & (window.last_seen[earlier] >= window.started[later])
        if valid.any():
            self._pairs = self._pairs.joined(_Pairs.between(earlier[valid], later[valid]))

    def compare(self, window: Window, since: float, limit: float) -> IntArray:
        """Take in the sightings after `since`. Returns the later rows of the pairs that changed."""
        pairs = self._pairs
        if not len(pairs):
            return pairs.later
        first, second = window.last_seen[pairs.earlier], window.last_seen[pairs.later]
        when = np.minimum(first, second)
        both = (when > since) | (pairs.samples == 0)
        distances = _positions(window, pairs.later, when) - _positions(window, pairs.earlier, when)
        pairs.samples += both
        change = (squared(distances) - pairs.mean_square) / np.minimum(pairs.samples, MEMORY)
        pairs.mean_square += both * change
        # One noisy comparison may be farther off than the mean of many.
        apart = pairs.mean_square > limit**2 * (1 + 2 / pairs.samples)
        outlived = ~window.running[pairs.later] & (first > second)
        window.duplicate[pairs.later[outlived & (pairs.mean_square < limit**2)]] = True
        self._pairs = pairs.select(~apart & ~outlived)
        return pairs.later[both | outlived]

    def weigh(self, wanted: BoolArray, limit: float) -> Weighed:
        pairs = self._pairs
        chosen = wanted[pairs.later] & (pairs.mean_square < limit**2)
        ratios = COINCIDING * np.sqrt(1 - pairs.mean_square[chosen] / (limit**2 or 1.0))
        return Weighed(pairs.earlier[chosen], pairs.later[chosen], ratios)

    def renumber(self, new_rows: IntArray, decided: BoolArray) -> None:
        """Follow a compaction of the window, and drop the pairs whose later start is `decided`."""
        pairs = self._pairs.select(~decided[self._pairs.later])
        pairs.earlier, pairs.later = new_rows[pairs.earlier], new_rows[pairs.later]
        self._pairs = pairs.select(pairs.earlier >= 0)


def _positions(window: Window, rows: IntArray, when: FloatArray | float) -> ComplexArray:
    return window.ends[rows, 0] + window.ends[rows, 1] * (when - window.last_seen[rows])
