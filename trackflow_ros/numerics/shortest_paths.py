"""Bellman-Ford in NumPy sweeps, for residual graphs: arcs may be negative, and so may cycles."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray

SOURCE = 0
_ROUNDING = 1e-14  # of the largest cost, for each vertex: a smaller improvement is none
_SWEEPS_BETWEEN_LOOKS = 8


@dataclass(frozen=True, eq=False)
class ShortestPaths:
    """The tree of shortest paths from `SOURCE`. It is unfinished if `loops` holds anything."""

    tails: IntArray
    distances: FloatArray
    parent_arcs: IntArray
    branches: IntArray  # each vertex's ancestor next to the source
    loops: IntArray  # the arcs of negative cycles that share no vertex
    tolerance: float

    def arcs_through(self, last_arcs: IntArray) -> IntArray:
        """`last_arcs`, and every arc on the ways from the source to them."""
        found = [last_arcs]
        while len(arcs := found[-1][self.tails[found[-1]] != SOURCE]):
            found.append(self.parent_arcs[self.tails[arcs]])
        return np.concatenate(found)


def shortest_paths(
    tails: IntArray, heads: IntArray, costs: FloatArray, vertices: int
) -> ShortestPaths:
    """Arcs into the source are ignored. Stops early at a negative cycle."""
    tolerance = _ROUNDING * vertices * float(np.abs(costs).max())
    distances = np.full(vertices, np.inf)
    distances[SOURCE] = 0.0
    parent_arcs = np.zeros(vertices, dtype=np.int64)
    outward = heads != SOURCE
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
        parents = np.where(np.isfinite(distances), tails[parent_arcs], SOURCE)
        parents[SOURCE] = SOURCE
        branches = _farthest_ancestors(parents)
        looping = np.unique(branches[parents[branches] != SOURCE])
        if len(looping) or not changed.any():
            loops = parent_arcs[looping]
            return ShortestPaths(tails, distances, parent_arcs, branches, loops, tolerance)


def _farthest_ancestors(parents: IntArray) -> IntArray:
    """Each vertex's ancestor next to the source, or a vertex of the loop it hangs from."""
    ancestors = np.where(parents == SOURCE, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        ancestors = ancestors[ancestors]
    return ancestors
