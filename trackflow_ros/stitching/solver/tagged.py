"""A fragment graph with tags, and its best cover when they are ignored."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from trackflow_ros.base.arrays import BoolArray, IntArray
from trackflow_ros.numerics.assignment import best_matching
from trackflow_ros.stitching.solver.fragment_graph import FragmentGraph, Paths


class OutOfWorkError(Exception):
    """The exact search would go over its limit."""


@dataclass
class Work:
    """What the exact searches may still spend, counted in variables handed to a solver."""

    left: int

    def spend(self, amount: int) -> None:
        if amount > self.left:
            raise OutOfWorkError
        self.left -= amount


@dataclass(frozen=True, eq=False)
class TaggedGraph:
    graph: FragmentGraph
    tags: IntArray  # 0 for none
    required: BoolArray  # on a path at any cost

    def part(self, members: IntArray) -> "TaggedGraph":
        return TaggedGraph(self.graph.part(members), self.tags[members], self.required[members])

    def with_links(self, kept: BoolArray) -> "TaggedGraph":
        return replace(self, graph=self.graph.with_links(kept))

    def with_tags(self, kept: set[int]) -> "TaggedGraph":
        return replace(self, tags=np.where(np.isin(self.tags, list(kept)), self.tags, 0))

    def holders(self, tag: int) -> list[int]:
        return np.flatnonzero(self.tags == tag).tolist()

    def tags_on(self, path: list[int]) -> set[int]:
        return set(self.tags[path].tolist()) - {0}

    def split_tags(self, paths: Paths) -> set[int]:
        """The tags that are on more than one path."""
        counts = Counter(tag for path in paths for tag in self.tags_on(path))
        return {tag for tag, count in counts.items() if count > 1}

    def mixed_tags(self, paths: Paths) -> set[int]:
        """The tags that share a path with another."""
        return {tag for tags in map(self.tags_on, paths) if len(tags) > 1 for tag in tags}

    def stretches_between_tags(self, paths: Paths) -> Paths:
        """Each stretch of a path from one tagged fragment to the next."""
        return [
            path[first : last + 1]
            for path in paths
            for first, last in pairwise(np.flatnonzero(self.tags[path]).tolist())
        ]

    def free_cover(self, fixed: IntArray | None = None) -> Paths:
        """The cheapest cover that has the `fixed` links, whatever the tags say.

        One matching of ends to starts, in which a fragment matched to itself is left out.
        """
        graph = self.graph
        fixed = np.zeros(0, dtype=np.int64) if fixed is None else fixed
        ends_free, starts_free = np.ones((2, len(graph)), dtype=bool)
        ends_free[graph.sources[fixed]] = starts_free[graph.targets[fixed]] = False
        links = np.flatnonzero(ends_free[graph.sources] & starts_free[graph.targets])
        optional = np.flatnonzero(~self.required & ends_free & starts_free)
        chosen = best_matching(
            np.concatenate([graph.sources[links], optional]),
            np.concatenate([graph.targets[links], optional]),
            np.concatenate([graph.gains[links], graph.lone_costs[optional]]),
        )
        included = np.ones(len(graph), dtype=bool)
        included[optional[chosen[chosen >= len(links)] - len(links)]] = False
        return graph.paths(included, np.concatenate([fixed, links[chosen[chosen < len(links)]]]))
