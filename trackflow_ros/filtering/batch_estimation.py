"""Filtering and smoothing of a whole recorded history."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.filtering.gaussian_blocks import recut
from trackflow_ros.filtering.group_filter import LiveFilter
from trackflow_ros.filtering.observations import Observations
from trackflow_ros.filtering.smoothing import FilterStep, smoothed_backwards

# Past this many bytes the older half of the cycles is smoothed and let go.
_SMOOTHING_MEMORY = 400e6


class Estimates(NamedTuple):
    """A row for each observation; NaN for an object that has no position at all."""

    states: FloatArray  # (n, 4)
    covariances: FloatArray  # (n, 4, 4)


def estimate(
    observations: Observations,
    groups: IntArray,
    live: LiveFilter,
    *,
    smooth: bool = False,
    advance: Callable[[int], object] = lambda rows: None,
) -> Estimates:
    """Run the empty filter `live` over the observations, each in its group (0 for none).

    An object stays in the group of its last row until its next. `advance` is told of progress.
    """
    count = len(observations)
    result = Estimates(np.full((count, 4), np.nan), np.full((count, 4, 4), np.nan))
    held: list[tuple[FilterStep, IntArray, IntArray]] = []
    held_bytes = 0

    def release(oldest: int) -> None:
        beliefs = smoothed_backwards([cycle for cycle, _, _ in held])
        for belief, (_, rows, names) in zip(beliefs, reversed(held), strict=True):
            _, result.states[rows], result.covariances[rows] = recut(belief, [names])[0]
        del held[:oldest]

    for cycle, rows, slots in _run(observations, groups, live):
        if smooth:
            held.append((cycle, rows, live.row_names[slots]))
            held_bytes += _size(cycle)
            if held_bytes > _SMOOTHING_MEMORY:
                release(len(held) // 2)
                held_bytes = sum(_size(each) for each, _, _ in held)
        else:
            result.states[rows] = live.states[slots]
            result.covariances[rows] = live.covariances[slots]
        advance(len(rows))
    release(len(held))
    return result


def _size(cycle: FilterStep) -> int:
    """Roughly, in bytes: three matrices a block, and the objects that hold them."""
    return sum(3 * transition.nbytes + 2000 for transition in cycle.transitions)


def _run(
    observations: Observations, groups: IntArray, live: LiveFilter
) -> Iterator[tuple[FilterStep, IntArray, IntArray]]:
    """After each cycle: what it left, its observations, and their rows in the filter."""
    objects, times, seen = observations.objects, observations.times, observations.seen
    firsts, lasts, priors = _lives(observations)
    usable = np.isfinite(priors.states[:, 0])
    noises = observations.noises[:, None, None] ** 2 * np.eye(2)
    present = np.zeros(0, dtype=np.int64)
    slot_of, group_of = np.zeros((2, len(firsts)), dtype=np.int64)
    clocks, now = times[firsts], 0.0
    for start, stop in pairwise(observations.cycle_bounds.tolist()):
        rows = np.arange(start, stop)[usable[objects[start:stop]]]
        here, staying = objects[rows], lasts[present] >= start
        arrivals = here[firsts[here] >= start]
        present = np.concatenate([present[staying], arrivals])
        slot_of[present], group_of[here] = np.arange(len(present)), groups[rows]
        live.keep(staying)
        live.add(priors.states[arrivals], priors.covariances[arrivals])
        live.regroup(group_of[present])

        slots, before, now = slot_of[here], now, times[stop - 1]
        targets = np.full(len(present), now)
        targets[slots] = times[rows]
        transitions = live.predict(now - before, targets - clocks[present])
        clocks[present], predicted = targets, live.blocks
        measured = rows[seen[rows]]
        live.update(slots[seen[rows]], observations.positions[measured], noises[measured])
        yield FilterStep(transitions, predicted, live.blocks), rows, slots


def _lives(observations: Observations) -> tuple[IntArray, IntArray, Estimates]:
    """Each object's first and last row, and its state before the first."""
    lives = observations.rows_of_objects
    firsts, lasts, sightings = np.array(
        [(rows[0], rows[-1], rows[observations.seen[rows].argmax()]) for rows in lives]
    ).T
    waits = observations.times[sightings] - observations.times[firsts]
    variances = np.full((len(lives), 4), observations.velocity_variance)
    variances[:, :2] = observations.vague_variance(sightings, waits)[:, None]
    states = np.hstack([observations.positions[sightings], np.zeros((len(lives), 2))])
    states[~observations.seen[sightings]] = np.nan
    return firsts, lasts, Estimates(states, variances[:, :, None] * np.eye(4))
