"""Sets of a cloud's points that may each be one object.

No one way of cutting a cloud is right: a gap that keeps a car whole joins people who walk side by
side. So clusters of several kinds are proposed, which overlap, and the classifier chooses.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.detection.shapes.cluster_features import describe
from trackflow_ros.detection.shapes.connectivity import cells_of, close_pairs, components
from trackflow_ros.detection.shapes.pillars import (
    PILLAR,
    SLICES,
    TOP,
    Obstacles,
    Pillars,
    into_pillars,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

FEATURES = 110

# The classifier was trained with these numbers: after a change, run `make model`.
_BLOCK = 0.3  # m; the side of the cells that the large gap joins
_SMALL_GAP, _LARGE_GAP = 0.31, 0.7  # m
_WIDER_BEYOND = 25.0  # m; from this range on, the large gap grows as the rays' spacing does
_BODY = 0.42  # m; the radius of the disc round a peak
_PEAK_WIDTH = 0.13  # m
_SLICE_WEIGHTS = np.array([0.3, 0.5, 1.0, 2.0, 3.0, 3.0])  # in a peak, from the lowest slice up
_MOVING_SHARE = 0.3  # of a column's points that are foreground, from which it counts as such
_FEWEST_POINTS = 4
_LONGEST = 14.0  # m

_TIGHT, _LOOSE, _MOVING, DISC = range(4)


class Clusters(NamedTuple):
    """Clusters as sets of columns."""

    members: "csr_matrix"  # (clusters, columns)
    column_of: IntArray  # for each point; -1 above `TOP`
    places: FloatArray  # (columns, 2)
    kinds: IntArray
    centres: FloatArray  # (clusters, 2) the mean of the points
    spans: FloatArray  # (clusters, 2) the lowest and the highest point's height
    moved: FloatArray  # 0 to 1: how plainly it is a whole thing that has moved, whatever its shape
    features: FloatArray  # (clusters, FEATURES)


def find_clusters(obstacles: Obstacles) -> Clusters | None:
    """Every cluster worth classifying; None if there is none."""
    low = obstacles.heights < TOP
    if low.sum() < _FEWEST_POINTS:
        return None
    columns, column_of = into_pillars(obstacles, low)
    members, kinds = _propose(columns)
    counts = members @ columns.sums[:, 0]
    keep = counts >= _FEWEST_POINTS
    for axis in columns.places.T:
        keep &= _most(members, axis) + _most(members, -axis) < _LONGEST
    if not keep.any():
        return None
    members, kinds = members[keep], kinds[keep]
    centres = members @ (columns.places * columns.sums[:, :1]) / counts[keep, None]
    spans = np.column_stack([-_most(members, -columns.lows), _most(members, columns.highs)])
    features = describe(members, centres, spans, columns, obstacles)
    features = np.column_stack([features, np.eye(4)[kinds]]).astype(np.float32)
    moved = (members @ columns.sums[:, 1] / (counts[keep] + _FEWEST_POINTS)) ** 2
    moved *= kinds <= _LOOSE
    return Clusters(members, column_of, columns.places, kinds, centres, spans, moved, features)


def _propose(columns: Pillars) -> tuple["csr_matrix", IntArray]:
    """Connected columns at two gaps, connected foreground, and a disc round each peak."""
    from scipy.sparse import csr_matrix  # a run on scans alone loads no SciPy

    places, count = columns.places, len(columns.places)
    one, other, squares = close_pairs(places, PILLAR, _SMALL_GAP)
    tight = components(one, other, count)
    loose = _loosely_joined(places)
    moving = np.flatnonzero(columns.sums[:, 1] > _MOVING_SHARE * columns.sums[:, 0])

    # A head and trunk are a peak of points, above whatever the person leans on.
    mass = columns.slices @ _SLICE_WEIGHTS + 1e-3 * columns.highs
    nearness = np.exp(squares / (-2 * _PEAK_WIDTH**2))
    density = mass + np.bincount(one, nearness * mass[other], count)
    density += np.bincount(other, nearness * mass[one], count)
    is_peak = (columns.highs > SLICES[0]) & (columns.sums[:, 3] == 0) | (columns.sums[:, 1] > 0)
    is_peak[np.where(density[one] < density[other], one, other)] = False
    discs = close_pairs(places, PILLAR, _BODY, np.flatnonzero(is_peak))[:2]

    everything = np.arange(count)
    parts = [
        (tight, everything),
        (loose, everything),
        (_loosely_joined(places[moving]), moving),
        discs,
    ]
    sizes = [int(labels.max(initial=-1)) + 1 for labels, _ in parts]
    rows = np.concatenate([part[0] + sum(sizes[:kind]) for kind, part in enumerate(parts)])
    entries = (np.ones(len(rows)), (rows, np.concatenate([part[1] for part in parts])))
    members = csr_matrix(entries, shape=(sum(sizes), count))
    # Of equal sets the last stays, but a disc never replaces a set that stands apart.
    kinds = np.repeat(np.arange(len(parts)), sizes)
    order = np.argsort(np.array([2, 0, 1, 3])[kinds], kind="stable")
    marks = members @ np.random.default_rng(0).integers(1 << 36, size=count).astype(float)
    distinct = order[np.unique(marks[order], return_index=True)[1]]
    return members[distinct], kinds[distinct]


def _loosely_joined(places: FloatArray) -> IntArray:
    if not len(places):
        return np.zeros(0, np.intp)
    ranges = np.maximum(np.hypot(*places.T) / _WIDER_BEYOND, 1.0)
    x, y = places.T * (1 + np.log(ranges)) / ranges
    index, _, _ = cells_of(x, y, _BLOCK)
    blocks = np.column_stack([np.bincount(index, each) / np.bincount(index) for each in (x, y)])
    one, other, _ = close_pairs(blocks, _BLOCK, _LARGE_GAP)
    return components(one, other, len(blocks))[index]


def _most(members: "csr_matrix", values: FloatArray) -> FloatArray:
    """The greatest of the columns' `values` in each cluster."""
    return np.maximum.reduceat(values[members.indices], members.indptr[:-1])
