"""Learn where objects really enter and leave, as opposed to where they are merely lost."""

from math import tau

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.filtering.kalman import Gaussians
from trackflow_ros.stitching.settings import AssociatorSettings

MEMORY = 1000  # events of each kind
ENTRY_PRIOR = 30.0  # s of watching that `entry_density` is worth
ENTRY_RATIO_LIMITS = (0.15, 100.0)  # somebody may always turn up somewhere new
SPEED_FREEDOM = 4.0
# The kernel's widths, as multiples of the typical speed.
ENTRY_REACH, EXIT_REACH = 0.7, 1.3  # s
VELOCITY_REACH = 0.5

EXIT_SHARE = 0.2  # of fragment ends that are exits, where nothing has been learned
EXIT_PRIOR = 0.7  # ends that this guess is worth


def newcomer_log_density(starts: Gaussians, speeds: FloatArray | float) -> FloatArray:
    """Of a new object's velocity; per (m/s)^2."""
    variance = starts.spreads[:, 1, 1] + speeds**2
    distance = (starts.states[:, 2:] ** 2).sum(axis=1) / variance
    return -np.log(tau * variance) - (SPEED_FREEDOM / 2 + 1) * np.log1p(distance / SPEED_FREEDOM)


class Gateways:
    """Kernel estimates over where recent trajectories began, and where they were lost."""

    def __init__(self) -> None:
        self._entries: FloatArray = np.zeros((0, 4))
        self._entry_times = np.zeros(0)
        self._watched = 0.0
        self._ends: FloatArray = np.zeros((0, 4))
        self._exited: BoolArray = np.zeros(0, dtype=bool)

    def learn(self, entries: FloatArray, ends: FloatArray, exited: BoolArray, until: float) -> None:
        """Take the states of the entries and ends up to `until`."""
        self._entries = np.concatenate([self._entries, entries])[-MEMORY:]
        self._entry_times = np.append(self._entry_times, np.full(len(entries), until))[-MEMORY:]
        self._watched = until - (self._entry_times[0] if len(self._entries) == MEMORY else 0.0)
        self._ends = np.concatenate([self._ends, ends])[-MEMORY:]
        self._exited = np.concatenate([self._exited, exited])[-MEMORY:]

    def entry_log_ratios(self, starts: Gaussians, settings: AssociatorSettings) -> FloatArray:
        """How much more often objects enter like this than `entry_density` says."""
        speed = settings.typical_speed
        rows, _, weights = _kernel(starts, self._entries, ENTRY_REACH, speed)
        rate = np.bincount(rows, weights, len(starts.states)) / (tau * (ENTRY_REACH * speed) ** 2)
        expected = settings.entry_density * np.exp(newcomer_log_density(starts, speed))
        ratio = (rate / expected + ENTRY_PRIOR) / (self._watched + ENTRY_PRIOR)
        return np.log(np.clip(ratio, *ENTRY_RATIO_LIMITS))

    def return_log_odds(self, ends: Gaussians, settings: AssociatorSettings) -> FloatArray:
        """That an object which is lost like this comes back, against that it has left."""
        rows, events, weights = _kernel(ends, self._ends, EXIT_REACH, settings.typical_speed)
        weights *= tau * (VELOCITY_REACH * settings.typical_speed) ** 2
        counts = np.bincount(2 * rows + self._exited[events], weights, 2 * len(ends.states))
        back, gone = (
            counts[::2] + EXIT_PRIOR * (1 - EXIT_SHARE),
            counts[1::2] + EXIT_PRIOR * EXIT_SHARE,
        )
        return np.log(back / gone)


def _kernel(
    found: Gaussians, events: FloatArray, reach: float, speed: float
) -> tuple[IntArray, IntArray, FloatArray]:
    """State, event and weight of each near pair: 1 at one place, times a density in velocity."""
    rows, near = pairs_within(found.states[:, :2], 3 * reach * speed, events[:, :2])
    squares = (found.states[rows] - events[near]) ** 2
    spread = (VELOCITY_REACH * speed) ** 2 + found.spreads[rows, 1, 1]
    apart = (squares[:, 0] + squares[:, 1]) / (reach * speed) ** 2
    unlike = (squares[:, 2] + squares[:, 3]) / spread
    return rows, near, np.exp(-0.5 * (apart + unlike)) / (tau * spread)
