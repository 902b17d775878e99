"""Groups decided as the data comes."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.grouping.affinity import NEVER, PairEvidence, is_due
from trackflow_ros.grouping.naming import GroupNamer
from trackflow_ros.grouping.settings import GroupSettings
from trackflow_ros.numerics.lookup import rows_of

# Scores. The gap between joining and parting is what keeps groups from flickering.
_FLOOR, _PART, _JOIN, _CEILING = -3.0, -1.0, 0.5, 8.0


class OnlineGroups:
    """Groups that form, split, merge and dissolve, under ids that last."""

    def __init__(self, settings: GroupSettings, first_id: int = 1) -> None:
        self.settings = settings
        self._namer = GroupNamer(first_id)
        self._evidence = PairEvidence(_FLOOR, _CEILING)
        self._ids = np.zeros(0, dtype=np.int64)
        self._groups = np.zeros(0, dtype=np.int64)
        self._companions = np.zeros((0, 2), dtype=np.int64)  # ids

    @property
    def next_id(self) -> int:
        """No group id from this one on has been given out."""
        return self._namer.next_id

    def update(self, stamp: int, ids: IntArray, states: FloatArray, seen: BoolArray) -> IntArray:
        """The group of each of `ids`, 0 for none.

        An id that is listed but not seen stays in its group; one that is not listed is forgotten.
        """
        if not self.settings.enabled:
            return np.zeros(len(ids), dtype=np.int64)
        if not np.array_equal(ids, self._ids):
            self._carry_over(ids)
        if is_due(stamp, self._evidence.stamp, self.settings):
            self._decide(stamp, states, seen)
        return self._groups.copy()

    def _carry_over(self, ids: IntArray) -> None:
        moved_to = rows_of(self._ids, ids)
        groups = np.zeros(len(ids) + 1, dtype=np.int64)  # the last takes the ids that are gone
        groups[moved_to] = self._groups
        bereft = self._groups[moved_to < 0].any()
        self._ids, self._groups = np.array(ids, dtype=np.int64), groups[:-1]
        if bereft:
            _, slots, sizes = np.unique(self._groups, return_inverse=True, return_counts=True)
            self._groups[sizes[slots] == 1] = 0

    def _decide(self, stamp: int, states: FloatArray, seen: BoolArray) -> None:
        evidence = self._evidence
        evidence.weigh(stamp, self._ids, states, seen, self.settings)
        evidence.marks[evidence.scores >= _JOIN] = stamp
        evidence.marks[evidence.scores < _PART] = NEVER
        pairs = evidence.rows[evidence.marks != NEVER]
        companions = self._ids[pairs]
        if not (np.array_equal(companions, self._companions) and self._groups[pairs].all()):
            self._companions = companions
            self._groups = self._namer.groups(pairs, self._groups)
