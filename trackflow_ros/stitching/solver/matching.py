"""A bipartite matching that stays of maximum gain while vertices come, go and change.

Every vertex has a potential >= 0. The matching is optimal when, for each edge,
`potential[a] + potential[b] >= gain`, with equality on matched edges, and every free vertex has
potential 0. A change breaks this for a vertex or two; Dijkstra's search over the slacks restores
it, and stops as soon as it can, so the work is local.
"""

from collections.abc import Mapping
from heapq import heappop, heappush
from math import inf


class Matching:
    """Vertices are integers. The caller keeps the graph bipartite."""

    def __init__(self) -> None:
        self.partner: dict[int, int] = {}
        self.gain = 0.0
        self._edges: dict[int, dict[int, float]] = {}
        self._potential: dict[int, float] = {}
        self.rematched: set[int] = set()  # may have a new partner; the caller empties it

    def __contains__(self, vertex: int) -> bool:
        return vertex in self._edges

    def put(self, vertex: int, gains: Mapping[int, float]) -> None:
        """Add a vertex, or replace all its edges. Those to absent vertices are ignored."""
        edges, potential = self._edges, self._potential
        former = self._detach(vertex) if vertex in edges else None
        own = edges[vertex] = {}
        least = 0.0
        for other, gain in gains.items():
            if gain > 0 and other in edges:
                own[other] = edges[other][vertex] = gain
                if gain - potential[other] > least:
                    least = gain - potential[other]
        potential[vertex] = least
        self._repair(vertex)
        if former is not None:
            self._repair(former)

    def remove(self, *vertices: int) -> None:
        """Remove vertices together. Removing a matched pair changes nothing else."""
        freed = [self._detach(vertex) for vertex in vertices]
        for vertex in freed:
            if vertex is not None and vertex in self._edges:
                self._repair(vertex)

    def _detach(self, vertex: int) -> int | None:
        former = self._unmatch(vertex)
        for other in self._edges.pop(vertex):
            del self._edges[other][vertex]
        del self._potential[vertex]
        return former

    def _unmatch(self, vertex: int) -> int | None:
        former = self.partner.pop(vertex, None)
        if former is not None:
            del self.partner[former]
            self.gain -= self._edges[vertex][former]
            self.rematched.update((vertex, former))
        return former

    def _repair(self, root: int) -> None:
        """Match `root`, or lower its potential to 0, along the cheapest alternating path."""
        edges, potential, partner = self._edges, self._potential, self.partner
        if root in partner or potential[root] <= 0:
            return
        near = {root: 0.0}  # distances on the root's side
        far: dict[int, float] = {}  # and on the other
        best: dict[int, float] = {}
        parent: dict[int, int] = {}
        queue: list[tuple[float, int]] = []
        limit, end = inf, root
        vertex, distance = root, 0.0
        while True:
            reach = distance + potential[vertex]
            if reach < limit:  # the path may end by setting this vertex free
                limit, end = reach, vertex
            for other, gain in edges[vertex].items():
                through = reach + potential[other] - gain
                if through < limit and other not in far and through < best.get(other, inf):
                    best[other], parent[other] = through, vertex
                    heappush(queue, (through, other))
            while queue and queue[0][1] in far:
                heappop(queue)
            if not queue or queue[0][0] >= limit:
                break
            distance, other = heappop(queue)
            if other not in partner:
                limit, end = distance, other
                break
            vertex = partner[other]
            far[other] = near[vertex] = distance
        for vertex, distance in near.items():
            potential[vertex] = max(0.0, potential[vertex] - (limit - distance))
        for vertex, distance in far.items():
            potential[vertex] += limit - distance
        self._flip(self._unmatch(end) if end in near else end, parent)

    def _flip(self, free: int | None, parent: dict[int, int]) -> None:
        while free is not None:
            vertex = parent[free]
            former = self._unmatch(vertex)
            self.partner[vertex], self.partner[free] = free, vertex
            self.gain += self._edges[vertex][free]
            self.rematched.update((vertex, free))
            free = former
