"""Bipartite matchings of maximum gain, by shortest augmenting paths (Jonker and Volgenant, 1987).

Every vertex has a potential >= 0. The matching is optimal when, for each edge,
`potential[a] + potential[b] >= gain`, with equality on matched edges, and every free vertex has
potential 0. A change breaks this for a vertex or two; Dijkstra's search over the slacks restores
it, and stops as soon as it can, so the work is local.
"""

from math import inf

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import NONE, Records, record

VERTEX = record(
    first=int,  # of its list of arcs
    partner=int,
    gain=float,  # of the edge to its partner
    potential=float,
    # The rest belongs to the search. `queue` is a list of vertices, laid along the table.
    mark=int,
    distance=float,
    parent=int,
    offer=float,
    queue=int,
)
ARC = record(other=int, gain=float, next=int)  # edge k is the arcs 2k and 2k + 1

_UNSEEN, _QUEUED, _SETTLED = range(3)
_ROUNDING = 1e-11  # of a gain


def best_matching(rows: IntArray, columns: IntArray, gains: FloatArray) -> IntArray:
    """Indices of the pairs with the largest total gain that use no row or column twice.

    Pairs must be distinct. One whose gain is not positive is never chosen.
    """
    left, right = 2 * rows.astype(np.int64), 2 * columns.astype(np.int64) + 1
    vertices = np.zeros(max(left.max(initial=0), right.max(initial=0)) + 1, VERTEX)
    vertices["partner"] = NONE
    rematch(vertices, np.empty(2 * len(gains), ARC), left, right, gains.astype(float))
    return np.flatnonzero(vertices["partner"][left] == right)


@compiled
def rematch(
    vertices: Records, arcs: Records, left: IntArray, right: IntArray, gains: FloatArray
) -> None:
    """Make the matching optimal for these edges, starting from the one that `vertices` holds.

    `arcs` is room for two an edge. Only where gains have changed is there a search.
    """
    for index in range(len(vertices)):
        vertices[index].first, vertices[index].gain = NONE, 0.0
    for edge in range(len(gains)):
        if gains[edge] > 0:
            connect(vertices, arcs, edge, left[edge], right[edge], gains[edge])
            one, other = vertices[left[edge]], vertices[right[edge]]
            if one.partner == right[edge] and gains[edge] > one.gain:
                one.gain = other.gain = gains[edge]
                one.potential = min(one.potential, one.gain)
                other.potential = one.gain - one.potential
    for edge in range(len(gains)):
        other = vertices[right[edge]]
        least = gains[edge] - vertices[left[edge]].potential
        if least - other.potential > _ROUNDING * abs(gains[edge]):
            other.potential, other.gain = least, 0.0
    for index in range(len(vertices)):
        vertex = vertices[index]
        if vertex.partner != NONE and vertex.gain == 0:
            vertices[vertex.partner].partner = NONE
            vertex.partner = NONE
    for index in range(len(vertices)):
        augment(vertices, arcs, index)


@compiled
def connect(vertices: Records, arcs: Records, edge: int, one: int, other: int, gain: float) -> None:
    """Put an edge on the lists of both its vertices."""
    forth, back = arcs[2 * edge], arcs[2 * edge + 1]
    forth.other, forth.gain, forth.next = other, gain, vertices[one].first
    back.other, back.gain, back.next = one, gain, vertices[other].first
    vertices[one].first, vertices[other].first = 2 * edge, 2 * edge + 1


@compiled
def augment(vertices: Records, arcs: Records, root: int) -> float:
    """Match `root`, or lower its potential to 0, along the cheapest alternating path.

    Returns what the matching gains by that.
    """
    if vertices[root].partner != NONE or vertices[root].potential <= 0:
        return 0.0
    limit, end, free, near, distance = inf, root, NONE, root, 0.0
    settled = queued = 0
    while True:
        reach = distance + vertices[near].potential
        if reach < limit:  # the path may end by setting this vertex free
            limit, end = reach, near
        index = vertices[near].first
        while index != NONE:
            arc = arcs[index]
            far, index = vertices[arc.other], arc.next
            through = reach + far.potential - arc.gain
            if through < limit and far.mark == _UNSEEN:
                far.mark, far.distance, vertices[queued].queue = _QUEUED, inf, arc.other
                queued += 1
            if far.mark == _QUEUED and through < far.distance:
                far.distance, far.parent, far.offer = through, near, arc.gain
        nearest, distance = NONE, limit
        for place in range(settled, queued):
            if vertices[vertices[place].queue].distance < distance:
                nearest, distance = place, vertices[vertices[place].queue].distance
        if nearest == NONE:
            break
        index = vertices[nearest].queue
        near = vertices[index].partner
        if near == NONE:
            limit, free = distance, index
            break
        vertices[nearest].queue, vertices[settled].queue = vertices[settled].queue, index
        vertices[index].mark = _SETTLED
        settled += 1

    vertices[root].potential = max(vertices[root].potential - limit, 0.0)
    for place in range(queued):
        far = vertices[vertices[place].queue]
        if far.mark == _SETTLED:
            mate, shift = vertices[far.partner], limit - far.distance
            far.potential, mate.potential = far.potential + shift, max(mate.potential - shift, 0.0)
        far.mark = _UNSEEN
    gained = 0.0
    if free == NONE:
        last = vertices[end]
        free, last.partner, last.potential = last.partner, NONE, 0.0
    while free != NONE:
        far = vertices[free]
        parent = vertices[far.parent]
        gained += far.offer - (far.gain if far.partner != NONE else 0.0)
        far.partner, far.gain, parent.gain = far.parent, far.offer, far.offer
        parent.partner, free = free, parent.partner
    return gained
