"""Which detections continue which fragments, one to one within each sensor, and which are new.

One object gets one fragment: a second leg, or a second sensor's view, must not make another.
"""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.lookup import rows_of
from trackflow_ros.base.matching import best_matching
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.filtering import kalman
from trackflow_ros.tracking.measurements import Sightings

# Of the separation: nearer than this, not even a sensor that reports both is believed.
TOLD_APART = 0.6
CLEAR = 1.45  # and farther than this, a newcomer is above suspicion
LIKELY = 0.5  # a less confident detection may continue a fragment, but starts none


@dataclass(frozen=True, eq=False)
class Pairs(Columns):
    """Candidate (fragment, detection) pairs."""

    rows: IntArray
    detections: IntArray
    squared_distances: FloatArray  # Mahalanobis
    costs: FloatArray  # negative log-likelihood


def gated_pairs(
    states: FloatArray, covariances: FloatArray, seen: Sightings, noise: FloatArray, gate: float
) -> Pairs:
    """The pairs within `gate` standard deviations, each detection compared at its own time."""
    spread = np.maximum(covariances[:, 0, 0], covariances[:, 1, 1])
    worst_noise = np.maximum(noise[:, 0, 0], noise[:, 1, 1]).max(initial=0.0)
    drift = np.abs(states[:, 2:]).sum(axis=1) * seen.delays.max(initial=0.0)
    reach = gate * np.sqrt(spread + worst_noise) + drift
    rows, detections = pairs_within(states[:, :2], reach, seen.positions)
    predicted = states[rows]
    then = predicted[:, :2] - predicted[:, 2:] * seen.delays[detections, None]
    spreads = covariances[rows, :2, :2] + noise[detections]
    squared, costs = kalman.surprise(seen.positions[detections] - then, spreads)
    return Pairs(rows, detections, squared, costs).select(squared < gate * gate)


def assign(
    pairs: Pairs, sensors: IntArray, ambiguity: float, established: BoolArray, likely: BoolArray
) -> tuple[Pairs, IntArray]:
    """The chosen pairs, and the fragments to cut because another choice was nearly as good.

    Only established fragments are cut: two objects that stay close would otherwise never get one.
    The other choice is another fragment, or a `likely` detection that no fragment takes.
    """
    if not len(pairs.rows):
        return pairs, pairs.rows
    seats = pairs.rows * (sensors[-1] + 1) + sensors[pairs.detections]
    # Staying unmatched costs a little more than the dearest pair.
    chosen = best_matching(seats, pairs.detections, pairs.costs.max() + 1.0 - pairs.costs)
    if len(chosen) == len(seats):
        return pairs, pairs.rows[:0]
    clear = np.zeros(len(seats), dtype=bool)
    clear[chosen] = True
    rivals = _rivals(seats, pairs.detections, pairs.costs, clear, ambiguity)
    doubtful = rivals[:, established[pairs.rows[rivals]].all(axis=0)].ravel()
    held, taken = np.full(seats.max() + 1, -1), np.zeros(len(sensors), dtype=bool)
    held[seats[chosen]], taken[pairs.detections[chosen]] = chosen, True
    spare = (likely & ~taken)[pairs.detections] & established[pairs.rows] & (held[seats] >= 0)
    spare &= np.abs(pairs.costs - pairs.costs[held[seats]]) < ambiguity
    doubtful = np.append(doubtful, held[seats[spare]])
    clear[doubtful] = False
    # One sensor's doubt does not count where another sensor has a clear view.
    has_clear = np.bincount(pairs.rows[clear], minlength=len(established)) > 0
    suspects = pairs.rows[doubtful]
    return pairs.select(clear), suspects[~has_clear[suspects]]


def _rivals(
    left: IntArray, right: IntArray, costs: FloatArray, won: BoolArray, margin: float
) -> IntArray:
    """(2, k): a losing pair, and the winner whose detection it could take for under `margin`."""
    held = np.full(left.max() + 1, -1)
    holder = np.full(right.max() + 1, -1)
    held[left[won]] = holder[right[won]] = np.flatnonzero(won)
    rivals = np.flatnonzero(~won & (holder[right] >= 0))
    taken, given_up = holder[right[rivals]], held[left[rivals]]
    regret = costs[rivals] - costs[taken]
    swaps = given_up >= 0
    if swaps.any():
        keys = left * len(holder) + right
        wanted = left[taken] * len(holder) + right[given_up]
        returned = rows_of(wanted, keys)
        exchange = np.where(returned >= 0, costs[returned] - costs[given_up], np.inf)
        regret += np.where(swaps, exchange, 0.0)
    close = (regret < margin) & (margin > 0)
    return np.array([rivals[close], taken[close]])


def newcomers(
    seen: Sightings, used: Pairs, positions: FloatArray, separations: FloatArray
) -> tuple[IntArray, FloatArray]:
    """The unused detections that are no further view of an object already counted.

    With each comes the share of its evidence to trust, which is less close to such an object.
    `separations` are the least distances between two objects, for each detection.
    """
    free = seen.confidences >= LIKELY
    free[used.detections] = False
    new = free.nonzero()[0]
    trust = np.ones(len(new))
    if not len(new) or not separations.any():
        return new, trust
    separation = np.maximum(separations[new], 1e-9)
    witnesses = _witnesses(seen, used, len(positions))
    counted = witnesses.nonzero()[0]
    others = np.concatenate([seen.positions[new], positions[counted]])
    own, other = pairs_within(others[: len(new)], CLEAR * separation, others)
    if len(own) == len(new):  # each is near itself only
        return new, trust
    bits = np.concatenate([_bits(seen.sensors[new]), witnesses[counted]])
    distances = np.hypot(*(others[own] - others[other]).T) / separation[own]
    limits = np.where(bits[own] & bits[other], TOLD_APART, 1.0)
    older = other >= len(new)
    np.minimum.at(trust, own[older], (distances[older] - TOLD_APART) / (CLEAR - TOLD_APART))
    trust[own[((other < own) | older) & (distances < limits)]] = 0
    return new[trust > 0], trust[trust > 0]


def doubles(
    seen: Sightings, candidates: Pairs, used: Pairs, positions: FloatArray, separations: FloatArray
) -> IntArray:
    """The younger of each two close fragments that were both seen, but never by one sensor."""
    if len(candidates) == len(used) or seen.sensors[0] == seen.sensors[-1]:
        return used.rows[:0]
    holders = np.full(len(seen), -1)
    holders[used.detections] = used.rows
    first, second = candidates.rows, holders[candidates.detections]
    rivals = (second >= 0) & (first != second)
    first, second = first[rivals], second[rivals]
    separation = separations[candidates.detections[rivals]]
    witnesses = _witnesses(seen, used, len(positions))
    distances = np.hypot(*(positions[first] - positions[second]).T)
    limits = np.where(witnesses[first] & witnesses[second], separation / 2, separation)
    return np.maximum(first, second)[(distances < limits) & (witnesses[first] > 0)]


def _bits(sensors: IntArray) -> IntArray:
    return 1 << (sensors % 50)  # a float sums this many bits exactly


def _witnesses(seen: Sightings, used: Pairs, count: int) -> IntArray:
    """For each fragment, a bit for each sensor that detected it."""
    return np.bincount(used.rows, _bits(seen.sensors[used.detections]), count).astype(np.int64)
