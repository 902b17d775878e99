"""How probable each pair of a matching is, by belief propagation (Williams and Lau, 2014)."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.numerics.compiling import compiled

_LARGEST_GAIN = 25.0  # beyond it, sums of weights lose the small ones


def marginals(left: IntArray, right: IntArray, gains: FloatArray, rounds: int = 8) -> FloatArray:
    """The probability of each pair, where a matching's weight is exp(sum of its gains).

    Exact where the pairs form no loop, once the rounds have crossed the graph.
    """
    weights = np.exp(np.minimum(gains, _LARGEST_GAIN))
    messages, totals = weights.copy(), np.empty(max(left.max(initial=0), right.max(initial=0)) + 1)
    _propagate(left, right, weights, rounds, totals, messages)
    return messages


@compiled
def _propagate(
    left: IntArray,
    right: IntArray,
    weights: FloatArray,
    rounds: int,
    totals: FloatArray,
    messages: FloatArray,
) -> None:
    """The two sides take turns. After the last, `messages` are the probabilities."""
    for turn in range(2 * rounds):
        side = right if turn % 2 else left
        for vertex in range(len(totals)):
            totals[vertex] = 1.0
        for pair in range(len(side)):
            totals[side[pair]] += messages[pair]
        for pair in range(len(side)):
            if turn < 2 * rounds - 1:
                messages[pair] = weights[pair] / (totals[side[pair]] - messages[pair])
            else:
                messages[pair] /= totals[side[pair]]
