"""Smooth many trajectories at once, one column each."""

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray
from trackflow_ros.stitching.motion import Belief, advance, combine, observe


def filter_rows(
    belief: Belief, steps: FloatArray, measured: ComplexArray, variances: FloatArray, noise: float
) -> tuple[Belief, Belief]:
    """Each row's belief before and after its measurement. `steps` are the times between rows."""
    before, after = [], []
    for dt, positions, variance in zip(steps, measured, variances, strict=True):
        before.append(advance(belief, dt, noise))
        belief = observe(before[-1], positions, variance)
        after.append(belief)
    return _stacked(before), _stacked(after)


def smooth(
    prior: Belief,
    steps: FloatArray,
    measured: ComplexArray,
    variances: FloatArray,
    noise: float,
    wanted: int,
) -> tuple[Belief, Belief]:
    """The smoothed beliefs of the first `wanted` rows, and the filtered one at the last of them.

    The rows after those only look ahead. A forward and a backward filter meet at each row.
    """
    rows = slice(wanted)
    _, forward = filter_rows(prior, steps[rows], measured[rows], variances[rows], noise)
    back_steps = -np.roll(steps, -1, axis=0)[::-1]
    back_steps[0] = 0
    latest = Belief.unknown(forward.position[-1])
    backward, _ = filter_rows(latest, back_steps, measured[::-1], variances[::-1], noise)
    backward = Belief._make(part[::-1][rows] for part in backward)
    return combine(forward, backward), Belief._make(part[-1] for part in forward)


def _stacked(beliefs: list[Belief]) -> Belief:
    return Belief._make(np.array(part) for part in zip(*beliefs, strict=True))
