"""The fallback: fix one route a tag, then solve the rest. Quick, valid, and not always best."""

from itertools import pairwise

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.stitching.solver.fragment_graph import Paths
from trackflow_ros.stitching.solver.routes import cheapest_route, links_between
from trackflow_ros.stitching.solver.tagged import TaggedGraph

_REPAIR_ROUNDS = 8


def greedy_cover(problem: TaggedGraph) -> Paths:
    """A cover that mixes no tags, and joins those for which a route is still free."""
    graph = problem.graph
    fixed = _routes(problem)
    allowed = np.ones(len(graph.costs), dtype=bool)
    for _ in range(_REPAIR_ROUNDS):
        paths = problem.with_links(allowed).free_cover(np.cumsum(allowed)[fixed] - 1)
        mixing = [
            graph.links_on([stretch])
            for stretch in problem.stretches_between_tags(paths)
            if problem.tags[stretch[0]] != problem.tags[stretch[-1]]
        ]
        if not mixing:
            return paths
        allowed[[links[graph.gains[links].argmin()] for links in mixing]] = False
    included = np.isin(np.arange(len(graph)), np.concatenate(paths))
    used = graph.links_on(paths)
    return graph.paths(included, used[allowed[used]])


def _routes(problem: TaggedGraph) -> IntArray:
    """Links that join each tag's fragments, without two routes meeting."""
    graph, tags = problem.graph, problem.tags
    free = problem.free_cover()
    regrets = _regrets(problem, free)
    passable = tags == 0
    routes = [np.zeros(0, dtype=np.int64)]
    ties = [tie for tag in np.unique(tags[tags > 0]) for tie in pairwise(problem.holders(tag))]
    held = {(stretch[0], stretch[-1]) for stretch in problem.stretches_between_tags(free)}
    # Ties that hold unaided go first, then the short ones, which have the fewest ways round.
    for first, last in sorted(ties, key=lambda tie: (tie not in held, tie[1] - tie[0])):
        links = links_between(graph, first, last, passable)
        if len(links):
            routes.append(cheapest_route(graph, links, regrets[links]))
            passable[graph.targets[routes[-1]]] = False
    return np.concatenate(routes)


def _regrets(problem: TaggedGraph, free: Paths) -> FloatArray:
    """Roughly what taking each link costs the `free` cover; nothing for a link it has.

    The longest route by plain gains, which the paper takes, robs other paths of their fragments.
    """
    graph = problem.graph
    worth_out = np.maximum(graph.lone_costs, 0) / 2  # of staying left out
    worth_out[[fragment for path in free for fragment in path]] = 0
    worth_in = worth_out.copy()
    used = graph.links_on(free)
    worth_out[graph.sources[used]] = worth_in[graph.targets[used]] = graph.gains[used] / 2
    return np.maximum(worth_out[graph.sources] + worth_in[graph.targets] - graph.gains, 0)
