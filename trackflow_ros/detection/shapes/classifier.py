"""Which of a cloud's clusters are objects, with class, centre, size and heading."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    TextArray,
    as_points,
    as_rows,
)
from trackflow_ros.base.classes import CAR, CYCLIST, PERSON
from trackflow_ros.detection.shapes.clusters import DISC, FEATURES, Clusters
from trackflow_ros.detection.shapes.network import SHIPPED, Network, load_networks

OTHER = "other"
CLASSES = (PERSON, CYCLIST, CAR, OTHER)
WEIGHTS = SHIPPED / "clouds.npz"
# The network's outputs. Directions count from the line of sight.
LOGITS = slice(0, 5)  # no object, then `CLASSES`
OFFSET = slice(5, 7)  # m from the mean of the points to the centre
LOG_SIZE = slice(7, 10)  # length, width and height
AXIS = slice(10, 12)  # cosine and sine of twice the heading, since front and back look alike
LOG_ERROR = slice(12, 14)  # the mean absolute error of the offset
MOVES = 14  # the log-odds that it moves, or has moved in view
OUTPUTS = 15

# The training's worlds are crowded, so that there is much to learn from. These are the odds of an
# object in a real scene against those: round numbers, chosen while looking at real clouds.
_PRIOR_MOVING, _PRIOR_STANDING = 0.5, 0.1
# Two walkers in file look much like a cyclist. Who asks for none has few of them about.
_PRIOR_UNEXPECTED = 0.05
_UNKNOWN_MOVER = 0.85  # at most, so that a cluster of a known class comes first
_FAINTEST = 0.05  # probability; no tracker has a use for less
_MOST_OBJECTS = 1000  # clusters that are weighed against each other
_CLOSEST = 0.33  # m between the estimated centres of two people, which are drawn together
_OVERLAP = 0.15  # of its size, by which a centre must keep clear of a likelier object
_SKIN = 0.1  # m that a thing is larger than the middles of its columns show
_SURE_AXIS = 0.5  # the output's length shrinks as the network's doubt grows
_SNAP = np.radians(np.arange(-20.0, 20.1, 2.0))  # round the network's heading, to fit a car's sides


class Boxes(NamedTuple):
    """Objects, from the sensor."""

    centres: FloatArray  # (n, 2)
    covariances: FloatArray  # (n, 2, 2)
    sizes: FloatArray  # (n, 3) length, width and height
    yaws: FloatArray  # up to half a turn; NaN where unknown
    classes: TextArray
    confidences: FloatArray
    clusters: IntArray


@cache
def _network() -> Network:
    return load_networks(WEIGHTS, {"clusters": (FEATURES, OUTPUTS)})["clusters"]


def classify(clusters: Clusters, wanted: Sequence[str], least: float) -> Boxes:
    """The objects of the `wanted` classes that are at `least` so probable, the likeliest first."""
    from scipy.special import expit, softmax  # a run on scans alone loads no SciPy

    outputs = _network()(clusters.features).astype(float)
    moves = expit(outputs[:, MOVES])
    outputs[:, 0] -= np.log(_PRIOR_MOVING * moves + _PRIOR_STANDING * (1 - moves))
    if CYCLIST not in wanted:
        outputs[:, 1 + CLASSES.index(CYCLIST)] += math.log(_PRIOR_UNEXPECTED)
    chances = softmax(outputs[:, LOGITS], axis=1)[:, 1:] * np.isin(CLASSES, wanted)
    if OTHER in wanted:  # no training covers every thing that moves
        chances[clusters.kinds == DISC, -1] = 0  # a piece of one
        chances[:, -1] += np.maximum(_UNKNOWN_MOVER * clusters.moved - chances.sum(axis=1), 0)
    confidences = chances.sum(axis=1)
    rows = np.argsort(-confidences)[
        : min((confidences >= max(least, _FAINTEST)).sum(), _MOST_OBJECTS)
    ]
    outputs, classes = outputs[rows], np.array(CLASSES, object)[chances[rows].argmax(axis=1)]
    middles, axes = as_points(clusters.centres[rows]), as_points(outputs[:, AXIS])
    bearings = np.angle(middles)
    centres = middles + as_points(outputs[:, OFFSET]) * np.exp(1j * bearings)
    sizes, yaws = np.exp(outputs[:, LOG_SIZE].clip(-3, 3)), bearings + np.angle(axes) / 2

    sure = np.abs(axes) >= _SURE_AXIS
    kept = _chosen(clusters, rows, classes, sure, centres, sizes, yaws)
    yaws[(classes == PERSON) | ~sure] = np.nan
    cos, sin = np.cos(bearings), np.sin(bearings)
    turns = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
    variances = math.pi / 2 * np.exp(2 * outputs[:, LOG_ERROR].clip(-3, 1))
    covariances = (turns * variances[:, None]) @ turns.transpose(0, 2, 1)
    found = Boxes(as_rows(centres), covariances, sizes, yaws, classes, confidences[rows], rows)
    return Boxes._make(np.asarray(each)[kept] for each in found)


def _chosen(
    clusters: Clusters,
    rows: IntArray,
    classes: TextArray,
    sure: BoolArray,
    centres: ComplexArray,
    sizes: FloatArray,
    yaws: FloatArray,
) -> list[int]:
    """Which of `rows` repeat no likelier one. Their boxes are fitted to the points, in place."""
    kept: list[int] = []
    free, owners = np.ones(len(rows), bool), np.full(len(clusters.places), -1)
    starts, columns = clusters.members.indptr, clusters.members.indices
    widths = np.diff(starts)[rows]
    # Two of a kind cannot overlap; a person may stand right beside anything.
    margins = _OVERLAP * sizes[:, :2] * (classes != PERSON)[:, None]
    for index, row in enumerate(rows):
        if not free[index]:
            continue
        own = columns[starts[row] : starts[row + 1]]
        # It repeats another if it is mostly taken, or holds most of one of its own class.
        taken = owners[own][owners[own] >= 0]
        held = taken[2 * np.bincount(taken)[taken] > widths[taken]]
        if 2 * len(taken) > len(own) or (classes[held] == classes[index]).any():
            continue
        if classes[index] == CAR and sure[index]:
            yaws[index] = _along_the_sides(clusters.places[own], yaws[index] + _SNAP)
        elif classes[index] == OTHER:  # of no typical size, so the box is that of its points
            centres[index], sizes[index, :2], yaws[index] = _bounding_box(clusters.places[own])
            sizes[index, 2] = clusters.spans[row, 1]
            if _within(centres[index] - centres[kept], yaws[kept], sizes[kept, :2] / 2).any():
                continue  # a piece of a car, cut off by a shadow
        kept.append(index)
        owners[own] = index
        free &= ~_within(centres - centres[index], yaws[index], sizes[index, :2] / 2 + margins)
    return kept


def _within(offsets: ComplexArray, yaws: FloatArray, radii: FloatArray) -> BoolArray:
    """Whether each offset lies in the ellipse of that heading and those `radii` (n, 2)."""
    turned, radii = offsets * np.exp(-1j * yaws), np.maximum(radii, _CLOSEST)
    return np.asarray(np.hypot(turned.real / radii[:, 0], turned.imag / radii[:, 1]) <= 1)


def _bounding_box(places: FloatArray) -> tuple[complex, FloatArray, float]:
    """Centre, length and width, and heading."""
    yaw = _along_the_sides(places, np.linspace(0, math.pi / 2, 30))
    own = as_rows(as_points(places) * np.exp(-1j * yaw))
    size, middle = np.ptp(own, axis=0) + _SKIN, (own.min(axis=0) + own.max(axis=0)) / 2
    crosswise = size[1] > size[0]
    return complex(*middle) * np.exp(1j * yaw), np.sort(size)[::-1], yaw + crosswise * math.pi / 2


def _along_the_sides(places: FloatArray, yaws: FloatArray) -> float:
    """That of `yaws` whose bounding rectangle has the points closest to its edges."""
    turned = np.exp(-1j * yaws)[:, None] * as_points(places)
    gaps = [
        np.minimum(each - each.min(axis=1, keepdims=True), each.max(axis=1, keepdims=True) - each)
        for each in (turned.real, turned.imag)
    ]
    return float(yaws[np.exp(-np.minimum(*gaps) / 0.15).sum(axis=1).argmax()])
