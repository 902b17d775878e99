"""Successive shortest paths through a network with one block a point."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.linking.graph import Graph, Roles
from trackflow_ros.numerics.components import component_labels
from trackflow_ros.numerics.shortest_paths import SOURCE, shortest_paths


def successive_paths(graph: Graph, costs: Roles) -> IntArray:
    """The chosen moves. Each round adds the cheapest path to every component.

    A block prices a change of its way in as if its way out stayed, and the reverse, so a negative
    cycle can arise. As in the paper, the component's paths are then made final and taken out.
    """
    blocks = _Blocks(graph, costs)
    components = component_labels(len(graph), graph.sources, graph.targets)
    open_points = np.ones(len(graph), dtype=bool)
    while (open_points & ~blocks.occupied()).any():
        tails, heads, prices, points = blocks.residual_arcs(open_points)
        tree = shortest_paths(tails, heads, prices, len(blocks.flowing))
        stuck = points[tree.loops]
        if not len(stuck):
            exits = np.flatnonzero(heads == SOURCE)
            exits = exits[np.argsort(tree.distances[tails[exits]], kind="stable")]
            exits = exits[np.unique(components[points[exits]], return_index=True)[1]]
            arcs = tree.arcs_through(exits)
            crowded = blocks.crowded_by(heads[arcs])
            stuck = np.flatnonzero(crowded)
            arcs = arcs[~np.isin(components[points[arcs]], components[stuck])]
            blocks.flowing[heads[arcs]] ^= True
        open_points &= ~(blocks.occupied() & np.isin(components, components[stuck]))
        open_points &= np.isin(components, components[open_points & ~blocks.occupied()])
    return np.flatnonzero(blocks.flowing[1 : 1 + len(graph.sources)])


class _Blocks:
    """The flow network. Its vertices are the source, the moves, and each point's entry and exit.

    A way through a point's block joins a vertex before it to one after it. Only one may be in use.
    """

    def __init__(self, graph: Graph, costs: Roles) -> None:
        each, moves = np.arange(len(graph)), 1 + np.arange(len(graph.sources))
        self._entries = entries = 1 + len(moves) + each
        self._exits = exits = entries + len(graph)
        into, out = graph.bends
        self._points = np.concatenate([each, graph.sources, graph.targets, graph.targets[into]])
        self._before = np.concatenate([entries, entries[graph.sources], moves, moves[into]])
        self._after = np.concatenate([exits, moves, exits[graph.targets], moves[out]])
        prices = np.concatenate([costs.alone, costs.first, costs.last, costs.bend])
        self._prices = prices - 2 * np.abs(prices).max()  # so that every point is worth covering
        nowhere = np.full(len(graph), len(graph))
        self._leads_to = np.concatenate([nowhere[:1], graph.targets, each, nowhere])
        self.flowing = np.zeros(exits[-1] + 1, dtype=bool)

    def occupied(self) -> BoolArray:
        return self._inflow(self.flowing) > 0

    def crowded_by(self, vertices: IntArray) -> BoolArray:
        """The points that would be on two paths, were the flow of `vertices` turned."""
        flowing = self.flowing.copy()
        flowing[vertices] ^= True
        return self._inflow(flowing) > 1

    def residual_arcs(
        self, open_points: BoolArray
    ) -> tuple[IntArray, IntArray, FloatArray, IntArray]:
        """Tails, heads, prices and points. A search goes backwards through a vertex with flow."""
        ways = open_points[self._points]
        points, before, after, prices = (
            each[ways] for each in (self._points, self._before, self._after, self._prices)
        )
        comes, goes = self.flowing[before], self.flowing[after]
        in_use = comes & goes
        price_in_use = np.zeros(len(open_points))
        price_in_use[points[in_use]] = prices[in_use]
        way_in, way_out = np.zeros((2, len(open_points)), dtype=np.int64)
        way_in[points[in_use]], way_out[points[in_use]] = before[in_use], after[in_use]
        # Flow into an occupied block pushes the old flow back, which then needs another way on.
        usable = comes | goes | (way_in[points] == SOURCE)
        tails = np.where(comes, way_out[points], before)[usable]
        heads = np.where(goes, way_in[points], after)[usable]
        prices = (np.where(in_use, 0, prices) - price_in_use[points])[usable]

        can_enter = np.flatnonzero(open_points & ~self.flowing[self._entries])
        can_exit = np.flatnonzero(open_points & ~self.flowing[self._exits])
        return (
            np.concatenate([tails, np.full(len(can_enter), SOURCE), self._exits[can_exit]]),
            np.concatenate([heads, self._entries[can_enter], np.full(len(can_exit), SOURCE)]),
            np.concatenate([prices, np.zeros(len(can_enter) + len(can_exit))]),
            np.concatenate([points[usable], can_enter, can_exit]),
        )

    def _inflow(self, flowing: BoolArray) -> IntArray:
        return np.bincount(self._leads_to[flowing], minlength=len(self._entries) + 1)[:-1]
