"""The circulation over a sliding window: starts and ends become final apart, and tags."""

from collections.abc import Mapping

import numpy as np

from trackflow_ros.stitching.solver.cover import Cover, best_cover
from trackflow_ros.stitching.solver.online import OnlineCirculation

# Each fragment's predecessor: a key, its own key if it is left out, or None.
Choices = dict[int, int | None]

CERTAIN = -1e3  # the inclusion cost of a fragment that is already on a final trajectory


class SlidingCirculation(OnlineCirculation[int]):
    def changes(self) -> Choices:
        """The predecessor of each fragment where it may have changed since the last call."""
        matching = self._matching
        starts = [vertex for vertex in matching.rematched if not vertex & 1 and vertex in matching]
        matching.rematched.clear()
        return {self._keys[start]: self.predecessor(self._keys[start]) for start in starts}

    def open_choices(self) -> Choices:
        """The predecessor of each fragment whose start is not final."""
        self._matching.rematched.update(node.start for node in self._nodes.values())
        return self.changes()

    def make_final(self, starts: list[int], ends: list[int]) -> None:
        """Take these starts and ends out of the search, whoever they are matched with now."""
        vertices = [self._nodes[key].start for key in starts]
        vertices += [self._nodes[key].start + 1 for key in ends]
        self._matching.remove(*(vertex for vertex in set(vertices) if vertex in self._matching))

    def constrained_choices(
        self, tags: Mapping[int, str], work_limit: int
    ) -> tuple[Choices, Cover]:
        """Like `open_choices`, but for the best paths that respect the tags."""
        matching = self._matching
        nodes = {
            key: node
            for key, node in self._nodes.items()
            if node.start in matching or node.start + 1 in matching
        }
        keys, index = list(nodes), {key: row for row, key in enumerate(nodes)}
        links = np.array(
            [
                (index[earlier], index[key], cost)
                for key, node in nodes.items()
                if node.start in matching
                for earlier, cost in node.links.items()
                if self._nodes[earlier].start + 1 in matching
            ]
        ).reshape(-1, 3)
        undecided = [n.start in matching and n.start + 1 in matching for n in nodes.values()]
        cover = best_cover(
            np.array([node.enter for node in nodes.values()]),
            np.array([node.exit for node in nodes.values()]),
            np.where(undecided, [node.include for node in nodes.values()], CERTAIN),
            (links[:, 0].astype(int), links[:, 1].astype(int), links[:, 2]),
            [tags.get(key, "") for key in keys],
            work_limit,
        )
        chosen: Choices = {key: key for key in keys}
        for path in cover.paths:
            members = [keys[row] for row in path]
            chosen.update(zip(members, [None, *members], strict=False))
        return {key: chosen[key] for key in keys if nodes[key].start in matching}, cover
