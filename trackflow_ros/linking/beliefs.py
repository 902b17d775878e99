"""How probable each move is, by belief propagation between the points.

Each point tells each of its moves the odds with which it would take that move. All bends are
weighed in one product with a sparse matrix, so a sweep costs little more than reading the graph.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.linking.graph import Graph, Roles
from trackflow_ros.numerics.assignment import best_matching

_SWEEPS = 35


@dataclass(frozen=True, eq=False)
class Beliefs:
    roles: Roles
    moves: FloatArray  # the probability of each move
    starts: FloatArray  # that a point has no move in
    ends: FloatArray  # that a point has no move out

    def likeliest_moves(self, graph: Graph) -> IntArray:
        """The moves with which most points are expected to have the right neighbours."""
        gains = 2 * self.moves - self.ends[graph.sources] - self.starts[graph.targets]
        return best_matching(graph.sources, graph.targets, gains)


def propagate(graph: Graph, weights: Roles) -> Beliefs:
    """The beliefs when a linking's probability is the product of its points' `weights`."""
    count, sources, targets = len(graph), graph.sources, graph.targets
    into, out = graph.bends
    bends = csr_matrix((weights.bend, out, graph.first_bends), (len(sources), len(sources)))
    reversed_bends = bends.T
    forward, backward = weights.first, np.ones(len(sources))  # as the source and the target see it
    for _ in range(_SWEEPS):
        staying = weights.alone + np.bincount(targets, forward * weights.last, count)
        odds = _odds(weights.first + reversed_bends @ forward, backward, sources, staying)
        forward = np.sqrt(forward * odds)  # going half way keeps the odds from swinging
        staying = weights.alone + np.bincount(sources, backward * weights.first, count)
        odds = _odds(weights.last + bends @ backward, forward, targets, staying)
        backward = np.sqrt(backward * odds)

    first, last = weights.first * backward, weights.last * forward
    bend = weights.bend * forward[into] * backward[out]
    starts = weights.alone + np.bincount(sources, first, count)
    ends = weights.alone + np.bincount(targets, last, count)
    totals = starts + np.bincount(targets, last + forward * (bends @ backward), count)
    roles = Roles(
        weights.alone / totals,
        first / totals[sources],
        last / totals[targets],
        bend / totals[targets[into]],
    )
    odds = forward * backward
    return Beliefs(roles, odds / (1 + odds), starts / totals, ends / totals)


def _odds(own: FloatArray, wanted: FloatArray, points: IntArray, staying: FloatArray) -> FloatArray:
    """The weight of a point with each move, against its weight with any other move or none."""
    offers = own * wanted
    others = np.bincount(points, offers, len(staying))[points] - offers
    return own / (others + staying[points])
