"""Minimum-cost circulation of a whole fragment graph by cancelling negative cycles.

Algorithm 1 of Wang, Ji, Barbour and Work. Each fragment is an arc from its start vertex to its end
vertex, and a hub feeds every start and drains every end. Arcs carry one unit, so pushing flow
through an arc just turns it round and negates its cost.
"""

import numpy as np
from numpy.typing import ArrayLike

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.stitching.fragment_graph import FragmentGraph, Links, Paths

_HUB = 0
_ROUNDING = 1e-13  # of the largest cost: a smaller improvement is no improvement
_SWEEPS_BETWEEN_LOOKS = 8


def batch_circulation(
    enter: ArrayLike, exit: ArrayLike, include: ArrayLike, links: Links
) -> tuple[Paths, float]:
    """The cheapest set of disjoint paths through fragments 0 to n - 1, and its cost.

    `links` is (sources, targets, costs), each source less than its target.
    """
    graph = FragmentGraph.checked(enter, exit, include, links)
    count = len(graph)
    if not count:
        return [], 0.0
    starts, ends, hub = 1 + np.arange(count), 1 + count + np.arange(count), np.full(count, _HUB)
    tails = np.concatenate([starts, hub, ends, ends[graph.sources]])
    heads = np.concatenate([ends, starts, hub, starts[graph.targets]])
    costs = np.concatenate([graph.include, graph.enter, graph.exit, graph.costs])
    tolerance = _ROUNDING * count * np.abs(costs).max()
    flowing = np.zeros(len(costs), dtype=bool)
    while len(arcs := _negative_cycles(tails, heads, costs, 2 * count + 1, tolerance)):
        tails[arcs], heads[arcs] = heads[arcs], tails[arcs]
        costs[arcs] *= -1
        flowing[arcs] ^= True
    paths = graph.paths(flowing[:count], flowing[3 * count :])
    return paths, graph.cost(paths)


def _negative_cycles(
    tails: IntArray, heads: IntArray, costs: FloatArray, vertices: int, tolerance: float
) -> IntArray:
    """The arcs of negative cycles that share no arc; none only if there is no such cycle.

    Bellman-Ford from the hub, which reaches every vertex. A negative cycle that avoids the hub
    shows as a loop of parents. Without one, each branch of the tree of shortest paths offers its
    cheapest way back to the hub.
    """
    distances = np.full(vertices, np.inf)
    distances[_HUB] = 0.0
    parent_arcs = np.zeros(vertices, dtype=np.int64)
    outward = heads != _HUB
    changed: BoolArray = distances == 0
    while True:
        for _ in range(_SWEEPS_BETWEEN_LOOKS):
            arcs = np.flatnonzero(changed[tails] & outward)
            offers = distances[tails[arcs]] + costs[arcs]
            better = offers < distances[heads[arcs]] - tolerance
            arcs, offers = arcs[better], offers[better]
            np.minimum.at(distances, heads[arcs], offers)
            arcs = arcs[offers == distances[heads[arcs]]]
            parent_arcs[heads[arcs]] = arcs
            changed = np.zeros(vertices, dtype=bool)
            changed[heads[arcs]] = True
        parents = np.where(np.isfinite(distances), tails[parent_arcs], _HUB)
        parents[_HUB] = _HUB
        roots = _farthest_ancestors(parents)
        looping = np.unique(roots[parents[roots] != _HUB])
        if len(looping):
            return parent_arcs[looping]
        if not changed.any():
            break

    closing = np.flatnonzero(~outward)
    totals = distances[tails[closing]] + costs[closing]
    closing = closing[np.argsort(totals, kind="stable")[: np.count_nonzero(totals < -tolerance)]]
    closing = closing[np.unique(roots[tails[closing]], return_index=True)[1]]
    cycles = [closing]
    while len(arcs := cycles[-1][tails[cycles[-1]] != _HUB]):
        cycles.append(parent_arcs[tails[arcs]])
    return np.concatenate(cycles)


def _farthest_ancestors(parents: IntArray) -> IntArray:
    """Each vertex's ancestor next to the hub, or a vertex of the loop it hangs from."""
    ancestors = np.where(parents == _HUB, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        ancestors = ancestors[ancestors]
    return ancestors
