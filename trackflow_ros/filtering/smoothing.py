"""Rauch-Tung-Striebel smoothing of a `LiveFilter`'s run, through changes of rows and groups."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.filtering import kalman
from trackflow_ros.filtering.blocks import Blocks, recut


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


def _pull(transition: FloatArray, predicted: Blocks, smoothed: Blocks) -> Blocks:
    back = kalman.transposed(np.linalg.solve(predicted.covariances, transition))
    curvature = kalman.sandwich(back, smoothed.covariances - predicted.covariances)
    gradient = kalman.applied(back, smoothed.means - predicted.means)
    return Blocks(predicted.names, gradient, kalman.symmetric(curvature))
