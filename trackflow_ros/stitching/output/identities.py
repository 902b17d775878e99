"""Which of the graph's paths are believed to be real objects, and their ids."""

from collections import OrderedDict

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.stitching.costs.evidence import evidence_of
from trackflow_ros.stitching.graph import ENTRY_COST, Graph, roots_of
from trackflow_ros.stitching.window import NONE, Window, padded

REMEMBERED_TAGS = 100_000
# A live user cannot wait; something that is gone again needs this much more evidence.
IN_HINDSIGHT = 1.7
# Where objects enter e times as often as elsewhere, a new one needs only this share at first.
AT_A_GATEWAY = 0.7
NEW = 0.15  # s
BEYOND_DOUBT = 1e3  # the evidence of a trajectory of which a part is final


class Identities:
    """An id belongs to one fragment; a trajectory goes by the id of its earliest owner.

    `ids`, `own_ids`, `evidence` and `born` have a row for each row of the window.
    """

    def __init__(self, first_id: int) -> None:
        self.next_id = first_id
        self._tag_ids: OrderedDict[str, int] = OrderedDict()
        self.ids: IntArray = np.zeros(0, dtype=np.int64)  # of its trajectory; 0 if not believed
        self.own_ids: IntArray = np.zeros(0, dtype=np.int64)  # 0 before it needs one
        self.evidence: FloatArray = np.zeros(0)  # of its trajectory
        self.born: FloatArray = np.zeros(0)  # when its trajectory began
        self._pinned: BoolArray = np.zeros(0, dtype=bool)

    def label(self, window: Window, graph: Graph, min_evidence: float) -> None:
        count, roots = len(window), roots_of(graph.previous)
        self.own_ids, self._pinned = padded(self.own_ids, count), padded(self._pinned, count)
        self.born = np.where(self._pinned, padded(self.born, count), window.started)[roots]
        evidence = np.where(self._pinned, BEYOND_DOUBT, evidence_of(window.tallies, roots))
        running = np.bincount(roots, window.running, count) > 0
        needed = np.where(running, min_evidence, IN_HINDSIGHT * min_evidence)
        expected = (graph.costs[:, 0] < ENTRY_COST - 1) & (window.last_seen - window.started < NEW)
        needed[expected] *= AT_A_GATEWAY
        believed = (graph.previous == NONE) & (evidence >= needed) & (graph.included | running)
        ids = np.zeros(count, dtype=np.int64)
        owners = self.own_ids.nonzero()[0][::-1]
        ids[roots[owners]] = self.own_ids[owners]  # the earliest is written last
        for row in window.tags.nonzero()[0].tolist():
            root = roots[row]
            believed[root] |= graph.included[root]
            if window.tags[row] in self._tag_ids and graph.open_starts[root]:
                ids[root] = self.own_ids[root] = self._tag_ids.pop(window.tags[row])
        new = (believed & (ids == 0)).nonzero()[0]
        ids[new] = self.own_ids[new] = np.arange(self.next_id, self.next_id + len(new))
        self.next_id += len(new)
        self.ids, self.evidence = (ids * believed)[roots], evidence[roots]

    def keep(self, kept: BoolArray, graph: Graph) -> None:
        """Follow window and graph. A trajectory whose start is final keeps its id for good."""
        self.ids, self.own_ids, self.born = self.ids[kept], self.own_ids[kept], self.born[kept]
        self.evidence = self.evidence[kept]
        self._pinned = (graph.previous == NONE) & ~graph.open_starts & (self.ids > 0)
        self.own_ids[np.isin(self.own_ids, self.ids[self._pinned])] = 0
        self.own_ids[self._pinned] = self.ids[self._pinned]

    def remember_tag(self, tag: str, identity: int) -> None:
        """Give this id back to whoever shows the tag after its trajectory has finished."""
        self._tag_ids[tag] = identity
        self._tag_ids.move_to_end(tag)
        if len(self._tag_ids) > REMEMBERED_TAGS:
            self._tag_ids.popitem(last=False)
