"""What the classifier is told of a cluster: its shape, its surroundings and its outline's edges.

Directions count from the line of sight, so the bearing drops out. After a change: `make model`.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray, IntArray, as_points
from trackflow_ros.detection.background.range_image import RangeImage
from trackflow_ros.detection.shapes.pillars import MAP_SIDE, Obstacles, Pillars, map_cells
from trackflow_ros.numerics.compiling import compiled

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_AROUND = np.outer([0.65, 1.1], np.exp(1j * np.arange(8) * math.tau / 8)).ravel()  # m
_MAP_CELL = 0.35  # m
_DIRECTIONS = np.exp(1j * np.arange(6) * math.pi / 6)  # each way along these, the outline is taken
_LEFT, _RIGHT = 6, 7  # of those twelve
_BESIDE, _ABOVE = math.radians(1.3), math.radians(2.5)  # to the next pixel, and to the next ring


def describe(
    members: "csr_matrix",
    centres: FloatArray,
    spans: FloatArray,
    columns: Pillars,
    obstacles: Obstacles,
) -> FloatArray:
    """A row of numbers of order one for each cluster. The arguments are those of `Clusters`."""
    sums, widths = members @ columns.sums, np.diff(members.indptr)
    counts, middles = sums[:, 0], as_points(centres)
    ranges = np.abs(middles) + 1e-6
    ahead, floors = middles / ranges, members @ columns.floors / widths
    outline = np.full((len(counts), 2 * len(_DIRECTIONS)), -np.inf)
    moments = np.zeros((len(counts), 6, columns.slices.shape[1]))
    starts, indices = members.indptr.astype(np.int64), members.indices.astype(np.int64)
    places = as_points(columns.places)
    _gather(starts, indices, places, columns.slices, middles, ahead, outline, moments)
    scene = [min(obstacles.age, 1.0), obstacles.foreground.mean(), obstacles.settled.mean()]
    return np.column_stack(
        [
            np.log(counts) / 2 - 2,
            np.log(widths) / 2 - 1,
            np.log(ranges + 0.5) - 2,
            floors.clip(-6, 1) / 2,
            2 * spans - 2,
            2 * sums[:, 1:] / counts[:, None],
            np.arcsinh(4 * outline) - 1,
            *_slices(moments, counts),
            _surroundings(middles, ahead, columns),
            *_edges(middles, ranges, floors, spans, outline, obstacles.image),
            np.tile(scene, (len(counts), 1)),
        ]
    )


@compiled
def _gather(
    starts: IntArray,
    indices: IntArray,
    places: ComplexArray,
    slices: FloatArray,
    middles: ComplexArray,
    ahead: ComplexArray,
    outline: FloatArray,
    moments: FloatArray,
) -> None:
    """How far each cluster reaches, and by slice the sums of 1, u, v, uu, vv and uv."""
    for cluster in range(len(middles)):
        for entry in range(starts[cluster], starts[cluster + 1]):
            column = indices[entry]
            offset = (places[column] - middles[cluster]) * ahead[cluster].conjugate()
            u, v = offset.real, offset.imag
            for k in range(len(_DIRECTIONS)):
                along = u * _DIRECTIONS[k].real + v * _DIRECTIONS[k].imag
                outline[cluster, 2 * k] = max(outline[cluster, 2 * k], along)
                outline[cluster, 2 * k + 1] = max(outline[cluster, 2 * k + 1], -along)
            for layer in range(slices.shape[1]):
                points = slices[column, layer]
                moments[cluster, 0, layer] += points
                moments[cluster, 1, layer] += points * u
                moments[cluster, 2, layer] += points * v
                moments[cluster, 3, layer] += points * u * u
                moments[cluster, 4, layer] += points * v * v
                moments[cluster, 5, layer] += points * u * v


def _slices(moments: FloatArray, counts: FloatArray) -> list[FloatArray]:
    """Each slice's points, middle and spread, and the whole's axes."""
    filled, *sums = moments.transpose(1, 0, 2)
    su, sv, suu, svv, suv = (each / np.maximum(filled, 1) for each in sums)
    uu, vv, uv = (each.sum(axis=1) / counts for each in sums[2:])
    axis = (uu - vv) / 2 + 1j * uv
    direction = axis / (np.abs(axis) + 1e-4)
    suu, svv, suv = suu - su * su, svv - sv * sv, suv - su * sv
    thinnest = (suu + svv) / 2 - np.hypot((suu - svv) / 2, suv)
    spreads = [suu, svv, thinnest, (uu + vv) / 2 + np.abs(axis), (uu + vv) / 2 - np.abs(axis)]
    return [
        3 * filled / counts[:, None],
        np.log1p(filled) / 2,
        np.arcsinh(8 * su),
        np.arcsinh(8 * sv),
        *(np.arcsinh(12 * np.sqrt(np.maximum(each, 0))) for each in spreads),
        direction.real,
        direction.imag,
    ]


def _surroundings(middles: ComplexArray, ahead: ComplexArray, columns: Pillars) -> FloatArray:
    """The greatest height in each of sixteen places round each cluster."""
    tallest = np.zeros(MAP_SIDE**2, np.float32)
    order = np.argsort(columns.highs)
    tallest[map_cells(columns.places[order].T, _MAP_CELL)] = columns.highs[order]
    around = middles[:, None] + ahead[:, None] * _AROUND
    return tallest[map_cells(np.array([around.real, around.imag]), _MAP_CELL)]


def _edges(
    middles: ComplexArray,
    ranges: FloatArray,
    floors: FloatArray,
    spans: FloatArray,
    outline: FloatArray,
    image: RangeImage,
) -> list[np.ndarray]:
    """Where the rays beside, above and below it ended: is that its outline, or a shadow's?"""
    bearings = np.angle(middles)
    bottom, top = np.arctan2(floors + spans.T, ranges)
    left = bearings + np.arctan2(outline[:, _LEFT], ranges) + _BESIDE
    right = bearings - np.arctan2(outline[:, _RIGHT], ranges) - _BESIDE
    level = (bottom + top) / 2
    ends, in_view = image.look(
        np.column_stack([left, right, *[bearings] * 4]),
        np.column_stack([level, level, top + _ABOVE, top + 2 * _ABOVE, bottom - _ABOVE, level]),
    )
    behind = ends - np.hypot(ranges, floors + spans.mean(axis=1))[:, None]
    return [
        np.tanh(behind / 1.5),
        np.exp(-((behind / 0.5) ** 2)),
        in_view,
        *(np.tanh(2 * (floors + ranges * np.tan(edge))) for edge in image.limits),
    ]
