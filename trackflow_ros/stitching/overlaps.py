"""Fragments that run at the same time and are one object, as at a hand-over between sensors."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.stitching.intake import Arrivals
from trackflow_ros.stitching.motion import as_points, squared
from trackflow_ros.stitching.window import Window

MEMORY = 10  # sightings over which the distance is averaged


@dataclass(eq=False)
class _Pairs(Columns):
    earlier: IntArray  # keys
    later: IntArray
    mean_square: FloatArray  # of the distance between them
    samples: IntArray


class Overlaps:
    def __init__(self) -> None:
        none = np.zeros(0, dtype=np.int64)
        self._pairs = _Pairs(none, none, np.zeros(0), none)

    def follow(self, window: Window, arrivals: Arrivals, now: float, limit: float) -> IntArray:
        """Find and watch the pairs. Returns the later rows of those that proved to be none."""
        if len(arrivals.born):
            self._find(window, arrivals.born, now, limit)
        pairs = self._pairs
        if not len(pairs):
            return pairs.later
        earlier, later = window.rows_of(pairs.earlier), window.rows_of(pairs.later)
        both = window.running[earlier] & (window.last_seen[later] == now)
        first, second = window.end(earlier), window.end(later)
        expected = first.position + first.velocity * (now - window.last_seen[earlier])
        pairs.samples += both
        change = squared(second.position - expected) - pairs.mean_square
        pairs.mean_square += both * change / np.clip(pairs.samples, 1, MEMORY)
        # One noisy sighting may be farther off than the mean of many.
        apart = pairs.mean_square > limit**2 * (1 + 2 / np.maximum(pairs.samples, 1))
        outlived = ~window.running[later] & (window.last_seen[earlier] > window.last_seen[later])
        window.duplicate[later[outlived & (pairs.mean_square < limit**2)]] = True
        over = apart | outlived
        if over.any():
            self._pairs = pairs.select(~over)
        return later[over]

    def likeness(
        self, window: Window, rows: IntArray, limit: float
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """Earlier and later row of each overlap into `rows`; 1 if they coincide, 0 at `limit`."""
        pairs = self._pairs
        if not len(pairs):
            return pairs.earlier, pairs.later, pairs.mean_square
        earlier, later = window.rows_of(pairs.earlier), window.rows_of(pairs.later)
        wanted = np.zeros(len(window), dtype=bool)
        wanted[rows] = True
        chosen = wanted[later] & (window.last_seen[earlier] >= window.started[later])
        chosen &= pairs.mean_square < limit**2
        return earlier[chosen], later[chosen], 1 - pairs.mean_square[chosen] / limit**2

    def forget(self, keys: IntArray) -> None:
        """Drop the pairs that name any of these fragments."""
        pairs = self._pairs
        self._pairs = pairs.select(~np.isin(pairs.earlier, keys) & ~np.isin(pairs.later, keys))

    def _find(self, window: Window, born: IntArray, now: float, limit: float) -> None:
        running = window.running.nonzero()[0]
        ends = window.end(running)
        expected = as_points(ends.position + ends.velocity * (now - window.last_seen[running]))
        new, old = pairs_within(as_points(window.means[born, 0]), 1.7 * limit, expected)
        earlier, later = running[old], born[new]
        if (older := earlier < later).any():
            count = np.count_nonzero(older)
            keys = window.keys[earlier[older]], window.keys[later[older]]
            found = _Pairs(*keys, np.zeros(count), np.zeros(count, dtype=np.int64))
            self._pairs = self._pairs.joined(found)
