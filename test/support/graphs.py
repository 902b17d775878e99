"""Seeded fragment graphs, and oracles that share no code with the solvers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix


class Graph(NamedTuple):
    """Unpacks into the solvers' arguments. `links` is (sources, targets, costs)."""

    enter: np.ndarray
    exit: np.ndarray
    include: np.ndarray
    links: tuple

    def first(self, count):
        """The graph as it was when `count` fragments had been added."""
        kept = self.links[1] < count
        links = tuple(column[kept] for column in self.links)
        return Graph(self.enter[:count], self.exit[:count], self.include[:count], links)

    def links_into(self, target):
        """{source: cost}"""
        sources, targets, costs = self.links
        rows = targets == target
        return dict(zip(sources[rows].tolist(), costs[rows].tolist(), strict=True))

    def cost_of(self, paths):
        """The cost of `paths`, which must be disjoint and use only links of the graph."""
        members = [fragment for path in paths for fragment in path]
        assert len(members) == len(set(members))
        return (
            sum(self.enter[path[0]] + self.exit[path[-1]] for path in paths)
            + sum(self.include[fragment] for fragment in members)
            + sum(self.links_into(b)[a] for path in paths for a, b in pairwise(path))
        )


def random_graph(seed, count=8, density=0.5):
    """Some fragments are not worth including. Every third seed has whole costs, hence ties."""
    random = np.random.default_rng(seed)
    digits = 0 if seed % 3 == 0 else 12
    sources, targets = np.nonzero(np.triu(random.random((count, count)) < density, 1))
    enter, exit = random.uniform(0, 4, (2, count)).round(digits)
    include = random.uniform(-9, 2, count).round(digits)
    costs = random.uniform(-2, 6, len(sources)).round(digits)
    return Graph(enter, exit, include, (sources, targets, costs))


def random_trellis(seed, stages=4, width=3, density=0.6):
    """Links join neighbouring stages only, and every fragment is worth including."""
    random = np.random.default_rng(seed)
    stage = np.repeat(np.arange(stages), width)
    count = len(stage)
    possible = stage[:, None] + 1 == stage
    sources, targets = np.nonzero(possible & (random.random((count, count)) < density))
    links = (sources, targets, random.uniform(-1, 1, len(sources)))
    return Graph(np.zeros(count), np.zeros(count), np.full(count, -1.0), links)


def cinda_graph(shared):
    """The public tracking graph whose optimum is -21275.422672, with 357 tracks."""
    folder = shared / "data" / "flow_graphs" / "cinda"
    _, enter, exit, include = np.loadtxt(folder / "detecton_mat.txt", delimiter=",").T
    sources, targets, costs = np.loadtxt(folder / "transition_mat.txt", delimiter=",").T
    return Graph(enter, exit, include, (sources.astype(int) - 1, targets.astype(int) - 1, costs))


def optimal_cost(graph):
    """The minimum-cost circulation's cost, by a linear programme."""
    sources, targets, costs = graph.links
    count = len(graph.enter)
    each, link = np.arange(count), 3 * count + np.arange(len(costs))
    # Variables: enter, exit, include, links. Rows: flow into a fragment, flow out of it.
    rows = np.r_[each, targets, count + each, count + sources, each, count + each]
    columns = np.r_[each, link, count + each, link, 2 * count + each, 2 * count + each]
    signs = np.r_[np.ones(len(rows) - 2 * count), -np.ones(2 * count)]
    result = linprog(
        np.r_[graph.enter, graph.exit, graph.include, costs],
        A_eq=coo_matrix((signs, (rows, columns))),
        b_eq=np.zeros(2 * count),
        bounds=(0, 1),
        method="highs",
    )
    assert result.success
    return result.fun


def brute_force_cover(graph, tags):
    """(breaks, cost) of the best cover that includes every tagged fragment and mixes no tags.

    A tag on k paths makes k - 1 breaks; fewer breaks beat any cost. Tries every choice for each
    fragment in turn, merging the partial covers that leave the same open ends.
    """
    best = {frozenset(): (0, 0.0)}  # {(last fragment of a path, its tag)} -> (tagged paths, cost)
    sources, targets, _ = graph.links
    for fragment, tag in enumerate(tags):
        links = graph.links_into(fragment)
        can_go_on = set(sources[targets > fragment].tolist())
        own = graph.include[fragment] + graph.exit[fragment]
        grown = {}
        for ends, (tagged, cost) in best.items():
            options = [] if tag else [(ends, tagged, cost)]
            alone = cost + graph.enter[fragment] + own
            options.append((ends | {(fragment, tag)}, tagged + bool(tag), alone))
            for last, carried in ends:
                if last in links and (not tag or carried in ("", tag)):
                    joined = (ends - {(last, carried)}) | {(fragment, tag or carried)}
                    total = cost - graph.exit[last] + links[last] + own
                    options.append((joined, tagged + bool(tag and not carried), total))
            for new_ends, *score in options:
                key = frozenset(end for end in new_ends if end[0] in can_go_on)
                grown[key] = min(grown.get(key, (np.inf, 0.0)), tuple(score))
        best = grown
    tagged, cost = min(best.values())
    return tagged - len(set(tags) - {""}), cost
