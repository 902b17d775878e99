"""The method of Vyahhi, Bakiras, Kalnis and Ghinita, and what lowers its cost further."""

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.linking.beliefs import propagate
from trackflow_ros.linking.blocks import successive_paths
from trackflow_ros.linking.graph import Graph, Roles
from trackflow_ros.linking.reassign import reassigned

_LOOSE_END = 100.0  # top-speed steps: dearer than any bend, so that the flow is a maximum
_TEMPERATURE = 0.03  # low enough that the likeliest linking is nearly always the cheapest
_DEAREST_BELIEVED = 3.0  # keeps the weights within the range of a float


class PaperMethod:
    max_missed = 0
    most_snapshots = 20  # longer windows join more components, and each path takes a search

    def solve(self, graph: Graph) -> tuple[Graph, IntArray]:
        costs = distance_costs(graph)
        starts = (successive_paths(graph, costs), _by_beliefs(graph, costs))
        improved = [reassigned(graph, costs, chosen) for chosen in starts]
        return graph, min(improved, key=lambda chosen: costs.total(graph, chosen))


def distance_costs(graph: Graph) -> Roles:
    """A bend costs the distance of its last point from the constant-velocity prediction."""
    loose = np.full(len(graph.sources), _LOOSE_END)
    distances = graph.changes_of_velocity() * graph.durations[graph.bends[1]]
    return Roles(np.where(graph.settled, 10, 2) * _LOOSE_END, loose, loose, distances)


def _by_beliefs(graph: Graph, costs: Roles) -> IntArray:
    """A second start, which finds the changes of several moves at once that blocks misprice."""
    first, last, bend = (
        np.exp(-np.minimum(each, _DEAREST_BELIEVED) / _TEMPERATURE)
        for each in (costs.first, costs.last, costs.bend)
    )
    alone = np.full(len(graph), np.exp(-2 * _DEAREST_BELIEVED / _TEMPERATURE))
    return propagate(graph, Roles(alone, first, last, bend)).likeliest_moves(graph)
