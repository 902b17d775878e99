"""Minimum-cost circulation of a whole fragment graph by cancelling negative cycles.

Algorithm 1 of Wang, Ji, Barbour and Work. Each fragment is an arc from its start vertex to its end
vertex, and a hub feeds every start and drains every end. Arcs carry one unit, so pushing flow
through an arc just turns it round and negates its cost.
"""

import numpy as np
from numpy.typing import ArrayLike

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.numerics.shortest_paths import SOURCE, shortest_paths
from trackflow_ros.stitching.solver.fragment_graph import FragmentGraph, Links, Paths


def batch_circulation(
    enter: ArrayLike, exit: ArrayLike, include: ArrayLike, links: Links
) -> tuple[Paths, float]:
    """The cheapest set of disjoint paths through fragments 0 to n - 1, by cancelling cycles.

    The batch algorithm of Wang, Ji, Barbour and Work. Costs may have any one unit.

    Args:
        enter: (n,) the cost of a path's starting at each fragment.
        exit: (n,) of its ending there.
        include: (n,) of the fragment's being on a path; negative for a likely one.
        links: (sources, targets, costs), each source less than its target.

    Returns:
        The paths, each a list of fragments, and their cost.

    Raises:
        InputError: Lengths differ, a cost is not finite, or a link does not lead forward.
    """
    graph = FragmentGraph.checked(enter, exit, include, links)
    count = len(graph)
    if not count:
        return [], 0.0
    starts, ends, hub = 1 + np.arange(count), 1 + count + np.arange(count), np.full(count, SOURCE)
    tails = np.concatenate([starts, hub, ends, ends[graph.sources]])
    heads = np.concatenate([ends, starts, hub, starts[graph.targets]])
    costs = np.concatenate([graph.include, graph.enter, graph.exit, graph.costs])
    flowing = np.zeros(len(costs), dtype=bool)
    while len(arcs := _negative_cycles(tails, heads, costs, 2 * count + 1)):
        tails[arcs], heads[arcs] = heads[arcs], tails[arcs]
        costs[arcs] *= -1
        flowing[arcs] ^= True
    paths = graph.paths(flowing[:count], flowing[3 * count :])
    return paths, graph.cost(paths)


def _negative_cycles(
    tails: IntArray, heads: IntArray, costs: FloatArray, vertices: int
) -> IntArray:
    """The arcs of negative cycles that share no arc; none only if there is no such cycle.

    The hub reaches every vertex, so the search from it meets any negative cycle that avoids it.
    Without one, each branch of the tree of shortest paths offers its cheapest way back to the hub.
    """
    tree = shortest_paths(tails, heads, costs, vertices)
    if len(tree.loops):
        return tree.loops
    closing = np.flatnonzero(heads == SOURCE)
    totals = tree.distances[tails[closing]] + costs[closing]
    gaining = np.count_nonzero(totals < -tree.tolerance)
    closing = closing[np.argsort(totals, kind="stable")[:gaining]]
    cheapest = np.unique(tree.branches[tails[closing]], return_index=True)[1]
    return tree.arcs_through(closing[cheapest])
