"""The online min-cost circulation over fragments (Wang, Ji, Barbour and Work).

With unit capacities the circulation is a matching of fragment ends to fragment starts. Against the
baseline in which every fragment is a trajectory of its own, the link i -> j gains
`exit_i + enter_j - link_ij`, and matching a fragment's end to its own start, which leaves it out,
gains `enter + include + exit`. An alternating path of that matching is a cycle of the residual
graph through the source, so each repair cancels the cheapest negative cycle.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from math import isfinite
from typing import Generic, TypeVar

from trackflow_ros.base.errors import InputError
from trackflow_ros.stitching.solver.incremental import Matching

Key = TypeVar("Key", bound=Hashable)


@dataclass(slots=True)
class Node(Generic[Key]):
    """A fragment's costs. Its start is vertex `start` of the matching, its end `start + 1`."""

    order: int
    start: int
    enter: float
    exit: float
    include: float
    links: dict[Key, float] = field(default_factory=dict)
    followers: set[Key] = field(default_factory=set)

    @property
    def alone(self) -> float:
        return self.enter + self.include + self.exit


class OnlineCirculation(Generic[Key]):
    """The cheapest set of disjoint paths through fragments, optimal after every call.

    A path costs `enter` of its first fragment, `include` of each, its links, and `exit` of its
    last. A fragment on no path costs nothing.
    """

    def __init__(self) -> None:
        self._nodes: dict[Key, Node[Key]] = {}
        self._keys: dict[int, Key] = {}
        self._matching = Matching()
        self._baseline = 0.0
        self._added = 0
        self._vacant: list[int] = []  # the starts of released fragments

    def __len__(self) -> int:
        return len(self._nodes)

    def __contains__(self, key: Key) -> bool:
        return key in self._nodes

    @property
    def cost(self) -> float:
        """Of the best paths, released fragments included."""
        return self._baseline - self._matching.gain

    def add(
        self,
        key: Key,
        enter: float,
        exit: float,
        include: float,
        links: Mapping[Key, float] | None = None,
    ) -> None:
        """Add a fragment.

        Args:
            key: Any name that no fragment in the graph has.
            enter: The cost of beginning a path with it.
            exit: The cost of ending one with it.
            include: The cost of having it on a path; negative if it is worth having.
            links: The cost of following each earlier fragment, by key.

        Raises:
            InputError: The key is in use, a cost is not finite, or a link is from no earlier key.
        """
        if key in self._nodes:
            raise InputError(f"fragment {key!r} is already in the graph")
        self._check(key, self._added, enter + include + exit, links or {})
        start = self._vacant.pop() if self._vacant else 2 * len(self._nodes)
        node: Node[Key] = Node(self._added, start, enter, exit, include)
        self._added += 1
        self._nodes[key], self._keys[node.start] = node, key
        self._baseline += node.alone
        self._relink(key, node, links or {})
        self._matching.put(node.start + 1, {})
        self._put_start(node)

    def update(
        self,
        key: Key,
        *,
        enter: float | None = None,
        exit: float | None = None,
        include: float | None = None,
        links: Mapping[Key, float] | None = None,
    ) -> None:
        """Change some of a fragment's costs; `links` replaces all its links to earlier ones."""
        node = self._node(key)
        enter = node.enter if enter is None else enter
        exit = node.exit if exit is None else exit
        include = node.include if include is None else include
        self._check(key, node.order, enter + include + exit, links or {})
        exit_changed = exit != node.exit
        # A new exit alone is all in the edges of the end.
        start_changed = links is not None or (enter, include) != (node.enter, node.include)
        self._baseline += enter + include + exit - node.alone
        node.enter, node.exit, node.include = enter, exit, include
        if links is not None:
            self._relink(key, node, links)
        if exit_changed and node.start + 1 in self._matching:
            self._put_end(key, node)
        if start_changed and node.start in self._matching:
            self._put_start(node)

    def predecessor(self, key: Key) -> Key | None:
        """The fragment before `key` on its path; `key` itself if it is on no path."""
        end = self._matching.partner(self._node(key).start)
        return None if end is None else self._keys[end - 1]

    def paths(self) -> list[list[Key]]:
        """The best paths through the fragments not yet released, by their first fragment."""
        paths: dict[Key, list[Key]] = {}
        ordered = []
        for key in self._nodes:
            before = self.predecessor(key)
            if before is None:
                paths[key] = [key]
                ordered.append(paths[key])
            elif before != key:
                paths[key] = paths.pop(before)
                paths[key].append(key)
        return ordered

    def release(self, key: Key) -> None:
        """Make a fragment's place final and forget it, which bounds memory.

        Its neighbours stay on its path; `paths` shows the part that remains.
        """
        node = self._node(key)
        for vertex in (node.start, node.start + 1):
            if vertex in self._matching:
                self._fix(vertex, self._matching.partner(vertex))
        self._relink(key, node, {})
        for follower in node.followers:
            del self._nodes[follower].links[key]
        del self._nodes[key], self._keys[node.start]
        self._vacant.append(node.start)

    def _node(self, key: Key) -> Node[Key]:
        if key not in self._nodes:
            raise InputError(f"fragment {key!r} is not in the graph")
        return self._nodes[key]

    def _check(self, key: Key, order: int, alone: float, links: Mapping[Key, float]) -> None:
        if not isfinite(alone + sum(links.values())):
            raise InputError(f"the costs of fragment {key!r} must be finite")
        for earlier in links:
            if (node := self._nodes.get(earlier)) is None or node.order >= order:
                raise InputError(f"{key!r} links to {earlier!r}, which is no earlier fragment")

    def _relink(self, key: Key, node: Node[Key], links: Mapping[Key, float]) -> None:
        if links.keys() != node.links.keys():
            for earlier in node.links:
                self._nodes[earlier].followers.discard(key)
            for earlier in links:
                self._nodes[earlier].followers.add(key)
        node.links = dict(links)

    def _put_start(self, node: Node[Key]) -> None:
        gains = {node.start + 1: node.alone}
        for key, cost in node.links.items():
            earlier = self._nodes[key]
            gains[earlier.start + 1] = earlier.exit + node.enter - cost
        self._matching.put(node.start, gains)

    def _put_end(self, key: Key, node: Node[Key]) -> None:
        gains = {node.start: node.alone}
        for later in sorted(map(self._nodes.__getitem__, node.followers), key=lambda n: n.order):
            gains[later.start] = node.exit + later.enter - later.links[key]
        self._matching.put(node.start + 1, gains)

    def _fix(self, vertex: int, partner: int | None) -> None:
        """Take a vertex out of the search for good, with the partner it keeps."""
        before = self._matching.gain
        self._matching.remove(vertex, *([] if partner is None else [partner]))
        self._baseline -= before - self._matching.gain
