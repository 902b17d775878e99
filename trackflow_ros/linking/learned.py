"""The default method: the three-snapshot cost as a likelihood that is fitted while linking."""

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.linking.beliefs import Beliefs, propagate
from trackflow_ros.linking.graph import Graph, Roles
from trackflow_ros.linking.motion_model import MotionModel, Shapes
from trackflow_ros.linking.reassign import reassigned
from trackflow_ros.linking.snapshots import Reach
from trackflow_ros.linking.turnover import Turnover
from trackflow_ros.linking.windows import BENDS_A_WINDOW

_ROUNDS = 3  # of expectation and maximisation, before bridging and again after
_UNLIKELY = 1e-5  # a move, or a pair of loose ends, that is less probable is dropped
_LOOSE = 1e-3  # a point at least this likely to lack a neighbour is a loose end
_FORBIDDEN = 1e-30


class LearnedMethod:
    """Each window starts from the motion that the one before has learned."""

    most_snapshots = 30_000

    def __init__(self, max_missed: int) -> None:
        self.max_missed = max_missed
        self._motion = MotionModel()

    def solve(self, graph: Graph) -> tuple[Graph, IntArray]:
        """The graph that was searched in the end, and the moves chosen in it."""
        graph, costs, beliefs = self.fit(graph)
        return graph, reassigned(graph, costs, beliefs.likeliest_moves(graph))

    def fit(self, graph: Graph) -> tuple[Graph, Roles, Beliefs]:
        """The graph with its bridges, the learned costs, and the beliefs under them."""
        shapes = Shapes(graph)
        turnover, weights, beliefs = self._rounds(shapes, Turnover.guessed(graph, self.max_missed))
        if self.max_missed:
            doubts = propagate(graph, self._weights(shapes, turnover.lenient()))
            graph = self._bridged(graph, doubts)
            _, weights, beliefs = self._rounds(Shapes(graph), turnover.bridged())
        return graph, weights.costs(), beliefs

    def _rounds(self, shapes: Shapes, turnover: Turnover) -> tuple[Turnover, Roles, Beliefs]:
        graph = shapes.graph
        for _ in range(_ROUNDS):
            weights = self._weights(shapes, turnover)
            beliefs = propagate(graph, weights)
            self._motion = MotionModel.fitted(shapes, beliefs.roles.bend)
            turnover = turnover.fitted(graph, beliefs)
        return turnover, weights, beliefs

    def _weights(self, shapes: Shapes, turnover: Turnover) -> Roles:
        graph = shapes.graph
        into, out = graph.bends
        alone, appearing = turnover.newcomers(graph)
        last, skipping = turnover.endings(graph)[graph.targets], turnover.skips[graph.skips]
        return Roles(
            alone=np.where(graph.settled, _FORBIDDEN, alone),
            first=appearing[graph.sources] * skipping * self._motion.move_densities(shapes),
            last=last,
            bend=(1 - last)[into] * skipping[out] * self._motion.bend_densities(shapes),
        )

    def _bridged(self, graph: Graph, beliefs: Beliefs) -> Graph:
        """The moves still in question, and moves over missed points between the loose ends.

        Offering such moves to every point would multiply the bends by two hundred.
        """
        kept = beliefs.moves > _UNLIKELY
        ends = np.flatnonzero((beliefs.ends > _LOOSE) & ~graph.settled)
        starts = np.flatnonzero((beliefs.starts > _LOOSE) & np.isfinite(graph.since))
        bridges = [
            Reach(graph, ends, starts, 1 + missed).moves()
            for missed in range(1, self.max_missed + 1)
        ]
        sources, targets = (np.concatenate(each) for each in zip(*bridges, strict=True))
        chances = beliefs.ends[sources] * beliefs.starts[targets]
        most_bends = max(BENDS_A_WINDOW, graph.first_bends[-1])
        least = _UNLIKELY
        while True:
            offered = chances > least
            bridged = graph.with_moves(
                np.append(graph.sources[kept], sources[offered]),
                np.append(graph.targets[kept], targets[offered]),
            )
            if bridged.first_bends[-1] <= most_bends:
                return bridged
            least *= 2
