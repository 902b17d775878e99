"""How far an object may stray from a straight walk: the faster it moves, the farther."""

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray
from trackflow_ros.stitching.motion import Belief, advance, squared
from trackflow_ros.stitching.settings import AssociatorSettings

# Shares of `acceleration_noise`. Those who stand mostly stay; the fast are no more erratic.
AT_REST, AT_MOST = 0.04, 1.1


def noise_at(
    velocity: ComplexArray, variance: FloatArray, settings: AssociatorSettings
) -> FloatArray:
    pace = np.sqrt(squared(velocity) + variance) / settings.typical_speed
    return settings.acceleration_noise * (AT_REST + np.minimum(pace, AT_MOST))


def coast(belief: Belief, dt: FloatArray | float, settings: AssociatorSettings) -> Belief:
    """The belief after `dt` unseen."""
    return advance(belief, dt, noise_at(belief.velocity, belief.vv, settings))
