"""How probable each pair of a matching is, by belief propagation (Williams and Lau)."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray

_LARGEST_GAIN = 25.0  # beyond it, sums of weights lose the small ones


def marginals(left: IntArray, right: IntArray, gains: FloatArray, rounds: int = 8) -> FloatArray:
    """The probability of each pair, where a matching's weight is exp(sum of its gains).

    Exact where the pairs form no loop, once the rounds have crossed the graph.
    """
    weights = np.exp(np.minimum(gains, _LARGEST_GAIN))
    wishes = weights
    for _ in range(rounds):
        offers = weights / (1 + np.bincount(left, wishes)[left] - wishes)
        wishes = weights / (1 + np.bincount(right, offers)[right] - offers)
    return offers / (1 + np.bincount(right, offers)[right])
