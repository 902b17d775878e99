"""Returns on a long, straight face: the side of a cart, or a wall that is seen at a slant.

At a slant its returns lie so far apart that each is a segment, and looks like a far leg.
"""

import math

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.shapes.bodies import Bodies
from trackflow_ros.numerics.compiling import compiled

_LENGTH, _FEWEST = 0.5, 5  # m and returns; nobody is straight for so long
_OFF_LINE = 0.014  # m, root mean square; a back as wide bends by twice as much
_LONGEST_STEP = 0.35  # m between its returns


def on_flat_face(sweep: Sweep, bodies: Bodies) -> BoolArray:
    """Whether the middle return of each body lies on such a face."""
    flat, counts = np.zeros(len(bodies.centres), dtype=bool), np.bincount(bodies.owners)
    middles = bodies.owners.argsort(kind="stable")[counts.cumsum() - (counts + 1) // 2]
    _grow_lines(sweep.ranges, sweep.fan.directions, bodies.beams[middles], flat)
    return flat


@compiled
def _grow_lines(
    ranges: FloatArray, directions: ComplexArray, beams: IntArray, flat: BoolArray
) -> None:
    for row, beam in enumerate(beams):
        origin = ranges[beam] * directions[beam]
        count, total, squares, powers, start = 1, 0j, 0j, 0.0, 0j
        for step in (1, -1):
            other, end = beam + step, 0j
            while 0 <= other < len(ranges) and ranges[other] < math.inf and not flat[row]:
                point = ranges[other] * directions[other] - origin
                mean, power = (total + point) / (count + 1), point.real**2 + point.imag**2
                # Half the difference of these is the smaller eigenvalue of the points' covariance.
                spread = (powers + power) / (count + 1) - mean.real**2 - mean.imag**2
                along = abs((squares + point * point) / (count + 1) - mean * mean)
                if spread - along > 2 * _OFF_LINE**2 or abs(point - end) > _LONGEST_STEP:
                    break
                count, total, end, other = count + 1, total + point, point, other + step
                squares, powers = squares + point * point, powers + power
                flat[row] = count >= _FEWEST and abs(end - start) >= _LENGTH
            start = end
