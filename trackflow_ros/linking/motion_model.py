"""How the objects move, learned from the points themselves.

The model starts as the paper's cost: a density that falls exponentially with the distance from the
constant-velocity prediction. As bends are seen, a histogram of the change of speed and the turn
takes over, because cars that turn keep their speed, and walkers who stand have no heading.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.linking.graph import Graph

_SLOWEST = 0.004  # of the top speed; finer differences are not told apart
_BLUR = 0.7  # bins
_FIRST_ERROR = 0.15  # of the top speed: the mean change of velocity expected before any is seen
_ERROR_DOUBT = 20.0  # bends that this expectation is worth
_HISTOGRAM_DOUBT = 100.0  # bends at which a histogram counts half
_MOST_TRUST = 0.98
_ANYWHERE = 0.002  # the share of moves that may go anywhere within reach


class _Axis:
    """Bins from -`limit` or 0 to `limit`: fine below `finest`, growing in proportion beyond."""

    def __init__(self, finest: float, limit: float, count: int, signed: bool = False) -> None:
        self._finest, self._step = finest, np.arcsinh(limit / finest) / count
        self._offset = count if signed else 0
        self.widths = np.diff(finest * np.sinh(self._step * np.arange(-self._offset, count + 1)))

    def bins(self, values: FloatArray) -> IntArray:
        places = np.arcsinh(values / self._finest) / self._step + self._offset
        return np.clip(places, 0, len(self.widths) - 1).astype(np.int64)


_SPEED = _Axis(0.03, 1.0, 12)
_CHANGE = _Axis(_SLOWEST, 1.0, 28, signed=True)
_TURN = _Axis(0.01, np.pi, 20)
_SHAPE = (len(_SPEED.widths), len(_CHANGE.widths), len(_TURN.widths))


class Shapes:
    """What the model needs to know of a graph's moves and bends."""

    def __init__(self, graph: Graph) -> None:
        into, out = graph.bends
        self.graph = graph
        self.speed_bins = _SPEED.bins(graph.speeds)
        self.radii = np.maximum(graph.speeds, _SLOWEST)  # from polar bins to area
        # Velocity wanders with the root of time, which makes uneven steps comparable.
        wander = np.sqrt((graph.durations[into] + graph.durations[out]) / 2)
        turns = np.abs(graph.headings[out] - graph.headings[into])
        turn_bins = _TURN.bins(np.minimum(turns, 2 * np.pi - turns) / wander)
        change_bins = _CHANGE.bins((graph.speeds[out] - graph.speeds[into]) / wander)
        self.bins = np.ravel_multi_index((self.speed_bins[into], change_bins, turn_bins), _SHAPE)
        self.errors = graph.changes_of_velocity() / wander
        self.areas = (wander * graph.durations[out]) ** 2


@dataclass(frozen=True, eq=False)
class MotionModel:
    counts: FloatArray = field(default_factory=lambda: np.zeros(_SHAPE))
    mean_error: float = _FIRST_ERROR

    @classmethod
    def fitted(cls, shapes: Shapes, probabilities: FloatArray) -> "MotionModel":
        """From the bends, each as far as it is believed."""
        counts = np.bincount(shapes.bins, probabilities, int(np.prod(_SHAPE))).astype(float)
        errors = probabilities @ shapes.errors + _ERROR_DOUBT * _FIRST_ERROR
        return cls(counts.reshape(_SHAPE), float(errors / (counts.sum() + _ERROR_DOUBT)))

    def bend_densities(self, shapes: Shapes) -> FloatArray:
        """The density of each bend's last point, given its first two."""
        scale = max(self.mean_error / 2, _SLOWEST)
        straight = np.exp(-shapes.errors / scale) / (2 * np.pi * scale**2)

        seen, counts = self.counts.sum(), gaussian_filter(self.counts, _BLUR)
        counts += _HISTOGRAM_DOUBT * counts.sum(axis=0) / max(seen, 1)  # rare speeds borrow
        table = counts / np.maximum(counts.sum(axis=(1, 2), keepdims=True), 1)
        table /= 2 * np.outer(_CHANGE.widths, _TURN.widths)  # a turn is to either side
        learned = table.ravel()[shapes.bins] / shapes.radii[shapes.graph.bends[1]]

        trust = min(seen / (seen + _HISTOGRAM_DOUBT), _MOST_TRUST)
        return (trust * learned + (1 - trust) * straight + _ANYWHERE / np.pi) / shapes.areas

    def move_densities(self, shapes: Shapes) -> FloatArray:
        """The density of each move's target, given only its source."""
        counts = gaussian_filter(self.counts.sum(axis=(1, 2)), _BLUR)
        rings = (counts / _SPEED.widths)[shapes.speed_bins] / (2 * np.pi * shapes.radii)
        densities = (rings + _HISTOGRAM_DOUBT / np.pi) / (counts.sum() + _HISTOGRAM_DOUBT)
        return densities / shapes.graph.durations**2
