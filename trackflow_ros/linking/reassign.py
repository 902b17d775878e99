"""Lowers a linking's cost by choosing one snapshot's moves afresh while all others stay."""

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.linking.graph import NO_MOVE, Graph, Roles
from trackflow_ros.numerics.assignment import best_matching

_MOST_ROUNDS = 10
_LOYALTY = 1e-9  # keeps equally good choices from taking turns


def reassigned(graph: Graph, costs: Roles, chosen: IntArray) -> IntArray:
    """Each step is an exact assignment, so the cost never rises."""
    sources, targets = graph.sources, graph.targets
    # Snapshots this far apart share no bend, and can be solved together.
    period = int(graph.skips.max(initial=0)) + 2
    phases = graph.snapshots[sources] % period
    unchanged = 0
    for turn in range(_MOST_ROUNDS * period):
        in_turn = phases == turn % period
        kept = chosen[~in_turn[chosen]]
        into, out = graph.moves_at_points(kept)
        moves = np.flatnonzero(in_turn & (into[targets] == NO_MOVE))
        tails, heads = sources[moves], targets[moves]
        as_they_are = costs.of_points(graph, np.arange(len(graph)), into, out)
        gains = as_they_are[tails] - costs.of_points(graph, tails, into[tails], moves)
        gains += as_they_are[heads] - costs.of_points(graph, heads, moves, out[heads])
        gains += _LOYALTY * (graph.moves_at_points(chosen)[1][tails] == moves)
        better = np.sort(np.concatenate([kept, moves[best_matching(tails, heads, gains)]]))
        unchanged = unchanged + 1 if np.array_equal(better, chosen) else 0
        chosen = better
        if unchanged == period:
            break
    return chosen
