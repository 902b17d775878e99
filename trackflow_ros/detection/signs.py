"""What one sweep of a moving scanner says about each body in it."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.detection.bodies import Bodies
from trackflow_ros.detection.inputs.sweep import Sweep


class Signs(NamedTuple):
    """A value from 0 to 1 for each body."""

    solid: FloatArray  # it is more than a stray return
    appeared: FloatArray  # earlier sweeps saw through its place
    novel: FloatArray  # no sweep older than a second hit anything there
    fresh: FloatArray  # nor did those of half a second ago
    clear: FloatArray  # nothing else is close by
    far: FloatArray  # it is near the end of the scanner's reach
    wide: FloatArray  # it is too wide for its kind
    leg_pair: BoolArray  # it is a free-standing pair of legs
    parked: BoolArray  # it is a free-standing object


def passing_log_odds(signs: Signs) -> FloatArray:
    """From one sweep alone. docs/methods/front-end.md says where the weights come from."""
    return np.asarray(
        -8.8
        + 2.7 * signs.fresh
        + (2.4 + signs.solid * signs.appeared) * signs.novel
        + 0.7 * signs.clear
        + 0.9 * signs.leg_pair
        - 2.7 * signs.far
        - 3.0 * signs.wide
    )


def lasting_log_odds(signs: Signs, left: FloatArray) -> FloatArray:
    """What a body gains by showing the same signs for a second; `left`: its old place is empty."""
    return np.asarray(
        signs.solid * (4.0 * signs.novel * left * signs.clear + 2.8 * signs.appeared)
        + 1.5 * left
        + 5.0 * signs.leg_pair
        - 3.0 * signs.wide
    )


def ramp(values: np.ndarray, low: float, high: float) -> FloatArray:
    """0 up to `low`, rising evenly to 1 at `high`."""
    return np.asarray(np.clip((values - low) / (high - low), 0.0, 1.0))


def outline_around(sweep: Sweep, bodies: Bodies, reach: float | FloatArray) -> FloatArray:
    """The metres of other things' outline within `reach` of each body's centre."""
    beams = np.isfinite(sweep.ranges).nonzero()[0]
    owners = np.full(sweep.fan.count, -1)
    owners[bodies.beams] = bodies.owners
    close = np.abs(sweep.points(beams)[:, None] - bodies.centres) < reach
    close &= owners[beams, None] != np.arange(len(bodies.centres))
    return np.asarray(sweep.fan.step * sweep.ranges[beams] @ close)
