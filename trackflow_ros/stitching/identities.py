"""Give the window's trajectories their ids, and keep each id where it was first published."""

from collections import OrderedDict

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.stitching.window import NONE, Chains, Window

REMEMBERED_TAGS = 100_000


def roots_of(previous: IntArray) -> IntArray:
    """The first row of each row's chain, by pointer doubling."""
    roots = np.where(previous == NONE, np.arange(len(previous)), previous)
    while ((higher := roots[roots]) != roots).any():
        roots = higher
    return roots


class Identities:
    """An id belongs to one fragment for good; a trajectory goes by the earliest id on it."""

    def __init__(self, first_id: int) -> None:
        self.next_id = first_id
        self._tag_ids: OrderedDict[str, int] = OrderedDict()

    def label(self, window: Window, min_evidence: float) -> Chains:
        count = len(window)
        roots = roots_of(window.previous)
        evidence = np.bincount(roots, window.evidence * window.included, count)
        believed = window.included & (evidence >= min_evidence)
        ids = np.zeros(count, dtype=np.int64)
        owners = window.own_ids.nonzero()[0][::-1]
        ids[roots[owners]] = window.own_ids[owners]  # the earliest is written last
        believed |= window.included & window.start_is_final & (window.own_ids > 0)
        believed &= window.previous == NONE
        if self._tag_ids:
            self._recall_tagged(window, roots, ids)
        for row in (believed & (ids == 0)).nonzero()[0]:
            ids[row] = window.own_ids[row] = self.next_id
            self.next_id += 1
        is_last = np.ones(count + 1, dtype=bool)
        is_last[window.previous] = False
        return Chains(roots, (ids * believed)[roots], is_last[:count])

    def remember_tag(self, tag: str, identity: int) -> None:
        """Give this id back to whoever shows the tag after the trajectory has finished."""
        self._tag_ids[tag] = identity
        self._tag_ids.move_to_end(tag)
        if len(self._tag_ids) > REMEMBERED_TAGS:
            self._tag_ids.popitem(last=False)

    def _recall_tagged(self, window: Window, roots: IntArray, ids: IntArray) -> None:
        for row in (window.tags.astype(bool) & window.included).nonzero()[0]:
            root = roots[row]
            if window.tags[row] in self._tag_ids and not window.start_is_final[root]:
                ids[root] = window.own_ids[root] = self._tag_ids.pop(window.tags[row])
