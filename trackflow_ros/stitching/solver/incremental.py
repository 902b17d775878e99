"""A bipartite matching that stays of maximum gain while vertices come, go and change."""

from collections.abc import Mapping

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.numerics.assignment import ARC, VERTEX, augment, connect
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import NONE, Records, padded


class Matching:
    """Vertices are small integers, and may be reused. The caller keeps the graph bipartite."""

    def __init__(self) -> None:
        self.gain = 0.0
        self._present: set[int] = set()
        self._vertices: Records = np.zeros(0, VERTEX)
        self._arcs: Records = np.zeros(0, ARC)
        self._spare: IntArray = np.zeros(0, np.int64)  # a stack of the edges not in use
        self._spares = 0

    def __contains__(self, vertex: int) -> bool:
        return vertex in self._present

    def partner(self, vertex: int) -> int | None:
        partner = int(self._vertices["partner"][vertex])
        return None if partner == NONE else partner

    def put(self, vertex: int, gains: Mapping[int, float]) -> None:
        """Add a vertex, or replace all its edges. Those to absent vertices are ignored."""
        self._present.add(vertex)
        former = self._rewire(vertex, {v: g for v, g in gains.items() if g > 0 and v in self})
        self._repair(vertex, former)

    def remove(self, *vertices: int) -> None:
        """Remove vertices together. Removing a matched pair changes nothing else."""
        self._present.difference_update(vertices)
        self._repair(*[self._rewire(vertex, {}) for vertex in vertices])

    def _repair(self, *vertices: int) -> None:
        for vertex in vertices:
            if vertex != NONE:
                self.gain += augment(self._vertices, self._arcs, vertex)

    def _rewire(self, vertex: int, gains: Mapping[int, float]) -> int:
        """Returns the vertex's former partner, or NONE."""
        if vertex >= (known := len(self._vertices)):
            self._vertices = padded(self._vertices, 2 * vertex + 1)
            self._vertices["first"][known:] = self._vertices["partner"][known:] = NONE
        if len(gains) > self._spares:
            edges, more = len(self._spare), len(self._spare) + len(gains)
            self._arcs = padded(self._arcs, 2 * (edges + more))
            self._spare = padded(self._spare, edges + more)
            self._spare[self._spares : self._spares + more] = np.arange(edges, edges + more)
            self._spares += more
        edges_to = np.array(list(gains), np.int64), np.array(list(gains.values()), float)
        self._spares, former, lost = _replace_edges(
            self._vertices, self._arcs, self._spare, self._spares, vertex, *edges_to
        )
        self.gain -= lost
        return former


@compiled
def _replace_edges(
    vertices: Records,
    arcs: Records,
    spare: IntArray,
    spares: int,
    vertex: int,
    others: IntArray,
    gains: FloatArray,
) -> tuple[int, int, float]:
    """Returns the new number of spare edges, and the partner and the gain that were given up."""
    own = vertices[vertex]
    former, lost = own.partner, 0.0
    if former != NONE:
        lost, vertices[former].partner = own.gain, NONE
    while own.first != NONE:
        other, twin = vertices[arcs[own.first].other], own.first ^ 1
        if other.first == twin:
            other.first = arcs[twin].next
        else:
            before = other.first
            while arcs[before].next != twin:
                before = arcs[before].next
            arcs[before].next = arcs[twin].next
        spare[spares], own.first = own.first // 2, arcs[own.first].next
        spares += 1
    own.partner, own.potential = NONE, 0.0
    for index in range(len(others)):
        spares -= 1
        connect(vertices, arcs, spare[spares], vertex, others[index], gains[index])
        own.potential = max(own.potential, gains[index] - vertices[others[index]].potential)
    return spares, former, lost
