"""The terms of a link's cost. Each is a log-likelihood ratio, so they add up."""

from math import log, tau

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.stitching.motion import Belief, disagreement, squared

ENTRY_COST = 3.8  # log-odds of clutter against a newcomer, before any evidence
# People stop and turn far more often than a Gaussian allows: use Student's t.
FREEDOM = 3.5
TYPICAL_GAP = 1.3  # s
TWIN_POINT_COST = 2.0  # an object with no size, and so no parts, is seldom detected twice at once
SPEED_FREEDOM = 4.0
SIZE_SPREAD = 0.25  # of the log of one object's size, between fragments
SIZE_VARIETY = 0.5  # and between objects
EXPOSURE_RATE = 2.0  # log-odds a second
MAX_EXPOSURE_COST = 8.0  # the path may have been a curve


def motion_log_density(predicted: Belief, start: Belief) -> FloatArray:
    """Of a backward-filtered start state, given a forward prediction; per m^2 (m/s)^2."""
    distance, determinant = disagreement(predicted, start)
    scale = log((1 + 2 / FREEDOM) / tau**2)
    return scale - np.log(determinant) - (FREEDOM / 2 + 2) * np.log1p(distance / FREEDOM)


def newcomer_log_density(start: Belief, speed: float) -> FloatArray:
    """Of a new object's velocity; per (m/s)^2."""
    variance = start.vv + speed**2
    distance = squared(start.velocity) / variance
    return -np.log(tau * variance) - (SPEED_FREEDOM / 2 + 1) * np.log1p(distance / SPEED_FREEDOM)


def gap_log_density(gaps: FloatArray) -> FloatArray:
    """Of the time for which an object stays hidden; per s. Its survival is `still_hidden`."""
    return 2 * np.log(still_hidden(gaps)) - log(TYPICAL_GAP)


def still_hidden(gaps: FloatArray) -> FloatArray:
    return 1 / (1 + gaps / TYPICAL_GAP)


def size_log_ratio(first: FloatArray, second: FloatArray) -> FloatArray:
    """For one object against two, from their lengths; 0 where either is unknown."""
    known = (first[:, 0] > 0) & (second[:, 0] > 0)
    change = np.log(np.where(known, first[:, 0], 1.0) / np.where(known, second[:, 0], 1.0))
    same = np.exp(-0.5 * change**2 * (SIZE_SPREAD**-2 - SIZE_VARIETY**-2))
    # A partly hidden object can seem any size, which the constant share allows for.
    return known * np.log(0.1 + 0.9 * same * SIZE_VARIETY / SIZE_SPREAD)


def exposure_cost(seconds: FloatArray) -> FloatArray:
    """Against having gone unseen through a place in plain view."""
    return np.minimum(EXPOSURE_RATE * seconds, MAX_EXPOSURE_COST)
