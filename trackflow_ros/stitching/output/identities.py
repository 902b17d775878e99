"""Which of the graph's paths are believed to be real objects, and their ids."""

from collections import OrderedDict
from math import inf

import numpy as np

from trackflow_ros.base.arrays import BoolArray
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import NONE, Records, padded, record
from trackflow_ros.stitching.costs.evidence import Evidence
from trackflow_ros.stitching.window import FragmentWindow
from trackflow_ros.stitching.window_graph import ENTRY_COST

REMEMBERED_TAGS = 100_000
# A live user cannot wait; something that is gone again needs this much more evidence.
IN_HINDSIGHT = 1.7
# Where objects enter e times as often as elsewhere, a new one needs only this share at first.
AT_A_GATEWAY = 0.7
NEW = 0.15  # s
BEYOND_DOUBT = 1e3  # the evidence of a trajectory of which a part is final

IDENTITY = record(
    id=int,  # of its trajectory; 0 if that is not believed
    own_id=int,  # 0 before it needs one
    tenure=float,  # s for which something in view has gone by `own_id`
    evidence=float,  # of its trajectory
    born=float,  # when its trajectory began
    pinned=bool,  # its trajectory's start is final
    running=bool,  # these three are of the trajectory, in its first row
    owner=int,
    believed=bool,
)


class Identities:
    """An id belongs to one fragment; a trajectory goes by the one that has been longest in use.

    `rows` has an `IDENTITY` for each row of the window.
    """

    def __init__(self, first_id: int) -> None:
        self.rows: Records = np.zeros(0, IDENTITY)
        self.next_id = first_id
        self._tag_ids: OrderedDict[str, int] = OrderedDict()

    def label(
        self, window: FragmentWindow, nodes: Records, evidence: Evidence, least: float, dt: float
    ) -> None:
        """Believe the trajectories that have the `least` evidence or a tag, and name them."""
        rows = self.rows = padded(self.rows, len(window))
        _believe(rows, window.rows, nodes, evidence.of_trajectories(nodes), float(least), dt)
        for row in window.tagged.tolist():
            first, node = rows[nodes[row].root], nodes[nodes[row].root]
            first.believed |= node.included
            if window.tags[row] in self._tag_ids and node.open_start:
                first.id = first.own_id = self._tag_ids.pop(window.tags[row])
                first.tenure = inf
        self.next_id = _name(rows, nodes, self.next_id)

    def keep(self, kept: BoolArray, nodes: Records) -> None:
        """Follow window and graph. A trajectory whose start is final keeps its id for good."""
        rows = self.rows = self.rows[kept]
        ids, own_ids = rows["id"], rows["own_id"]
        pinned = rows["pinned"] = (nodes["previous"] == NONE) & ~nodes["open_start"] & (ids > 0)
        own_ids[np.isin(own_ids, ids[pinned])] = 0
        own_ids[pinned], rows["tenure"][pinned] = ids[pinned], inf

    def remember_tag(self, tag: str, identity: int) -> None:
        """Give this id back to whoever shows the tag after its trajectory has finished."""
        self._tag_ids[tag] = identity
        self._tag_ids.move_to_end(tag)
        if len(self._tag_ids) > REMEMBERED_TAGS:
            self._tag_ids.popitem(last=False)


@compiled
def _believe(
    identities: Records,
    fragments: Records,
    nodes: Records,
    totals: Records,
    least: float,
    dt: float,
) -> None:
    """Fill in the first row of each trajectory."""
    for row in range(len(nodes)):
        own, first = identities[row], identities[nodes[row].root]
        own.id, own.running = 0, False
        if own.own_id and (not first.id or own.tenure > identities[first.owner].tenure):
            first.id, first.owner = own.own_id, row
        first.running |= fragments[row].running
    for row in range(len(nodes)):
        own, fragment, node = identities[row], fragments[row], nodes[row]
        if node.root == row:
            own.born = own.born if own.pinned else fragment.started
            own.evidence = BEYOND_DOUBT if own.pinned else totals[row].log_odds
            needed = least if own.running else IN_HINDSIGHT * least
            if node.enter < ENTRY_COST - 1 and fragment.last_seen - fragment.started < NEW:
                needed *= AT_A_GATEWAY
            own.believed = own.evidence >= needed and (node.included or own.running)
            if own.id and own.believed and own.running:
                identities[own.owner].tenure += dt


@compiled
def _name(identities: Records, nodes: Records, next_id: int) -> int:
    for row in range(len(nodes)):
        own, first = identities[row], identities[nodes[row].root]
        if first.believed and not first.id:
            first.id, first.own_id, first.tenure = next_id, next_id, 0.0
            next_id += 1
        own.id = first.id if first.believed else 0
        own.born, own.evidence = first.born, first.evidence
    return next_id
