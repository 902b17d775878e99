"""Rauch-Tung-Striebel smoothing of a `LiveFilter`'s run, through changes of rows and groups."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.filtering import kalman
from trackflow_ros.filtering.blocks import Blocks, recut

_UNMEASURED = 1e15  # m^2


class Cycle(NamedTuple):
    """What one predict and update left behind, batch by batch."""

    transitions: list[FloatArray]
    predicted: list[Blocks]
    filtered: list[Blocks]


def smoothed_backwards(cycles: Sequence[Cycle]) -> Iterator[list[Blocks]]:
    """The belief at each cycle given all of them, from the last to the first.

    What later cycles say is carried back as a gradient and a curvature. Both are zero for a
    variable that was dropped, so they cross a change of layout by name.
    """
    pulls: list[Blocks] = []
    for transitions, predicted, filtered in reversed(cycles):
        pulls = recut(pulls, [batch.names for batch in filtered])
        smoothed = [
            Blocks(
                names,
                means + kalman.applied(covariances, pull.means),
                covariances + covariances @ pull.covariances @ covariances,
            )
            for (names, means, covariances), pull in zip(filtered, pulls, strict=True)
        ]
        yield smoothed
        pulls = [_pull(*each) for each in zip(transitions, predicted, smoothed, strict=True)]


def smooth_columns(
    states: FloatArray,
    covariances: FloatArray,
    steps: FloatArray,
    positions: FloatArray,
    variances: FloatArray,
    noise: FloatArray,
    wanted: int,
) -> tuple[tuple[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]:
    """Smooth n independent objects from their priors, over t time `steps` (t, n) each.

    A position (t, n, 2) of infinite variance is no measurement. Rows after the first `wanted` only
    look ahead. Returns those rows' states and position variances, and the last one's filtered
    states and covariances.
    """
    names, cycles = np.arange(states.size).reshape(-1, 4), []
    noises = np.minimum(variances, _UNMEASURED)[..., None, None] * np.eye(2)
    for row, dts in enumerate(steps):
        predicted = Blocks(names, *kalman.predict(states, covariances, dts, noise))
        measured = np.where(
            np.isfinite(variances[row, :, None]), positions[row], predicted.means[:, :2]
        )
        states, covariances = kalman.update(*predicted[1:], measured, noises[row])
        cycles.append(
            Cycle([kalman.transition(dts)], [predicted], [Blocks(names, states, covariances)])
        )
    smoothed = [batch for (batch,) in smoothed_backwards(cycles)][::-1][:wanted]
    means = np.array([each.means for each in smoothed])
    spreads = np.array([each.covariances[:, 0, 0] for each in smoothed])
    return (means, spreads), cycles[wanted - 1].filtered[0][1:]


def _pull(transition: FloatArray, predicted: Blocks, smoothed: Blocks) -> Blocks:
    back = kalman.transposed(np.linalg.solve(predicted.covariances, transition))
    curvature = kalman.sandwich(back, smoothed.covariances - predicted.covariances)
    gradient = kalman.applied(back, smoothed.means - predicted.means)
    return Blocks(predicted.names, gradient, kalman.symmetric(curvature))
