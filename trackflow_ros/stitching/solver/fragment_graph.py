"""A whole fragment graph as arrays, for the solvers that see it all at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.errors import InputError

Links = tuple[ArrayLike, ArrayLike, ArrayLike]  # sources, targets, costs
Paths = list[list[int]]


@dataclass(frozen=True, eq=False)
class FragmentGraph:
    """Fragments 0 to n - 1 and the links between them, sorted by source and then target.

    A path costs its first fragment's `enter`, its last one's `exit`, every member's `include`,
    and its links. A fragment on no path costs nothing.
    """

    enter: FloatArray
    exit: FloatArray
    include: FloatArray
    sources: IntArray
    targets: IntArray
    costs: FloatArray

    def __len__(self) -> int:
        return len(self.enter)

    @classmethod
    def checked(
        cls, enter: ArrayLike, exit: ArrayLike, include: ArrayLike, links: Links
    ) -> "FragmentGraph":
        """The graph of a caller's arrays. Of a link given twice, the cheaper counts."""
        entering, leaving, including, costs = (
            np.asarray(each, dtype=float) for each in (enter, exit, include, links[2])
        )
        sources, targets = (np.asarray(each, dtype=np.int64) for each in links[:2])
        if not len(entering) == len(leaving) == len(including):
            raise InputError("enter, exit and include must each hold one cost a fragment")
        if not len(sources) == len(targets) == len(costs):
            raise InputError("the links' sources, targets and costs must be equally long")
        if not np.isfinite(np.concatenate([entering, leaving, including, costs])).all():
            raise InputError("costs must be finite; leave an impossible link out")
        wrong = np.flatnonzero((sources < 0) | (sources >= targets) | (targets >= len(entering)))
        if len(wrong):
            raise InputError(
                f"link {sources[wrong[0]]} -> {targets[wrong[0]]} must lead from an earlier to a "
                f"later one of the {len(entering)} fragments"
            )
        order = np.argsort(costs, kind="stable")
        kept = order[np.unique((sources * len(entering) + targets)[order], return_index=True)[1]]
        return cls(entering, leaving, including, sources[kept], targets[kept], costs[kept])

    @cached_property
    def gains(self) -> FloatArray:
        """What each link saves over ending one path and starting another."""
        return self.exit[self.sources] + self.enter[self.targets] - self.costs

    @cached_property
    def lone_costs(self) -> FloatArray:
        """The cost of each fragment as a path of its own."""
        return self.enter + self.include + self.exit

    def with_links(self, kept: BoolArray) -> "FragmentGraph":
        return replace(
            self, sources=self.sources[kept], targets=self.targets[kept], costs=self.costs[kept]
        )

    def part(self, members: IntArray) -> "FragmentGraph":
        """The graph among the ascending `members`, numbered from 0."""
        numbers = np.full(len(self), -1)
        numbers[members] = np.arange(len(members))
        sources, targets = numbers[self.sources], numbers[self.targets]
        kept = (sources >= 0) & (targets >= 0)
        own = (self.enter[members], self.exit[members], self.include[members])
        return FragmentGraph(*own, sources[kept], targets[kept], self.costs[kept])

    def paths(self, included: BoolArray, chosen: IntArray | BoolArray) -> Paths:
        """The paths that the `chosen` links make of the `included` fragments."""
        successors = dict(
            zip(self.sources[chosen].tolist(), self.targets[chosen].tolist(), strict=True)
        )
        first = included.copy()
        first[self.targets[chosen]] = False
        paths = [[fragment] for fragment in np.flatnonzero(first).tolist()]
        for path in paths:
            while path[-1] in successors:
                path.append(successors[path[-1]])
        return paths

    def links_on(self, paths: Paths) -> IntArray:
        """The indices of the links that `paths` use, in order."""
        used = [source * len(self) + target for path in paths for source, target in pairwise(path)]
        return np.searchsorted(self.sources * len(self) + self.targets, used)

    def cost(self, paths: Paths) -> float:
        members = [fragment for path in paths for fragment in path]
        return float(
            self.enter[[path[0] for path in paths]].sum()
            + self.include[members].sum()
            + self.costs[self.links_on(paths)].sum()
            + self.exit[[path[-1] for path in paths]].sum()
        )
