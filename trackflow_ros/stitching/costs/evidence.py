"""How sure it is that something is a real object, from its detections' log-odds.

Looks at one thing in one place are nearly the same look, so they do not add up:

    evidence = mean log-odds * min(looks, STANDING_LOOKS + distance covered / STRIDE)

What was earned on the move is kept, so an object that has walked stays real when it stops.
"""

from math import log

import numpy as np

from trackflow_ros.base.arrays import BoolArray
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import Records, padded, record

UNSTATED_CONFIDENCE = 0.9
MOST_CONFIDENT = 0.99  # no detector is trusted further on one look
# All the looks at one place are worth this many. A steady 0.9 is then believed, a steady 0.7 not.
STANDING_LOOKS = 5.0
STRIDE = 0.25  # m of new ground that make a new look; the first is put down to jitter
MEMORY = 30.0  # looks over which the log-odds are averaged

TALLY = record(looks=float, mean=float, strides=float, earned=float, log_odds=float, weight=float)


class Evidence:
    """`rows` has a `TALLY` for each row of the window; its `log_odds` are never negative."""

    def __init__(self) -> None:
        self.rows: Records = np.zeros(0, TALLY)

    def add(self, count: int, sightings: Records) -> None:
        """Take a cycle's sightings, in a window of `count` rows. Confidence 0 is unstated."""
        self.rows = padded(self.rows, count)
        _tally(self.rows, sightings)

    def of_trajectories(self, nodes: Records) -> Records:
        """The tally of each trajectory's fragments together, in the row of its first."""
        totals = np.zeros(len(nodes), TALLY)
        _total(self.rows, nodes, totals)
        return totals

    def keep(self, kept: BoolArray) -> None:
        self.rows = self.rows[kept]


@compiled
def _log_odds(looks: float, mean: float, strides: float, earned: float) -> float:
    return max(earned, mean * min(looks, STANDING_LOOKS + strides))


@compiled
def _tally(tallies: Records, sightings: Records) -> None:
    for index in range(len(sightings)):
        seen = sightings[index]
        own, belief = tallies[seen.row], seen.confidence
        belief = belief if belief > 0 else UNSTATED_CONFIDENCE
        belief = min(max(belief, 1 - MOST_CONFIDENT), MOST_CONFIDENT)
        own.looks += seen.vote
        own.weight = min(own.looks, MEMORY)
        own.mean += (log(belief / (1 - belief)) - own.mean) * seen.vote / own.weight
        own.strides = max(own.strides, seen.covered / STRIDE - 1)
        own.earned = max(own.earned, own.mean * min(own.looks, own.strides))
        own.log_odds = _log_odds(own.looks, own.mean, own.strides, own.earned)


@compiled
def _total(tallies: Records, nodes: Records, totals: Records) -> None:
    for row in range(len(nodes)):
        own, total = tallies[row], totals[nodes[row].root]
        total.looks, total.weight = total.looks + own.looks, total.weight + own.weight
        total.strides, total.earned = total.strides + own.strides, total.earned + own.earned
        total.mean += (own.mean - total.mean) * own.weight / total.weight
        total.log_odds = _log_odds(total.looks, total.mean, total.strides, total.earned)
