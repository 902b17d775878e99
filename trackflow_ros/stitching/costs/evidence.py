"""How sure it is that something is a real object, from its detections' log-odds.

Looks at one thing in one place are nearly the same look, so they do not add up:

    evidence = mean log-odds * min(looks, STANDING_LOOKS + distance covered / STRIDE)

What was earned on the move is kept, so an object that has walked stays real when it stops.
"""

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray

UNSTATED_CONFIDENCE = 0.9
MOST_CONFIDENT = 0.99  # no detector is trusted further on one look
# All the looks at one place are worth this many. A steady 0.9 is then believed, a steady 0.7 not.
STANDING_LOOKS = 5.0
STRIDE = 0.25  # m of new ground that make a new look; the first is put down to jitter
MEMORY = 30.0  # looks over which the log-odds are averaged

# A tally is a row of four numbers for each fragment.
LOOKS, MEAN, STRIDES, EARNED = range(4)


def tallied(
    tallies: FloatArray, confidences: FloatArray, votes: FloatArray, distances: FloatArray
) -> FloatArray:
    """The tallies (n, 4) after one more sighting each, `distances` metres from the first.

    `votes` is the share of an independent look that each sighting is. Confidence 0 is unstated.
    """
    belief = np.where(confidences > 0, confidences, UNSTATED_CONFIDENCE)
    belief = belief.clip(1 - MOST_CONFIDENT, MOST_CONFIDENT)
    looks, mean, strides, earned = tallies.T
    looks = looks + votes
    mean = mean + (np.log(belief / (1 - belief)) - mean) * votes / np.minimum(looks, MEMORY)
    strides = np.maximum(strides, distances / STRIDE - 1)
    earned = np.maximum(earned, mean * np.minimum(looks, strides))
    return np.column_stack([looks, mean, strides, earned])


def evidence_of(tallies: FloatArray, owners: IntArray | None = None) -> FloatArray:
    """Log-odds of each fragment, or of the fragments of each owner together; never negative."""
    looks, mean, strides, earned = tallies.T
    if owners is not None:
        weights = np.minimum(looks, MEMORY)
        parts = (looks, weights * mean, weights, strides, earned)
        looks, total, weights, strides, earned = (np.bincount(owners, p, len(mean)) for p in parts)
        mean = total / np.maximum(weights, 1e-9)
    return np.maximum(earned, mean * np.minimum(looks, STANDING_LOOKS + strides))
