"""Segments joined into clusters, and the rectangle that each cluster's returns lie on."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, as_points
from trackflow_ros.detection.shapes.connectivity import components
from trackflow_ros.detection.shapes.segments import Segments

_HEADINGS = np.exp(1j * np.radians(np.arange(0, 90, 3)))
_ON_EDGE = 0.03  # m; being closer to an edge than the scanner's noise earns nothing more


class Rectangles(NamedTuple):
    """Extents (n, 2) along `axes` and along the axes a quarter turn to their left."""

    axes: ComplexArray
    lows: FloatArray
    highs: FloatArray

    def middles(self) -> ComplexArray:
        return as_points((self.lows + self.highs) / 2) * self.axes

    def turned(self, which: BoolArray) -> "Rectangles":
        """The same rectangles, `which` of them described from their second axis."""
        lows = np.column_stack((self.lows[:, 1], -self.highs[:, 0]))
        highs = np.column_stack((self.highs[:, 1], -self.lows[:, 0]))
        return Rectangles(
            np.where(which, 1j * self.axes, self.axes),
            np.where(which[:, None], lows, self.lows),
            np.where(which[:, None], highs, self.highs),
        )


def clustered(segments: Segments, gap: float) -> Segments:
    """Segments whose ends lie within `gap` as one, so that a pole's shadow splits nothing."""
    points = np.array(segments.ends())
    apart = np.abs(points[:, None, :, None] - points[None, :, None, :]).min(axis=(0, 1))
    linked = apart < gap + segments.spacings[segments.starts]
    if np.count_nonzero(linked) == len(linked):
        return segments
    one, other = np.divmod(np.flatnonzero(linked), len(linked))
    labels = components(one, other, len(linked)).repeat(segments.counts)
    return segments.regrouped(np.argsort(labels, kind="stable"), np.bincount(labels))


def fit_rectangles(clusters: Segments) -> Rectangles:
    """Of all headings, the one whose bounding rectangle has the returns closest to its edges."""
    turned = clusters.points[:, None] * _HEADINGS.conj()
    local = np.stack((turned.real, turned.imag), axis=2)
    lows = np.minimum.reduceat(local, clusters.starts)
    highs = np.maximum.reduceat(local, clusters.starts)
    inset = np.minimum(
        local - lows.repeat(clusters.counts, axis=0), highs.repeat(clusters.counts, axis=0) - local
    ).min(axis=2)
    closeness = np.add.reduceat(_ON_EDGE / np.maximum(inset, _ON_EDGE), clusters.starts)
    # Two or three returns lie on the edges at any heading; the least area then decides.
    best = (closeness - 0.01 * (highs - lows).prod(axis=2)).argmax(axis=1)
    rows = np.arange(len(best))
    return Rectangles(_HEADINGS[best], lows[rows, best], highs[rows, best])
