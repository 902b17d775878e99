"""The general case as an integer programme: any graph, any number of tags.

Flow comes in colours. A path is uncoloured until it meets a tagged fragment and has that tag's
colour from there on, and a tagged fragment admits no other colour. Uncoloured flow into a tagged
fragment pays a penalty above any difference in cost, so each tag is on as few paths as possible.
"""

import heapq
from itertools import count

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.stitching.solver.fragment_graph import Paths
from trackflow_ros.stitching.solver.routes import reachable
from trackflow_ros.stitching.solver.tagged import OutOfWorkError, TaggedGraph, Work

_WHOLE = 1e-6
_SET_UP_WORK = 200  # what starting the solver takes, in variables
_ITERATIONS_A_VARIABLE = 20


def exact_cover(problem: TaggedGraph, work: Work) -> Paths:
    graph, tags = problem.graph, problem.tags
    links, colours = _coloured_links(problem, work)
    sources, targets = graph.sources[links], graph.targets[links]
    # Variables: each coloured link, then each fragment's entry. Exits are the slack.
    heads = np.concatenate([targets, np.arange(len(graph))])
    arriving = np.concatenate([colours, np.zeros(len(graph), dtype=np.int64)])
    variables = np.arange(len(heads))
    costs = np.concatenate([graph.costs[links] - graph.exit[sources], graph.enter])
    costs += np.where(problem.required, 0.0, graph.include + graph.exit)[heads]
    dearest = np.zeros(len(graph))
    np.maximum.at(dearest, heads, np.abs(costs))
    costs[(tags[heads] > 0) & (arriving == 0)] += 2 * dearest.sum() + 1

    entered = csr_matrix((np.ones(len(heads)), (heads, variables)))
    # For each fragment and colour, no more leaves by links than arrived.
    leaving = np.where(tags[heads] > 0, tags[heads], arriving)
    places = np.concatenate([colours * len(graph) + sources, leaving * len(graph) + heads])
    rows = np.unique(places, return_inverse=True)[1]
    signs = np.concatenate([np.ones(len(links)), -np.ones(len(heads))])
    columns = np.concatenate([variables[: len(links)], variables])
    optional = np.flatnonzero(~problem.required)
    balance_rows = int(rows.max()) + 1
    once = entered[optional].tocoo()
    limits = csr_matrix(
        (
            np.concatenate([signs, once.data]),
            (np.concatenate([rows, balance_rows + once.row]), np.concatenate([columns, once.col])),
        )
    )
    ceilings = np.concatenate([np.zeros(balance_rows), np.ones(len(optional))])
    used = _branch_and_bound(costs, limits, ceilings, entered[problem.required], work)

    included = np.zeros(len(graph), dtype=bool)
    included[heads[used]] = True
    return graph.paths(included, links[used[: len(links)]])


def _coloured_links(problem: TaggedGraph, work: Work) -> tuple[IntArray, IntArray]:
    """Every (link, colour) that a path could use."""
    graph, tags = problem.graph, problem.tags
    links, colours = [], []
    for colour in np.unique(np.append(tags, 0)):
        carriers = reachable(graph.sources, graph.targets, tags == colour, tags == 0)
        ahead = tags[graph.targets]
        admitted = (colour == 0) | (ahead == 0) | (ahead == colour)
        links.append(np.flatnonzero(carriers[graph.sources] & admitted))
        colours.append(np.full(len(links[-1]), colour))
        if sum(map(len, links)) > work.left:
            raise OutOfWorkError
    return np.concatenate(links), np.concatenate(colours)


def _branch_and_bound(
    costs: FloatArray, limits: csr_matrix, ceilings: FloatArray, ones: csr_matrix, work: Work
) -> BoolArray:
    """The cheapest x of zeros and ones with `limits @ x <= ceilings` and `ones @ x == 1`.

    Built on `linprog` because `milp` is missing before SciPy 1.9 and cannot be limited by work.
    The relaxation is nearly always whole already.
    """
    order = count()
    queue: list[tuple[float, int, dict[int, int], FloatArray]] = []

    def relax(fixed: dict[int, int]) -> None:
        work.spend(len(costs) + _SET_UP_WORK)
        bounds = np.tile([0.0, 1.0], (len(costs), 1))
        for variable, value in fixed.items():
            bounds[variable] = value
        result = linprog(
            costs,
            A_ub=limits,
            b_ub=ceilings,
            A_eq=ones,
            b_eq=np.ones(ones.shape[0]),
            bounds=bounds,
            method="highs-ds",
            options={"maxiter": _ITERATIONS_A_VARIABLE * len(costs)},
        )
        if result.success:
            heapq.heappush(queue, (result.fun, -next(order), fixed, result.x))
        elif result.status != 2:  # 2 is "infeasible", which only closes this branch
            raise OutOfWorkError

    relax({})
    while queue:
        _, _, fixed, values = heapq.heappop(queue)
        doubts = np.minimum(values, 1 - values)
        if doubts.max() < _WHOLE:
            return values > 0.5
        for value in (0, 1):
            relax({**fixed, int(doubts.argmax()): value})
    raise OutOfWorkError  # only by numerical failure: every fragment alone is always feasible
