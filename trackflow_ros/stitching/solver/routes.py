"""Ways through a fragment graph from one fragment to a later one."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.stitching.solver.fragment_graph import FragmentGraph


def reachable(
    tails: IntArray, heads: IntArray, origins: BoolArray, passable: BoolArray
) -> BoolArray:
    """The `origins`, and the passable fragments that can be reached from them."""
    reached = origins.copy()
    while len(new := heads[reached[tails] & ~reached[heads] & passable[heads]]):
        reached[new] = True
    return reached


def links_between(graph: FragmentGraph, first: int, last: int, passable: BoolArray) -> IntArray:
    """The links that lie on some way from `first` to `last` through passable fragments."""
    fragments = np.arange(len(graph))
    after = reachable(graph.sources, graph.targets, fragments == first, passable)
    before = reachable(graph.targets, graph.sources, fragments == last, passable & after)
    return np.flatnonzero(after[graph.sources] & before[graph.targets])


def cheapest_route(graph: FragmentGraph, links: IntArray, weights: FloatArray) -> IntArray:
    """The lightest way through `links`, as `links_between` gave them."""
    sources, targets = graph.sources[links].tolist(), graph.targets[links].tolist()
    distances, arrivals = {sources[0]: 0.0}, {}
    # Links are sorted by source, which is a topological order.
    for index, weight in enumerate(weights.tolist()):
        distance = distances[sources[index]] + weight
        if distance < distances.get(targets[index], np.inf):
            distances[targets[index]], arrivals[targets[index]] = distance, index
    route = [arrivals[max(targets)]]
    while sources[route[-1]] in arrivals:
        route.append(arrivals[sources[route[-1]]])
    return links[route[::-1]]
