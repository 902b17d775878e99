"""Learn where objects really enter and leave, as opposed to where they are merely lost."""

from math import tau

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray, as_rows
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.stitching.costs import newcomer_log_density
from trackflow_ros.stitching.motion import Belief, squared
from trackflow_ros.stitching.settings import AssociatorSettings

MEMORY = 1000  # events of each kind
EXIT_SHARE = 0.2  # of fragment ends that are exits, where nothing has been learned
EXIT_PRIOR = 1.0  # ends that this guess is worth
ENTRY_PRIOR = 30.0  # s of watching that `entry_density` is worth
ENTRY_RATIO_LIMITS = (0.2, 100.0)  # somebody may always turn up somewhere new
# The kernel's widths, as multiples of the typical speed.
REACH = 0.9  # s
VELOCITY_REACH = 0.5


class Gateways:
    """Kernel estimates over the recent final trajectories' first and last states."""

    def __init__(self) -> None:
        self._entries = np.zeros((0, 2), dtype=complex)
        self._entry_times = np.zeros(0)
        self._watched = 0.0
        self._ends = np.zeros((0, 2), dtype=complex)
        self._exited: FloatArray = np.zeros(0)

    def learn_entries(self, entries: Belief, until: float) -> None:
        self._entries = np.concatenate([self._entries, np.array(entries[:2]).T])[-MEMORY:]
        self._entry_times = np.append(self._entry_times, np.full(len(entries.pp), until))[-MEMORY:]
        self._watched = until - (self._entry_times[0] if len(self._entries) == MEMORY else 0.0)

    def learn_ends(self, ends: Belief, exited: BoolArray) -> None:
        self._ends = np.concatenate([self._ends, np.array(ends[:2]).T])[-MEMORY:]
        self._exited = np.concatenate([self._exited, exited.astype(float)])[-MEMORY:]

    def entry_ratio(self, starts: Belief, settings: AssociatorSettings) -> FloatArray:
        """How much more often objects enter like this than `entry_density` says."""
        speed = settings.typical_speed
        rows, _, weights = _kernel(starts, self._entries, speed)
        rate = np.bincount(rows, weights, len(starts.pp)) / (tau * (REACH * speed) ** 2)
        expected = settings.entry_density * np.exp(newcomer_log_density(starts, speed))
        ratio = (rate / expected + ENTRY_PRIOR) / (self._watched + ENTRY_PRIOR)
        return np.clip(ratio, *ENTRY_RATIO_LIMITS)

    def exit_share(self, ends: Belief, settings: AssociatorSettings) -> FloatArray:
        """The share of similar fragment ends after which the object never came back."""
        rows, events, weights = _kernel(ends, self._ends, settings.typical_speed)
        weights *= tau * (VELOCITY_REACH * settings.typical_speed) ** 2
        exits = np.bincount(rows, weights * self._exited[events], len(ends.pp))
        total = np.bincount(rows, weights, len(ends.pp))
        return (exits + EXIT_PRIOR * EXIT_SHARE) / (total + EXIT_PRIOR)


def _kernel(
    states: Belief, events: ComplexArray, speed: float
) -> tuple[IntArray, IntArray, FloatArray]:
    """State, event and weight of each near pair: 1 at one place, times a density in velocity."""
    rows, near = pairs_within(as_rows(states.position), 3 * REACH * speed, as_rows(events[:, 0]))
    apart = squared((states.position[rows] - events[near, 0]) / (REACH * speed))
    spread = (VELOCITY_REACH * speed) ** 2 + states.vv[rows]
    unlike = squared(states.velocity[rows] - events[near, 1]) / spread
    return rows, near, np.exp(-0.5 * (apart + unlike)) / (tau * spread)
