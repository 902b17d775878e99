"""Chen and Ravichandran's exact algorithm for one tag on a trellis.

Where links join neighbouring stages only, each stage's matching is independent of the others. A
link's price is what its stage's best matching loses by having to hold it, and the cheapest route
between the tagged fragments at these prices belongs to the best cover.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from trackflow_ros.base.arrays import BoolArray, IntArray
from trackflow_ros.numerics.assignment import best_matching
from trackflow_ros.stitching.solver.fragment_graph import FragmentGraph, Paths
from trackflow_ros.stitching.solver.routes import cheapest_route, links_between
from trackflow_ros.stitching.solver.tagged import TaggedGraph, Work


def trellis_cover(problem: TaggedGraph, work: Work) -> Paths | None:
    """The best cover of a connected graph, or None where the algorithm does not apply."""
    graph = problem.graph
    tags = np.unique(problem.tags[problem.tags > 0])
    # Leaving a fragment out would tie the stage before it to the stage after.
    if len(tags) != 1 or (graph.lone_costs[~problem.required] > 0).any():
        return None
    stages = _stages(graph)
    if stages is None:
        return None
    legs = [
        links_between(graph, first, last, problem.tags == 0)
        for first, last in pairwise(problem.holders(tags[0]))
    ]
    if not legs or not all(map(len, legs)):
        return None
    link_stages = stages[graph.sources]
    work.spend(int(np.bincount(link_stages)[link_stages[np.concatenate(legs)]].sum()))
    routes = []
    for links in legs:
        gains = [_gain_with(graph, link_stages == link_stages[link], link) for link in links]
        routes.append(cheapest_route(graph, links, -np.array(gains)))
    return problem.free_cover(np.concatenate(routes))


def _stages(graph: FragmentGraph) -> IntArray | None:
    """Each fragment's stage, if every link leads from one stage to the next."""
    shape = (len(graph), len(graph))
    arcs = csr_matrix((np.ones(len(graph.sources)), (graph.sources, graph.targets)), shape)
    order, parents = breadth_first_order(arcs, 0, directed=False)
    stages = np.zeros(len(graph), dtype=np.int64)
    for fragment in order[1:]:
        stages[fragment] = stages[parents[fragment]] + np.sign(fragment - parents[fragment])
    is_trellis = (stages[graph.targets] == stages[graph.sources] + 1).all()
    return stages - stages.min() if is_trellis else None


def _gain_with(graph: FragmentGraph, stage: BoolArray, link: int) -> float:
    """The gain of the best matching of the `stage` that holds `link`."""
    rest = stage & (graph.sources != graph.sources[link]) & (graph.targets != graph.targets[link])
    gains = graph.gains[rest]
    chosen = best_matching(graph.sources[rest], graph.targets[rest], gains)
    return float(graph.gains[link] + gains[chosen].sum())
