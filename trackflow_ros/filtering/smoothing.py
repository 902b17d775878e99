"""Rauch-Tung-Striebel smoothing: of a `LiveFilter`'s run, and of objects that move alone.

What later cycles say is carried back as a gradient and a curvature, as in Bierman's form of the
smoother. Both are zero for a variable that was dropped, so they cross a change of rows and groups.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.filtering.gaussian_blocks import Blocks, recut
from trackflow_ros.filtering.kalman import predict_one, update_one
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.matrices import invert, multiply
from trackflow_ros.numerics.record_arrays import plain


class FilterStep(NamedTuple):
    """What one predict and update left behind, batch by batch."""

    transitions: list[FloatArray]
    predicted: list[Blocks]
    filtered: list[Blocks]


def smoothed_backwards(steps: Sequence[FilterStep]) -> Iterator[list[Blocks]]:
    """The belief at each step given all of them, from the last to the first."""
    pulls: list[Blocks] = []
    for transitions, predicted, filtered in reversed(steps):
        pulls = [_copy(each) for each in recut(pulls, [batch.names for batch in filtered])]
        smoothed = [_copy(each) for each in filtered]
        for move, prior, belief, pull in zip(transitions, predicted, smoothed, pulls, strict=True):
            scratch = np.empty((3, *move.shape[1:]))
            _smooth_each(plain(move), *_copy(prior)[1:], *belief[1:], *pull[1:], scratch)
        yield smoothed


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
    # For each object and step: predicted, then filtered and at last smoothed.
    means, spreads = np.empty((*steps.T.shape, 2, 4)), np.empty((*steps.T.shape, 2, 4, 4))
    means[:, 0, 0], spreads[:, 0, 0], steps = states, covariances, plain(steps)
    given = steps, plain(positions), plain(variances), plain(noise)
    _filter_columns(means, spreads, *given, np.empty((4, 2)))
    last = means[:, wanted - 1, 1].copy(), spreads[:, wanted - 1, 1].copy()
    pulls = np.zeros((len(states), 4)), np.zeros((len(states), 4, 4))
    _smooth_columns(means, spreads, steps, *pulls, np.eye(4), np.empty((3, 4, 4)))
    return (plain(means[:, :wanted, 1].swapaxes(0, 1)), plain(spreads[:, :wanted, 1, 0, 0].T)), last


def _copy(blocks: Blocks) -> Blocks:
    return Blocks(blocks.names, plain(blocks.means), plain(blocks.covariances))


@compiled
def _smooth(
    transition: FloatArray,
    prior_mean: FloatArray,
    prior: FloatArray,
    mean: FloatArray,
    covariance: FloatArray,
    gradient: FloatArray,
    curvature: FloatArray,
    scratch: FloatArray,
) -> None:
    """Smooth one filtered belief, and carry gradient and curvature back through its prediction.

    x += P gradient, and P += P curvature P. Then, with B = prior^-1 F:
    gradient = B' (x - prior_mean), and curvature = B' (P - prior) B. `prior` is used up.
    """
    size, first, second, back = len(mean), scratch[0], scratch[1], scratch[2]
    multiply(curvature, covariance, first)
    multiply(covariance, first, second)
    for i in range(size):
        for j in range(size):
            mean[i] += covariance[i, j] * gradient[j]
            covariance[i, j] += (second[i, j] + second[j, i]) / 2
            first[i, j] = covariance[i, j] - prior[i, j]
    invert(prior)
    multiply(prior, transition, back)
    multiply(first, back, second)
    multiply(back, second, curvature)
    for i in range(size):
        gradient[i] = 0.0
        for j in range(size):
            gradient[i] += back[j, i] * (mean[j] - prior_mean[j])


@compiled
def _smooth_each(
    transitions: FloatArray,
    prior_means: FloatArray,
    priors: FloatArray,
    means: FloatArray,
    covariances: FloatArray,
    gradients: FloatArray,
    curvatures: FloatArray,
    scratch: FloatArray,
) -> None:
    for k in range(len(means)):
        mean, covariance, gradient = means[k], covariances[k], gradients[k]
        move, prior_mean, prior = transitions[k], prior_means[k], priors[k]
        _smooth(move, prior_mean, prior, mean, covariance, gradient, curvatures[k], scratch)


@compiled
def _filter_columns(
    means: FloatArray,
    spreads: FloatArray,
    steps: FloatArray,
    positions: FloatArray,
    variances: FloatArray,
    noise: FloatArray,
    gain: FloatArray,
) -> None:
    for column in range(len(means)):
        mean, spread = means[column, 0, 0], spreads[column, 0, 0]
        for row in range(len(steps)):
            for updating in range(2):
                before, spread_before = mean, spread
                mean, spread = means[column, row, updating], spreads[column, row, updating]
                for i in range(4):
                    mean[i] = before[i]
                    for j in range(4):
                        spread[i, j] = spread_before[i, j]
                variance = variances[row, column]
                if not updating:
                    predict_one(mean, spread, steps[row, column], noise[column], 0.0, noise[column])
                elif variance < inf:
                    x, y = positions[row, column, 0], positions[row, column, 1]
                    update_one(mean, spread, x, y, variance, 0.0, variance, gain)


@compiled
def _smooth_columns(
    means: FloatArray,
    spreads: FloatArray,
    steps: FloatArray,
    gradients: FloatArray,
    curvatures: FloatArray,
    move: FloatArray,
    scratch: FloatArray,
) -> None:
    for column in range(len(means)):
        gradient, curvature = gradients[column], curvatures[column]
        for row in range(len(steps) - 1, -1, -1):
            move[0, 2] = move[1, 3] = steps[row, column]
            mean, spread = means[column, row], spreads[column, row]
            _smooth(move, mean[0], spread[0], mean[1], spread[1], gradient, curvature, scratch)
