"""Learn where objects really enter and leave, as opposed to where they are merely lost."""

from math import exp, log, log1p, tau

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.filtering.kalman import Gaussian
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import Records, padded
from trackflow_ros.stitching.estimates import ObjectEstimates
from trackflow_ros.stitching.settings import AssociatorSettings

MEMORY = 1000  # events of each kind
ENTRY_PRIOR = 30.0  # s of watching that `entry_density` is worth
LEAST_ENTRY_RATIO, MOST_ENTRY_RATIO = 0.15, 100.0  # somebody may always turn up somewhere new
SPEED_FREEDOM = 4.0
# The kernel's widths, as multiples of the typical speed.
ENTRY_REACH, EXIT_REACH = 0.7, 1.3  # s
VELOCITY_REACH = 0.5
KERNEL_CUT = 3.0  # widths

EXIT_SHARE = 0.2  # of fragment ends that are exits, where nothing has been learned
EXIT_PRIOR = 0.7  # ends that this guess is worth


class Gateways:
    """Kernel estimates over where recent trajectories began, and where they were lost.

    `entry_ratios` says, for each row of the window, how much more often objects enter like it than
    `entry_density` has it; as a logarithm.
    """

    def __init__(self) -> None:
        self.entry_ratios: FloatArray = np.zeros(0)
        self.ends: FloatArray = np.zeros((0, 5))  # the state, and 1 if it was an exit
        self._entries: FloatArray = np.zeros((0, 5))  # the state, and the time
        self._watched = 0.0

    def learn(self, entries: FloatArray, ends: FloatArray, exited: BoolArray, until: float) -> None:
        """Take the states of the entries and ends up to `until`."""
        entries = np.column_stack([entries, np.full(len(entries), until)])
        self._entries = np.concatenate([self._entries, entries])[-MEMORY:]
        self._watched = until - (self._entries[0, 4] if len(self._entries) == MEMORY else 0.0)
        self.ends = np.concatenate([self.ends, np.column_stack([ends, exited])])[-MEMORY:]

    def price_entries(self, estimates: ObjectEstimates, settings: AssociatorSettings) -> None:
        """Bring `entry_ratios` up to date with the starts that have changed."""
        self.entry_ratios = padded(self.entry_ratios, len(estimates.rows))
        if settings.use_gateways:
            usual = float(settings.typical_speed), float(settings.entry_density), self._watched
            _price(estimates.rows, estimates.starts, self._entries, *usual, self.entry_ratios)

    def keep(self, kept: BoolArray) -> None:
        self.entry_ratios = self.entry_ratios[kept]


@compiled
def newcomer_log_density(start: Gaussian, speed: float) -> float:
    """Of a new object's velocity, under Student's t; per (m/s)^2."""
    variance = start.vv + speed * speed
    distance = (start.vx * start.vx + start.vy * start.vy) / variance
    return -log(tau * variance) - (SPEED_FREEDOM / 2 + 1) * log1p(distance / SPEED_FREEDOM)


@compiled
def return_log_odds(end: Gaussian, ends: FloatArray, speed: float) -> float:
    """That an object which is lost like this comes back, against that it has left."""
    every, gone = _kernel_sums(end, ends, EXIT_REACH, speed)
    scale = tau * (VELOCITY_REACH * speed) ** 2
    back = scale * (every - gone) + EXIT_PRIOR * (1 - EXIT_SHARE)
    return log(back / (scale * gone + EXIT_PRIOR * EXIT_SHARE))


@compiled
def _price(
    estimates: Records,
    starts: Records,
    entries: FloatArray,
    speed: float,
    density: float,
    watched: float,
    ratios: FloatArray,
) -> None:
    for row in range(len(estimates)):
        if estimates[row].start_changed:
            found = _kernel_sums(starts[row], entries, ENTRY_REACH, speed)[0]
            found /= tau * (ENTRY_REACH * speed) ** 2
            expected = density * exp(newcomer_log_density(starts[row], speed))
            ratio = (found / expected + ENTRY_PRIOR) / (watched + ENTRY_PRIOR)
            ratios[row] = log(min(max(ratio, LEAST_ENTRY_RATIO), MOST_ENTRY_RATIO))


@compiled
def _kernel_sums(
    state: Gaussian, events: FloatArray, reach: float, speed: float
) -> tuple[float, float]:
    """The events' weights, summed plain and times their last column.

    A weight is 1 at one place, times a density in velocity.
    """
    width, spread = (reach * speed) ** 2, (VELOCITY_REACH * speed) ** 2 + state.vv
    total = marked = 0.0
    for k in range(len(events)):
        apart = (state.x - events[k, 0]) ** 2 + (state.y - events[k, 1]) ** 2
        if apart <= KERNEL_CUT * KERNEL_CUT * width:
            unlike = (state.vx - events[k, 2]) ** 2 + (state.vy - events[k, 3]) ** 2
            weight = exp(-0.5 * (apart / width + unlike / spread)) / (tau * spread)
            total, marked = total + weight, marked + weight * events[k, 4]
    return total, marked
