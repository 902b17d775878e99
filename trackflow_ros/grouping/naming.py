"""From pairs of companions to groups whose ids last."""

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.numerics.components import component_labels


class GroupNamer:
    """Hands out group ids, none twice."""

    def __init__(self, first_id: int) -> None:
        self.next_id = first_id

    def groups(self, pairs: IntArray, previous: IntArray) -> IntArray:
        """Each row's group, 0 for none, given the companions (p, 2) and each row's last group.

        An id goes to the group with most of its old members, and a group takes the id that most of
        its members had; the older id wins a tie.
        """
        count = len(previous)
        if not len(pairs):
            return np.zeros(count, dtype=np.int64)
        parts = component_labels(count, pairs[:, 0], pairs[:, 1])
        is_group = np.bincount(parts) > 1
        total = len(is_group)
        voters = is_group[parts] & (previous != 0)
        old_ids, choices = np.unique(previous[voters], return_inverse=True)
        claims, votes = np.unique(choices * total + parts[voters], return_counts=True)
        choices, claimants = np.divmod(claims[np.argsort(-votes, kind="stable")], total)
        strongest = np.sort(np.unique(choices, return_index=True)[1])
        strongest = strongest[np.unique(claimants[strongest], return_index=True)[1]]
        names = np.zeros(total, dtype=np.int64)
        names[claimants[strongest]] = old_ids[choices[strongest]]
        nameless = np.flatnonzero(is_group & (names == 0))
        names[nameless] = self.next_id + np.arange(len(nameless))
        self.next_id += len(nameless)
        return names[parts]
