"""Learn where objects really enter and leave, as opposed to where they are merely lost."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray
from trackflow_ros.stitching.motion import Belief

MEMORY = 1500  # events
PRIOR_SHARE = 0.25
PRIOR_WEIGHT = 0.5  # events
# The kernel's widths, as multiples of the typical speed.
REACH = 0.8  # s
VELOCITY_REACH = 0.7


class Gateways:
    """Recent fragment starts, or ends, and which of them began, or ended, a trajectory."""

    def __init__(self) -> None:
        self._states = np.zeros((0, 2), dtype=complex)
        self._for_good = np.zeros(0)

    def learn(self, events: Belief, for_good: BoolArray) -> None:
        self._states = np.concatenate([self._states, np.array(events[:2]).T])[-MEMORY:]
        self._for_good = np.concatenate([self._for_good, for_good])[-MEMORY:]

    def share(self, positions: ComplexArray, velocities: ComplexArray, speed: float) -> FloatArray:
        """The share of similar events that were for good; `PRIOR_SHARE` where none is known."""
        apart = np.abs(positions[:, None] - self._states[:, 0]) / (REACH * speed)
        rows, events = (apart < 3).nonzero()
        unlike = np.abs(velocities[rows] - self._states[events, 1]) / (VELOCITY_REACH * speed)
        weights = np.exp(-0.5 * (apart[rows, events] ** 2 + unlike**2))
        count = len(positions)
        final = np.bincount(rows, weights * self._for_good[events], count)
        total = np.bincount(rows, weights, count)
        return (final + PRIOR_WEIGHT * PRIOR_SHARE) / (total + PRIOR_WEIGHT)
