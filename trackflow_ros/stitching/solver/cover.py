"""Finds the parts of a graph in which tags are violated, and picks the algorithm for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from trackflow_ros.base.errors import InputError
from trackflow_ros.numerics.components import component_labels
from trackflow_ros.stitching.solver.fragment_graph import FragmentGraph, Links, Paths
from trackflow_ros.stitching.solver.greedy import greedy_cover
from trackflow_ros.stitching.solver.integer_programme import exact_cover
from trackflow_ros.stitching.solver.tagged import OutOfWorkError, TaggedGraph, Work
from trackflow_ros.stitching.solver.trellis import trellis_cover

DEFAULT_WORK_LIMIT = 100_000

Method = Literal["trellis", "exact", "greedy"]


@dataclass(frozen=True)
class Cover:
    """What `best_cover` found.

    Attributes:
        paths: Lists of fragments, sorted. A fragment on none is judged false.
        cost: Of all the paths, in the unit of the costs given.
        method: "exact" or "trellis", which are optimal, or "greedy".
        contradictions: The tags that are on more than one path.
    """

    paths: Paths
    cost: float
    method: Method
    contradictions: list[str]


def best_cover(
    enter: ArrayLike,
    exit: ArrayLike,
    include: ArrayLike,
    links: Links,
    tags: Sequence[str],
    work_limit: int = DEFAULT_WORK_LIMIT,
) -> Cover:
    """The cheapest disjoint paths on which each tag has one path to itself (Chen and Ravichandran).

    A tagged fragment is never left out, and different tags never share a path. A tag that no path
    can join is put on as few paths as possible and reported.

    Args:
        enter: (n,) the cost of a path's starting at each fragment.
        exit: (n,) of its ending there.
        include: (n,) of the fragment's being on a path; negative for a likely one.
        links: (sources, targets, costs), each source less than its target.
        tags: (n,) "" for none.
        work_limit: The most variables that the exact searches may hand their solvers in all.
            Beyond it, the greedy algorithm takes over.

    Raises:
        InputError: Lengths differ, a cost is not finite, or a link does not lead forward.
    """
    graph = FragmentGraph.checked(enter, exit, include, links)
    if len(tags) != len(graph):
        raise InputError(f"there are {len(graph)} fragments but {len(tags)} tags")
    names = sorted({"", *tags})
    numbers = {name: number for number, name in enumerate(names)}
    codes = np.array([numbers[tag] for tag in tags], dtype=np.int64)
    before, after = codes[graph.sources], codes[graph.targets]
    graph = graph.with_links((before == 0) | (after == 0) | (before == after))
    problem = TaggedGraph(graph, codes, codes > 0)

    labels = component_labels(len(graph), graph.sources, graph.targets)
    components: dict[int, Paths] = {}
    for path in problem.free_cover():
        components.setdefault(labels[path[0]], []).append(path)
    work, methods = Work(work_limit), set()
    # Small components first, so that one large one cannot use up the work of many.
    for label in sorted(set(labels[codes > 0]), key=np.bincount(labels).__getitem__):
        if violated := _violated(problem, components[label]):
            members = np.flatnonzero(labels == label)
            part_paths, method = _solve(problem.part(members), violated, work)
            components[label] = [members[path].tolist() for path in part_paths]
            methods.add(method)

    paths = sorted(path for component in components.values() for path in component)
    contradictions = [names[tag] for tag in sorted(problem.split_tags(paths))]
    overall: Method = "trellis" if methods == {"trellis"} else "exact"
    overall = "greedy" if "greedy" in methods else overall
    return Cover(paths, graph.cost(paths), overall, contradictions)


def _violated(problem: TaggedGraph, paths: Paths) -> set[int]:
    return problem.split_tags(paths) | problem.mixed_tags(paths)


def _solve(problem: TaggedGraph, enforced: set[int], work: Work) -> tuple[Paths, Method]:
    """Enforce only the tags seen to be violated, until the others hold unaided."""
    try:
        while True:
            relaxed = problem.with_tags(enforced)
            method: Method = "trellis"
            paths = trellis_cover(relaxed, work)
            if paths is None:
                paths, method = exact_cover(relaxed, work), "exact"
            violated = _violated(problem, paths)
            if violated <= enforced:
                return paths, method
            enforced = enforced | violated
    except OutOfWorkError:
        return greedy_cover(problem), "greedy"
