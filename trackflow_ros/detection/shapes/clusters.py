"""Sets of a cloud's points that may each be one object, and what the classifier is told of them.

No one way of cutting a cloud is right: a gap that keeps a car whole joins people who walk side by
side. So clusters of several kinds are proposed, which overlap, and the classifier chooses.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, as_points
from trackflow_ros.detection.background.voxels import RangeImage

TOP = 2.1  # m; higher points join no cluster, or ceilings and crowns would join them all
OVERHEAD = 2.7  # m; up to here they tell a pole or a wall from a person
FEATURES = 110

# The classifier was trained with these numbers: after a change, run `make model`.
_COLUMN, _BLOCK = 0.1, 0.3  # m; the sides of the cells that are joined by the two gaps
_SMALL_GAP, _LARGE_GAP = 0.31, 0.7  # m
_WIDER_BEYOND = 25.0  # m; from this range on, the large gap grows as the rays' spacing does
_BODY = 0.42  # m; the radius of the disc round a peak
_PEAK_WIDTH = 0.13  # m
_SLICES = np.array([0.5, 0.8, 1.1, 1.4, 1.7])  # m; where one slice of heights ends
_FEWEST_POINTS = 4
_LONGEST = 14.0  # m
_AROUND = np.outer([0.65, 1.1], np.exp(1j * np.arange(8) * math.tau / 8)).ravel()  # m
_MAP_CELL, _MAP_SIDE = 0.35, 512

_TIGHT, _LOOSE, _MOVING, DISC = range(4)


class Obstacles(NamedTuple):
    """The points of a cloud from the ground's clearance up to `OVERHEAD`."""

    points: FloatArray  # (3, n) from the sensor, z up
    heights: FloatArray  # above the ground
    foreground: BoolArray
    settled: BoolArray  # background that has been in place for a while
    image: RangeImage
    age: float  # s of earlier clouds


class Clusters(NamedTuple):
    """Clusters as sets of columns, which are the points of one small square of ground."""

    members: csr_matrix  # (clusters, columns)
    column_of: IntArray  # for each point; -1 above `TOP`
    places: FloatArray  # (columns, 2)
    kinds: IntArray
    centres: FloatArray  # (clusters, 2) the mean of the points
    spans: FloatArray  # (clusters, 2) the lowest and the highest point's height
    moved: FloatArray  # 0 to 1: how plainly it is a whole thing that has moved, whatever its shape
    features: FloatArray  # (clusters, FEATURES)


class _Columns(NamedTuple):
    places: FloatArray
    slices: FloatArray  # (n, 6) the points in each slice
    sums: FloatArray  # (n, 4) of points: all, foreground, settled; and whether any is overhead
    lows: FloatArray
    highs: FloatArray
    floors: FloatArray  # the ground's z


def find_clusters(obstacles: Obstacles) -> Clusters | None:
    """Every cluster worth classifying; None if there is none."""
    low = obstacles.heights < TOP
    if low.sum() < _FEWEST_POINTS:
        return None
    columns, column_of = _columns(obstacles, low)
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
    features = _describe(members, centres, spans, columns, obstacles)
    features = np.column_stack([features, np.eye(4)[kinds]]).astype(np.float32)
    moved = (members @ columns.sums[:, 1] / (counts[keep] + _FEWEST_POINTS)) ** 2
    moved *= kinds <= _LOOSE
    return Clusters(members, column_of, columns.places, kinds, centres, spans, moved, features)


def _columns(obstacles: Obstacles, low: BoolArray) -> tuple[_Columns, IntArray]:
    (x, y, z), heights = obstacles.points.compress(low, axis=1), obstacles.heights[low]
    index, order, starts = _cells(x, y, _COLUMN)
    counts = np.bincount(index)
    x, y, floors, moving, settled = (
        np.bincount(index, each)
        for each in (x, y, z - heights, obstacles.foreground[low], obstacles.settled[low])
    )
    places = np.column_stack([x, y]) / counts[:, None]
    layers = len(_SLICES) + 1
    slices = np.bincount(
        index * layers + sum(heights > edge for edge in _SLICES.tolist()), None, len(x) * layers
    )
    roofed = np.zeros(_MAP_SIDE**2, bool)
    roofed[_map_cells(obstacles.points[:2].compress(~low, axis=1), 2 * _COLUMN)] = True
    overhead = roofed[_map_cells(places.T, 2 * _COLUMN)] * counts
    column_of = np.full(len(low), -1)
    column_of[low] = index
    return _Columns(
        places,
        slices.reshape(-1, layers).astype(float),
        np.column_stack([counts, moving, settled, overhead]),
        np.minimum.reduceat(heights[order], starts),
        np.maximum.reduceat(heights[order], starts),
        floors / counts,
    ), column_of


def _cells(x: FloatArray, y: FloatArray, side: float) -> tuple[IntArray, IntArray, IntArray]:
    """Each point's cell, numbered from 0; the points in the order of cells; where each begins."""
    keys = _keys(x, y, side)
    ordered = np.sort((keys << 27) + np.arange(len(keys)))  # far quicker than argsort
    order, begins = ordered & ((1 << 27) - 1), np.append(True, np.diff(ordered >> 27) > 0)
    index = np.empty(len(keys), np.intp)
    index[order] = np.cumsum(begins) - 1
    return index, order, np.flatnonzero(begins)


def _keys(x: FloatArray, y: FloatArray, side: float) -> IntArray:
    rows, columns = (np.floor(each.astype(float) / side).astype(np.int64) for each in (x, y))
    return np.asarray((rows << 16) + columns)


def _map_cells(places: FloatArray, side: float) -> IntArray:
    rows, columns = np.floor(places / side).astype(np.intp) & (_MAP_SIDE - 1)
    return np.asarray(rows * _MAP_SIDE + columns)


def _propose(columns: _Columns) -> tuple[csr_matrix, IntArray]:
    """Connected columns at two gaps, connected foreground, and a disc round each peak."""
    places, count = columns.places, len(columns.places)
    one, other, squares = _close_pairs(places, _COLUMN, _SMALL_GAP)
    tight = _components(one, other, count)
    loose = _loosely_joined(places)
    moving = np.flatnonzero(columns.sums[:, 1] > 0.3 * columns.sums[:, 0])

    # A head and trunk are a peak of points, above whatever the person leans on.
    mass = columns.slices @ np.array([0.3, 0.5, 1.0, 2.0, 3.0, 3.0]) + 1e-3 * columns.highs
    nearness = np.exp(squares / (-2 * _PEAK_WIDTH**2))
    density = mass + np.bincount(one, nearness * mass[other], count)
    density += np.bincount(other, nearness * mass[one], count)
    is_peak = (columns.highs > _SLICES[0]) & (columns.sums[:, 3] == 0) | (columns.sums[:, 1] > 0)
    is_peak[np.where(density[one] < density[other], one, other)] = False
    discs = _close_pairs(places, _COLUMN, _BODY, np.flatnonzero(is_peak))[:2]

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
    index, _, _ = _cells(x, y, _BLOCK)
    blocks = np.column_stack([np.bincount(index, each) / np.bincount(index) for each in (x, y)])
    one, other, _ = _close_pairs(blocks, _BLOCK, _LARGE_GAP)
    return _components(one, other, len(blocks))[index]


def _close_pairs(
    places: FloatArray, side: float, radius: float, centres: IntArray | None = None
) -> tuple[IntArray, IntArray, FloatArray]:
    """Pairs within `radius`, and their squared distances, of places in the order of `_cells`.

    Each pair once; or each of `centres` (by its position there) with every place, itself included.
    The cells of a row of the grid follow each other, which makes this twice as quick as a tree.
    """
    keys, reach = _keys(places[:, 0], places[:, 1], side), math.ceil(radius / side - 0.35)
    asked = np.arange(len(keys)) if centres is None else centres
    rows = np.arange(0 if centres is None else -reach, reach + 1)[:, None] << 16
    first = np.searchsorted(keys, keys[asked] + rows - reach)
    if centres is None:
        first[0] = asked + 1
    counts = (np.searchsorted(keys, keys[asked] + rows + reach, "right") - first).clip(0).ravel()
    one = np.repeat(np.tile(np.arange(len(asked)), len(rows)), counts)
    other = np.arange(len(one)) + np.repeat(first.ravel() + counts - np.cumsum(counts), counts)
    spots = as_points(places).astype(np.complex64)
    gaps = spots[asked].take(one) - spots.take(other)
    squares = gaps.real**2 + gaps.imag**2
    close = np.flatnonzero(squares <= radius**2)
    return one[close], other[close], squares[close]


def _components(one: IntArray, other: IntArray, count: int) -> IntArray:
    """Labels from 0, by union and find on all edges at once: SciPy's set-up alone takes longer."""
    roots = np.arange(count)
    while len(one):
        roots[np.maximum(one, other)] = np.minimum(one, other)
        while not np.array_equal(above := roots[roots], roots):
            roots = above
        one, other = roots[one], roots[other]
        apart = np.flatnonzero(one != other)
        one, other = one[apart], other[apart]
    return np.asarray(np.cumsum(roots == np.arange(count)) - 1)[roots]


def _most(members: csr_matrix, values: FloatArray) -> FloatArray:
    """The greatest of the columns' `values` in each cluster."""
    return np.maximum.reduceat(values[members.indices], members.indptr[:-1])


def _describe(
    members: csr_matrix,
    centres: FloatArray,
    spans: FloatArray,
    columns: _Columns,
    obstacles: Obstacles,
) -> FloatArray:
    """Numbers of order one. Directions count from the line of sight, so the bearing drops out."""
    sums = members @ columns.sums
    counts, starts = sums[:, 0], members.indptr[:-1]
    middles = centres[:, 0] + 1j * centres[:, 1]
    ranges = np.abs(middles) + 1e-6
    ahead = middles / ranges
    owner, column = np.repeat(np.arange(len(counts)), np.diff(members.indptr)), members.indices
    places = columns.places[:, 0] + 1j * columns.places[:, 1]
    offsets = (places[column] - middles[owner]) * ahead.conj()[owner]
    u, v = offsets.real, offsets.imag

    def slice_sums(values: FloatArray) -> FloatArray:
        weighted = csr_matrix((values, column, members.indptr), shape=members.shape)
        return np.asarray(weighted @ columns.slices)

    # The outline: how far it reaches in twelve directions.
    reach = []
    for angle in np.arange(6) * math.pi / 6:
        along = u * math.cos(angle) + v * math.sin(angle)
        reach += [np.maximum.reduceat(along, starts), -np.minimum.reduceat(along, starts)]
    # Each slice's middle and spread, and the whole's axes.
    filled = members @ columns.slices
    moments = [slice_sums(each) for each in (u, v, u * u, v * v, u * v)]
    su, sv, suu, svv, suv = (each / np.maximum(filled, 1) for each in moments)
    uu, vv, uv = (each.sum(axis=1) / counts for each in moments[2:])
    axis = (uu - vv) / 2 + 1j * uv
    direction = axis / (np.abs(axis) + 1e-4)
    suu, svv, suv = suu - su * su, svv - sv * sv, suv - su * sv
    thinnest = (suu + svv) / 2 - np.hypot((suu - svv) / 2, suv)
    spreads = [suu, svv, thinnest, (uu + vv) / 2 + np.abs(axis), (uu + vv) / 2 - np.abs(axis)]

    # What stands round it, as the greatest height in each of sixteen places.
    tallest = np.zeros(_MAP_SIDE**2, np.float32)
    order = np.argsort(columns.highs)
    tallest[_map_cells(columns.places[order].T, _MAP_CELL)] = columns.highs[order]
    around = middles[:, None] + ahead[:, None] * _AROUND
    # Where the rays beside, above and below it ended: is that its outline, or a shadow's?
    floors = (members @ columns.floors) / np.diff(members.indptr)
    bearings, beside = np.angle(middles), math.radians(1.3)
    bottom, top = np.arctan2(floors + spans.T, ranges)
    left, right = bearings + np.arctan2(reach[6], ranges), bearings - np.arctan2(reach[7], ranges)
    level, up = (bottom + top) / 2, math.radians(2.5)
    ends, in_view = obstacles.image.look(
        np.column_stack([left + beside, right - beside, *[bearings] * 4]),
        np.column_stack([level, level, top + up, top + 2 * up, bottom - up, level]),
    )
    behind = ends - np.hypot(ranges, floors + spans.mean(axis=1))[:, None]

    scene = [min(obstacles.age, 1.0), obstacles.foreground.mean(), obstacles.settled.mean()]
    return np.column_stack(
        [
            np.log(counts) / 2 - 2,
            np.log(np.diff(members.indptr)) / 2 - 1,
            np.log(ranges + 0.5) - 2,
            floors.clip(-6, 1) / 2,
            2 * spans - 2,
            2 * sums[:, 1:] / counts[:, None],
            *(np.arcsinh(4 * each) - 1 for each in reach),
            3 * filled / counts[:, None],
            np.log1p(filled) / 2,
            np.arcsinh(8 * su),
            np.arcsinh(8 * sv),
            *(np.arcsinh(12 * np.sqrt(np.maximum(each, 0))) for each in spreads),
            direction.real,
            direction.imag,
            tallest[_map_cells(np.array([around.real, around.imag]), _MAP_CELL)],
            np.tanh(behind / 1.5),
            np.exp(-((behind / 0.5) ** 2)),
            in_view,
            *(np.tanh(2 * (floors + ranges * np.tan(edge))) for edge in obstacles.image.limits),
            np.tile(scene, (len(counts), 1)),
        ]
    )
