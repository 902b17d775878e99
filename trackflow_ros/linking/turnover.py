"""How often objects appear, leave and are missed, learned from the points themselves."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.linking.beliefs import Beliefs
from trackflow_ros.linking.graph import Graph

_RAREST = 1e-4
_LENIENT = 0.1
_COMMONEST = 0.95
_DOUBT = 10.0  # points that the earlier estimate is worth
_CELL = 1.0  # top-speed steps; the density of points is counted in such squares
_MISSED_SHARE = 0.4  # of the breaks, expected before any has been bridged


@dataclass(frozen=True, eq=False)
class Turnover:
    """Probabilities for one point and one usual step."""

    alone: float
    appearing: float
    leaving: float
    skips: FloatArray  # that a move passes over 0, 1, ... snapshots

    @classmethod
    def guessed(cls, graph: Graph, max_missed: int) -> "Turnover":
        """From the changes in the number of points, which is the least turnover there can be."""
        sizes = np.bincount(graph.snapshots[np.isfinite(graph.since)] - graph.snapshots[0])
        rate = float(np.abs(np.diff(sizes[sizes > 0])).sum() / (2 * len(graph))) + _RAREST
        return cls(rate / 3, rate, rate, np.append(1.0, np.full(max_missed, _RAREST)))

    def fitted(self, graph: Graph, beliefs: Beliefs) -> "Turnover":
        """Where the data begin or end, trajectories must too; those points do not count."""
        roles, after_some, before_some = beliefs.roles, *np.isfinite([graph.since, graph.until])
        moves, inner = beliefs.moves, after_some & before_some
        skips = np.bincount(graph.skips, moves, len(self.skips)) + _DOUBT * self.skips
        return Turnover(
            _rate(roles.alone, np.ones(len(graph)), inner, self.alone),
            _rate(roles.first, moves, after_some[graph.sources], self.appearing),
            _rate(roles.last, moves, before_some[graph.targets], self.leaving),
            np.maximum(skips / skips.sum(), _RAREST),
        )

    def lenient(self) -> "Turnover":
        """For finding loose ends: where breaks are rare, a wrong link would hide a missed point."""
        appearing, leaving = max(self.appearing, _LENIENT), max(self.leaving, _LENIENT)
        return Turnover(self.alone, appearing, leaving, self.skips)

    def bridged(self) -> "Turnover":
        """A first guess for a graph with moves over missed points, from one without."""
        missed = _MISSED_SHARE * self.leaving * 0.5 ** np.arange(1, len(self.skips))
        appearing, leaving = ((1 - _MISSED_SHARE) * each for each in (self.appearing, self.leaving))
        return Turnover(self.alone, appearing, leaving, np.append(1 - missed.sum(), missed))

    def newcomers(self, graph: Graph) -> tuple[FloatArray, FloatArray]:
        """At each point, the density of lone points and that of trajectories' first points."""
        cells = np.floor(graph.positions / _CELL) @ np.array([1, 1j])
        _, places, visits = np.unique(cells, return_inverse=True, return_counts=True)
        density = visits[places] / (_CELL**2 * (graph.snapshots[-1] - graph.snapshots[0] + 1))
        appearing = np.minimum(self.appearing * np.maximum(graph.since, 1), 1)
        alone = self.alone + appearing * self.endings(graph)
        return alone * density, appearing * density

    def endings(self, graph: Graph) -> FloatArray:
        """The probability that a trajectory goes no further than each point."""
        return np.minimum(1 - (1 - self.leaving) ** np.maximum(graph.until, 1), 1 - _RAREST)


def _rate(events: FloatArray, chances: FloatArray, counted: BoolArray, earlier: float) -> float:
    rate = (events[counted].sum() + _DOUBT * earlier) / (chances[counted].sum() + _DOUBT)
    return float(np.clip(rate, _RAREST, _COMMONEST))
