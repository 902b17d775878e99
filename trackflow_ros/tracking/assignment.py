"""Gated assignment of one cycle's detections to fragments, one to one within each sensor."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.lookup import rows_of
from trackflow_ros.base.matching import best_matching
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.tracking.sightings import Sightings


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
    dx, dy = (
        seen.positions[detections]
        - predicted[:, :2]
        + predicted[:, 2:] * seen.delays[detections, None]
    ).T
    xx, xy, _, yy = (covariances[rows, :2, :2] + noise[detections]).reshape(-1, 4).T
    determinant = xx * yy - xy * xy
    squared = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant
    costs = 0.5 * (squared + np.log(determinant))
    return Pairs(rows, detections, squared, costs).select(squared < gate * gate)


def assign(
    pairs: Pairs, sensors: IntArray, ambiguity: float, established: BoolArray
) -> tuple[Pairs, IntArray]:
    """The chosen pairs, and the fragments to cut because another choice was nearly as good.

    Only established fragments are cut: two objects that stay close would otherwise never get one.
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
