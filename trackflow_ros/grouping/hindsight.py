"""Groups decided with hindsight, for final trajectories.

A pair is either together or apart, and changing between the two has a price. The best such history
(Viterbi's) can be read off the pair's bounded score: together from when the score last left the
floor until it last touched the ceiling, or to the end if it finishes positive.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.grouping.affinity import NEVER, PairEvidence, is_due
from trackflow_ros.grouping.naming import GroupNamer
from trackflow_ros.grouping.settings import GroupSettings
from trackflow_ros.numerics.lookup import rows_of

# Scores: the price of a change, and what a pair needs that was never seen apart.
_CHANGE, _ENOUGH = 12.0, 1.5
_FOR_EVER = np.iinfo(np.int64).max

Link = tuple[int, int, int, int]  # two ids, together from a stamp until before another


@dataclass
class _Member:
    end: int  # just after the last stamp observed
    decided: int  # labels before this stamp are fixed
    links: list[Link] = field(default_factory=list)  # of pairs that have ended
    changes: list[tuple[int, int]] = field(default_factory=list)  # from this stamp, this group


class HindsightGroups:
    """Observe everybody, then label each trajectory; the later, the better the labels.

    Labelling one object fixes its companions' labels up to the same time, so that they agree.
    """

    def __init__(self, settings: GroupSettings, first_id: int = 1) -> None:
        self.settings = settings
        self._namer = GroupNamer(first_id)
        self._evidence = PairEvidence(-_CHANGE, _CHANGE)
        self._members: dict[int, _Member] = {}

    @property
    def next_id(self) -> int:
        """No group id from this one on has been given out."""
        return self._namer.next_id

    def observe(self, pieces: list[Trajectory]) -> None:
        """Take everybody's rows of the next stretch of time. Objects must share their stamps."""
        pieces = [piece for piece in pieces if len(piece.stamps)]
        if pieces and self.settings.enabled:
            self.observe_rows(
                np.concatenate([piece.stamps for piece in pieces]),
                np.repeat([piece.id for piece in pieces], [len(piece.stamps) for piece in pieces]),
                np.concatenate([piece.states for piece in pieces]),
            )

    def observe_rows(self, stamps: IntArray, ids: IntArray, states: FloatArray) -> None:
        """As `observe`, for rows in any order."""
        order = np.argsort(stamps, kind="stable")
        stamps, ids = stamps[order], ids[order]
        present, firsts = np.unique(ids, return_index=True)
        lasts = len(ids) - 1 - np.unique(ids[::-1], return_index=True)[1]
        for id_, first, last in np.column_stack([present, stamps[firsts], stamps[lasts]]).tolist():
            self._members.setdefault(id_, _Member(first, first)).end = last + 1
        bounds = [0, *(np.flatnonzero(np.diff(stamps)) + 1).tolist(), len(stamps)]
        for start, stop in pairwise(bounds):
            if is_due(stamp := int(stamps[start]), self._evidence.stamp, self.settings):
                self._weigh(stamp, ids[start:stop], states[order[start:stop]])

    def label(self, id_: int, stamps: IntArray) -> IntArray:
        """The object's group at each of its next `stamps`, 0 for none."""
        member = self._members.get(id_)
        if member is None or not len(stamps):
            return np.zeros(len(stamps), dtype=np.int64)
        self._decide(id_, int(stamps[-1]) + 1)
        starts, groups = np.array([(NEVER, 0), *member.changes]).T
        places = np.searchsorted(starts, stamps, side="right") - 1
        del member.changes[: max(places[-1] - 1, 0)]
        return groups[places]

    def forget(self, id_: int) -> None:
        """Free what is held about an object whose last piece has been labelled."""
        self._members.pop(id_, None)

    def _weigh(self, stamp: int, ids: IntArray, states: FloatArray) -> None:
        evidence = self._evidence
        before = self._open_links()
        evidence.weigh(stamp, ids, states, np.ones(len(ids), dtype=bool), self.settings)
        evidence.marks[evidence.scores >= _CHANGE] = stamp
        first, second = np.sort(rows_of(before[:, :2], ids)).T
        going_on = evidence.rows[:, 0] * len(ids) + evidence.rows[:, 1]
        ended = (first < 0) | (rows_of(first * len(ids) + second, going_on) < 0)
        for one, other, start, end in before[ended].tolist():
            for id_ in {one, other} & self._members.keys():
                self._members[id_].links.append((one, other, start, min(end, stamp)))

    def _open_links(self) -> IntArray:
        """(p, 4): a `Link` for each pair still being weighed that has been together."""
        evidence = self._evidence
        sure: BoolArray = evidence.marks != NEVER
        ends = np.where(evidence.scores > np.where(sure, 0, _ENOUGH), _FOR_EVER, evidence.marks)
        return np.column_stack([evidence.ids[evidence.rows], evidence.starts, ends])[ends != NEVER]

    def _undecided_links(self, id_: int, until: int) -> set[Link]:
        """The links that reach the object, directly or not, cut to the time that is still open."""
        open_links = self._open_links()
        links: set[Link] = set()
        waiting, reached = [id_], {id_}
        while waiting:
            current = waiting.pop()
            own = open_links[(open_links[:, :2] == current).any(axis=1)].tolist()
            for one, other, start, end in [*self._members[current].links, *own]:
                if one not in self._members or other not in self._members:
                    continue
                both = self._members[one], self._members[other]
                start = max(start, both[0].decided, both[1].decided)
                end = min(end, both[0].end, both[1].end, until)
                if start < end:
                    links.add((one, other, start, end))
                    waiting.extend({one, other} - reached)
                    reached |= {one, other}
        return links

    def _decide(self, id_: int, until: int) -> None:
        links = np.array(sorted(self._undecided_links(id_, until)), dtype=np.int64).reshape(-1, 4)
        ids = np.union1d(links[:, :2], [id_])
        members = [self._members[each] for each in ids.tolist()]
        pairs = np.searchsorted(ids, links[:, :2])
        groups = np.zeros(len(ids), dtype=np.int64)
        for moment in np.unique(links[:, 2:]).tolist():
            previous = groups.copy()
            for row, member in enumerate(members):
                # A group that was cut off by an earlier decision goes on under its id.
                if member.decided == moment and len(member.changes) > 1:
                    ended, _ = member.changes[-1]
                    previous[row] = member.changes[-2][1] if ended == moment else 0
            active = (links[:, 2] <= moment) & (moment < links[:, 3])
            now = self._namer.groups(pairs[active], previous)
            for row in np.flatnonzero(now != groups).tolist():
                members[row].changes.append((moment, int(now[row])))
            groups = now
        for member in members:
            member.decided = max(member.decided, min(until, member.end))
            member.links = [link for link in member.links if link[3] > member.decided]
