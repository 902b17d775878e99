"""What a scanner's past says about the place of each return, at rest and in motion alike."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.plane import Motion

# A place is background if this share of the looks that reached it ended there. Dark and grazing
# surfaces answer about this seldom, and a busy lane is occupied less often.
LASTING = 0.15
_ANCHORED = 0.6  # rad of steady background that show where a scanner is


class Occupancy(NamedTuple):
    """Shares of the earlier looks along each beam. The rest ended in front of the return."""

    hit: FloatArray  # they ended at it
    through: FloatArray  # they ended behind it
    silent: FloatArray  # they had no return, which a dark surface gives as open space does
    absorbed: BoolArray  # it has been there for `absorb_time`

    @classmethod
    def unknown(cls, count: int) -> "Occupancy":
        return cls(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count, dtype=bool))

    def foreground(self) -> BoolArray:
        """Which returns lie where there was nothing."""
        return np.asarray(self.hit < LASTING * (self.hit + self.through + self.silent))


class Look(NamedTuple):
    """A sweep, with all that is known of it before any shape is looked for."""

    sweep: Sweep
    occupancy: Occupancy
    history: float  # s of the past that `occupancy` rests on
    elapsed: float  # s since the sweep before
    step: Motion  # of the scanner since then
    moving: bool  # whether the scanner is taken to move
    has_odometry: bool = False  # whether its transforms have ever said so

    def steadiness(self) -> float:
        """0 to 1: how much background holds still. With none, the scanner may move unnoticed."""
        return min(
            np.count_nonzero(self.occupancy.hit > 0.7) * self.sweep.fan.step / _ANCHORED, 1.0
        )
