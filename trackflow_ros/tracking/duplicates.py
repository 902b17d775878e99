"""One object, one fragment: a second leg, or a second sensor's view, must not make another."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.tracking.assignment import Pairs
from trackflow_ros.tracking.sightings import Sightings

# Of the separation: nearer than this, not even a sensor that reports both is believed.
TOLD_APART = 0.6
CLEAR = 1.45  # and farther than this, a newcomer is above suspicion
LIKELY = 0.5  # a less confident detection may continue a fragment, but starts none


def newcomers(
    seen: Sightings, used: Pairs, positions: FloatArray, separation: float
) -> tuple[IntArray, FloatArray]:
    """The unused detections that are no further view of an object already counted.

    With each comes the share of its evidence to trust, which is less close to such an object.
    """
    free = seen.confidences >= LIKELY
    free[used.detections] = False
    new = free.nonzero()[0]
    trust = np.ones(len(new))
    if not len(new) or not separation:
        return new, trust
    witnesses = _witnesses(seen, used, len(positions))
    counted = witnesses.nonzero()[0]
    others = np.concatenate([seen.positions[new], positions[counted]])
    own, other = pairs_within(others[: len(new)], CLEAR * separation, others)
    if len(own) == len(new):  # each is near itself only
        return new, trust
    bits = np.concatenate([_bits(seen.sensors[new]), witnesses[counted]])
    distances = np.hypot(*(others[own] - others[other]).T) / separation
    limits = np.where(bits[own] & bits[other], TOLD_APART, 1.0)
    older = other >= len(new)
    np.minimum.at(trust, own[older], (distances[older] - TOLD_APART) / (CLEAR - TOLD_APART))
    trust[own[((other < own) | older) & (distances < limits)]] = 0
    return new[trust > 0], trust[trust > 0]


def doubles(
    seen: Sightings, candidates: Pairs, used: Pairs, positions: FloatArray, separation: float
) -> IntArray:
    """The younger of each two close fragments that were both seen, but never by one sensor."""
    if len(candidates) == len(used) or seen.sensors[0] == seen.sensors[-1]:
        return used.rows[:0]
    holders = np.full(len(seen), -1)
    holders[used.detections] = used.rows
    first, second = candidates.rows, holders[candidates.detections]
    rivals = (second >= 0) & (first != second)
    first, second = first[rivals], second[rivals]
    witnesses = _witnesses(seen, used, len(positions))
    distances = np.hypot(*(positions[first] - positions[second]).T)
    limits = np.where(witnesses[first] & witnesses[second], separation / 2, separation)
    return np.maximum(first, second)[(distances < limits) & (witnesses[first] > 0)]


def _bits(sensors: IntArray) -> IntArray:
    return 1 << (sensors % 50)  # a float sums this many bits exactly


def _witnesses(seen: Sightings, used: Pairs, count: int) -> IntArray:
    """For each fragment, a bit for each sensor that detected it."""
    return np.bincount(used.rows, _bits(seen.sensors[used.detections]), count).astype(np.int64)
