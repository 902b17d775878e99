"""A cloud's obstacle points gathered into pillars, each over one small square of ground."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.detection.background.range_image import RangeImage
from trackflow_ros.detection.shapes.connectivity import cells_of

# The classifier was trained with these numbers: after a change, run `make model`.
TOP = 2.1  # m; higher points join no cluster, or ceilings and crowns would join them all
OVERHEAD = 2.7  # m; up to here they tell a pole or a wall from a person
PILLAR = 0.1  # m; the side of a pillar
SLICES = np.array([0.5, 0.8, 1.1, 1.4, 1.7])  # m; where one slice of heights ends
MAP_SIDE = 512  # cells, after which a map repeats


class Obstacles(NamedTuple):
    """The points of a cloud from the ground's clearance up to `OVERHEAD`."""

    points: FloatArray  # (3, n) from the sensor, z up
    heights: FloatArray  # above the ground
    foreground: BoolArray
    settled: BoolArray  # background that has been in place for a while
    image: RangeImage
    age: float  # s of earlier clouds


class Pillars(NamedTuple):
    """In the order of `cells_of`."""

    places: FloatArray  # (n, 2) the mean of the points
    slices: FloatArray  # (n, 6) the points in each slice
    sums: FloatArray  # (n, 4) of points: all, foreground, settled; and whether any is overhead
    lows: FloatArray  # the lowest point's height
    highs: FloatArray
    floors: FloatArray  # the ground's z


def into_pillars(obstacles: Obstacles, low: BoolArray) -> tuple[Pillars, IntArray]:
    """The pillars of the `low` points, and each point's pillar: -1 for the others."""
    (x, y, z), heights = obstacles.points.compress(low, axis=1), obstacles.heights[low]
    index, order, starts = cells_of(x, y, PILLAR)
    counts = np.bincount(index)
    x, y, floors, moving, settled = (
        np.bincount(index, each)
        for each in (x, y, z - heights, obstacles.foreground[low], obstacles.settled[low])
    )
    places = np.column_stack([x, y]) / counts[:, None]
    layers = len(SLICES) + 1
    slices = np.bincount(
        index * layers + sum(heights > edge for edge in SLICES.tolist()), None, len(x) * layers
    )
    roofed = np.zeros(MAP_SIDE**2, bool)
    roofed[map_cells(obstacles.points[:2].compress(~low, axis=1), 2 * PILLAR)] = True
    overhead = roofed[map_cells(places.T, 2 * PILLAR)] * counts
    column_of = np.full(len(low), -1)
    column_of[low] = index
    return Pillars(
        places,
        slices.reshape(-1, layers).astype(float),
        np.column_stack([counts, moving, settled, overhead]),
        np.minimum.reduceat(heights[order], starts),
        np.maximum.reduceat(heights[order], starts),
        floors / counts,
    ), column_of


def map_cells(places: FloatArray, side: float) -> IntArray:
    """The cell of each of `places` (2, n) in a flattened map whose cells have that `side`."""
    rows, pillars = np.floor(places / side).astype(np.intp) & (MAP_SIDE - 1)
    return np.asarray(rows * MAP_SIDE + pillars)
