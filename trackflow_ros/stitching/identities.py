"""Give the window's trajectories their ids."""

from collections import OrderedDict

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.stitching.evidence import evidence_of
from trackflow_ros.stitching.tags import tagged_rows
from trackflow_ros.stitching.window import NONE, Window, roots_of

REMEMBERED_TAGS = 100_000
# A live user cannot wait; something that is gone again needs this much more evidence.
IN_HINDSIGHT = 1.7


class Identities:
    """An id belongs to one fragment; a trajectory goes by the id of its earliest owner."""

    def __init__(self, first_id: int) -> None:
        self.next_id = first_id
        self._tag_ids: OrderedDict[str, int] = OrderedDict()

    def label(self, window: Window, min_evidence: float) -> IntArray:
        """Set `window.ids`. Returns each fragment's root, the first row of its trajectory."""
        roots = roots_of(window.previous)
        evidence = evidence_of(window.tallies, roots)
        running = np.bincount(roots, window.running, len(roots)) > 0
        needed = np.where(running, min_evidence, IN_HINDSIGHT * min_evidence)
        believed = (window.previous == NONE) & (evidence >= needed)
        # A running fragment has not had to pay for its exit yet.
        believed &= window.included | (window.running & window.searched)
        ids = np.zeros(len(roots), dtype=np.int64)
        owners = window.own_ids.nonzero()[0][::-1]
        ids[roots[owners]] = window.own_ids[owners]  # the earliest is written last
        for row in tagged_rows(window).tolist():
            root = roots[row]
            believed[root] |= window.included[root]
            if window.tags[row] in self._tag_ids and not window.start_is_final[root]:
                ids[root] = window.own_ids[root] = self._tag_ids.pop(window.tags[row])
        new = (believed & (ids == 0)).nonzero()[0]
        ids[new] = window.own_ids[new] = np.arange(self.next_id, self.next_id + len(new))
        self.next_id += len(new)
        window.ids[:] = (ids * believed)[roots]
        return roots

    def remember_tag(self, tag: str, identity: int) -> None:
        """Give this id back to whoever shows the tag after its trajectory has finished."""
        self._tag_ids[tag] = identity
        self._tag_ids.move_to_end(tag)
        if len(self._tag_ids) > REMEMBERED_TAGS:
            self._tag_ids.popitem(last=False)
