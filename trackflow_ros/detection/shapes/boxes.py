"""Vehicles and other objects as boxes, whose centre holds as the visible side changes."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    as_points,
    as_rows,
)
from trackflow_ros.detection.background.occupancy import Look
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes.bodies import Bodies, Memory
from trackflow_ros.detection.shapes.box_fit import Rectangles, clustered, fit_rectangles
from trackflow_ros.detection.shapes.segments import Segments, find_segments


class _Kind(NamedTuple):
    least_size: tuple[float, float]  # m; assumed until more has been seen
    widest: float  # m; a longer side is the length
    slightest: float  # m of outline below which it is doubtful
    noise: float  # m
    gate: float  # m from the remembered box
    shrinking: float  # 1/s; how fast a size that is no longer seen is forgotten


_KINDS = {
    "vehicles": _Kind((4.4, 1.8), 2.7, 0.8, 0.12, 3.5, 0.02),
    "objects": _Kind((0.1, 0.1), 0.0, 0.08, 0.05, 0.5, 0.5),
}
_TRAITS = np.dtype([("axis", complex), ("size", float, 2)])
_ELBOW_ROOM = 0.3  # m around a thing that stands free
_MOST_SEGMENTS = 1500  # joining them takes a table of all pairs
_HEADING_SPEED = 1.0  # m/s above which the length lies along the velocity


class BoxFinder:
    """Fits the visible outline, then extends it to the object's full size on its hidden sides."""

    def __init__(self, shape: str) -> None:
        self.memory = Memory(np.zeros(0, _TRAITS))
        self._kind = _KINDS[shape]

    def find(self, look: Look, beams: IntArray, settings: DetectorSettings) -> Bodies:
        """The boxes among the returns of `beams`. Their log-odds go by the outline alone."""
        kind, sweep, elapsed = self._kind, look.sweep, look.elapsed
        self.memory.advance(elapsed, look.step.inverse())
        if (segments := _candidates(look, beams, settings)) is None:
            return Bodies.none()
        clusters = clustered(segments, settings.cluster_gap)
        seen = fit_rectangles(clusters)
        middles = seen.middles()
        matches = self._match(middles, clusters.counts)
        known = matches >= 0
        seen = seen.turned(self._lies_across(seen, matches))
        extents = seen.highs - seen.lows
        sizes = np.maximum(extents, kind.least_size)
        remembered = self.memory.traits["size"][matches[known]] * (1 - kind.shrinking * elapsed)
        sizes[known] = np.maximum(sizes[known], remembered)
        expected = middles.copy()
        expected[known] = self.memory.positions[matches[known]]
        centres, errors = _completed(seen, sizes, expected, _cut_sides(seen, clusters, sweep))

        # What lies inside a larger box is a part of it: a wheel, or the far end of its side.
        inside = _outside(middles, centres, seen.axes, sizes) < settings.cluster_gap / 2
        hosts = (inside * clusters.counts).argmax(axis=1)
        kept = np.unique(hosts[hosts])
        owners = np.searchsorted(kept, hosts[hosts])
        traits = np.zeros(len(kept), _TRAITS)
        traits["axis"], traits["size"] = seen.axes[kept], sizes[kept]
        self.memory.update(centres[kept], matches[kept], traits)

        outline = np.bincount(owners, clusters.counts * clusters.means(clusters.spacings))
        log_odds = (
            np.minimum(4 * (outline / kind.slightest - 1), 0.0)
            + 0.6 * np.minimum(np.bincount(owners, clusters.counts) - 2, 4)
            - 8.0 * (extents[kept].max(axis=1) > settings.max_size)
        )
        axes = as_rows((seen.axes[kept, None] * np.array([1, 1j])).ravel()).reshape(-1, 2, 2)
        variances = kind.noise**2 + errors[kept] ** 2
        covariances = np.einsum("na,nai,naj->nij", variances, axes, axes)
        owners = owners.repeat(clusters.counts)
        return Bodies(centres[kept], covariances, sizes[kept], log_odds, clusters.beams, owners)

    def _match(self, middles: ComplexArray, counts: IntArray) -> IntArray:
        """The remembered box of each outline; of several in one box, the largest gets it."""
        memory = self.memory
        if not len(memory):
            return np.full(len(middles), -1)
        gaps = _outside(middles, memory.positions, memory.traits["axis"], memory.traits["size"])
        costs = gaps + 1e-3 / counts[:, None]
        nearest, rows = costs.argmin(axis=1), np.arange(len(middles))
        mutual = (costs.argmin(axis=0)[nearest] == rows) & (gaps[rows, nearest] < self._kind.gate)
        return np.where(mutual, nearest, -1)

    def _lies_across(self, seen: Rectangles, matches: IntArray) -> BoolArray:
        """Whether the length lies along each rectangle's second axis."""
        extents = seen.highs - seen.lows
        across = extents[:, 1] > extents[:, 0]
        unsure = extents.max(axis=1) < self._kind.widest
        # A short face alone is a front or a back, unless the past says otherwise.
        heading = seen.middles()
        known = matches >= 0
        velocities = self.memory.velocities[matches[known]]
        axes = self.memory.traits["axis"][matches[known]]
        heading[known] = np.where(np.abs(velocities) > _HEADING_SPEED, velocities, axes)
        heading = heading * seen.axes.conj()
        return np.where(unsure, np.abs(heading.imag) > np.abs(heading.real), across)


def _candidates(look: Look, beams: IntArray, settings: DetectorSettings) -> Segments | None:
    """The foreground; what may be it, where the past says little; and small objects at rest."""
    sweep, known = look.sweep, look.occupancy
    chosen = known.foreground()
    if look.moving and len(beams):
        # A box that slides along itself is foreground only at its end, so segments go as wholes.
        whole = find_segments(sweep.fan, beams, sweep.points(beams), settings.background_margin)
        doubtful = whole.means(known.hit[whole.beams] - known.through[whole.beams]) < 0.4
        doubtful &= whole.widths() < 2 * settings.max_size
        chosen[whole.beams] |= doubtful.repeat(whole.counts)
    if settings.shape == "objects":
        chosen |= free_standing(sweep, settings.max_size) & ~known.absorbed
    if not len(beams := beams[chosen[beams]]):
        return None
    segments = find_segments(sweep.fan, beams, sweep.points(beams), settings.cluster_gap)
    return segments.select(segments.counts.argsort()[::-1].argsort() < _MOST_SEGMENTS)


def free_standing(sweep: Sweep, max_size: float) -> BoolArray:
    """The beams on small things that stand well clear of those on either side."""
    standing = np.isfinite(sweep.ranges)
    if not standing.any():
        return standing
    segments = find_segments(sweep.fan, standing.nonzero()[0], sweep.returns(), _ELBOW_ROOM / 2)
    firsts, lasts = segments.ends()
    before, after = np.roll(lasts, 1), np.roll(firsts, -1)
    touches = (np.abs(firsts - before) < _ELBOW_ROOM) & (len(firsts) > 1)
    hidden = (np.abs(before) < np.abs(firsts)) & (np.abs(np.angle(firsts * before.conj())) < 0.05)
    hidden |= (np.abs(after) < np.abs(lasts)) & (np.abs(np.angle(after * lasts.conj())) < 0.05)
    small = (segments.widths() < max_size / 3) & (segments.counts >= 3)
    alone = small & ~(hidden | touches | np.roll(touches, -1))
    standing[segments.beams] = alone.repeat(segments.counts)
    return standing


def _outside(
    points: ComplexArray, centres: ComplexArray, axes: ComplexArray, sizes: FloatArray
) -> FloatArray:
    """How far each point (row) lies outside each box (column)."""
    local = (points[:, None] - centres) * axes.conj()
    beyond = np.abs(np.array([local.real, local.imag])) - sizes.T[:, None] / 2
    return np.asarray(np.hypot(*np.maximum(beyond, 0.0)))


def _cut_sides(seen: Rectangles, clusters: Segments, sweep: Sweep) -> tuple[BoolArray, BoolArray]:
    """Whether the low and the high end on each axis is a shadow's edge, not the object's."""
    owners = np.arange(len(clusters.counts)).repeat(clusters.counts)
    others = sweep.ranges.copy()
    others[clusters.beams] = np.inf
    ranges = sweep.ranges[clusters.beams]
    # The beam beside a post is never foreground, so the post is two beams off.
    shaded = sweep.fan.nearest_around(others, reach=2)[clusters.beams] < ranges
    owner_of = np.full(sweep.fan.count + 1, -1)
    owner_of[clusters.beams] = owners
    for neighbours in (clusters.beams - 1, clusters.beams + 1):
        nearer = sweep.ranges.take(neighbours, mode="wrap") < ranges
        shaded |= nearer & (owner_of[neighbours] != owners)
    if not sweep.fan.closed:
        shaded |= (clusters.beams == 0) | (clusters.beams == sweep.fan.count - 1)
    local = as_rows(clusters.points * seen.axes.conj()[owners])
    extents = seen.highs - seen.lows
    # A face that is seen flat has both ends of its thin axis everywhere.
    long = extents > 0.3 * extents.max(axis=1, keepdims=True)
    low, high = (
        np.logical_or.reduceat(
            shaded[:, None] & (np.abs(local - ends[owners]) <= 0.05 * extents[owners]),
            clusters.starts,
        )
        for ends in (seen.lows, seen.highs)
    )
    return low & long, high & long


def _completed(
    seen: Rectangles, sizes: FloatArray, expected: ComplexArray, cut: tuple[BoolArray, BoolArray]
) -> tuple[ComplexArray, FloatArray]:
    """Centres of boxes of `sizes` that hold the outlines, and their errors along each axis.

    A box is laid against the end that faces the scanner, or else the one that is not in shadow.
    """
    low_cut, high_cut = cut
    from_low, from_high = seen.lows + sizes / 2, seen.highs - sizes / 2
    free = np.clip(as_rows(expected * seen.axes.conj()), np.minimum(from_high, from_low), from_low)
    local = np.select(
        [low_cut & high_cut, low_cut, high_cut, seen.lows > 0, seen.highs < 0],
        [free, from_high, from_low, from_low, from_high],
        (from_low + from_high) / 2,
    )
    hidden = from_low - from_high
    return as_points(local) * seen.axes, np.where(low_cut & high_cut, 0.4, 0.08) * hidden
