"""Smooth many trajectories at once, one column each."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray
from trackflow_ros.stitching.motion import Belief, advance, combine, observe


class Grid(NamedTuple):
    """Measurements in rows of rising time. An infinite variance marks an empty cell."""

    times: FloatArray
    measured: ComplexArray
    variances: FloatArray
    wanted: int  # the rows after this many only look ahead


def smooth(prior: Belief, since: FloatArray, grid: Grid, noise: float) -> tuple[Belief, Belief]:
    """The smoothed beliefs of the wanted rows, and the filtered one at the last of them.

    `prior` holds at the times `since`. A forward and a backward filter meet at each row.
    """
    steps = np.diff(np.maximum(grid.times, since), axis=0, prepend=since[None])
    rows = list(zip(steps, grid.measured, grid.variances, strict=True))
    forward = [prior]
    for dt, measured, variances in rows[: grid.wanted]:
        forward.append(observe(advance(forward[-1], dt, noise), measured, variances))
    backward = [Belief.unknown(forward[-1].position)]
    for dt, measured, variances in rows[:0:-1]:
        backward.append(advance(observe(backward[-1], measured, variances), -dt, noise))
    return combine(_stacked(forward[1:]), _stacked(backward[::-1][: grid.wanted])), forward[-1]


def _stacked(beliefs: list[Belief]) -> Belief:
    return Belief._make(np.array(part) for part in zip(*beliefs, strict=True))
