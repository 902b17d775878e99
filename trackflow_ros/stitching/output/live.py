"""What `tracks` says now, chosen by expected loss.

The graph changes its mind as sightings come in, and a robot pays for every id that is taken back.
So a fragment takes over its trajectory's id only once waiting has cost as much as a mistake is
expected to:

    sum over time of (p(new id) - p(id published)) >= switch_cost * p(another object)

Until then a hidden predecessor goes on under that id. A hidden object is published while it is
about as likely as not to be still there and, unless a companion is in view, within
`occluded_radius` of its estimate.
"""

from math import exp, inf

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.tracks import Relink, Status, Tracks
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.lookup import rows_of
from trackflow_ros.numerics.record_arrays import NONE, Records, padded, record
from trackflow_ros.stitching.costs.presence import Presence
from trackflow_ros.stitching.estimates import HEAVY_TAILS, ObjectEstimates
from trackflow_ros.stitching.output.identities import Identities
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.solver.marginals import marginals
from trackflow_ros.stitching.window import FragmentWindow
from trackflow_ros.stitching.window_graph import ENTRY_COST, WindowGraph

USEFUL = 0.42  # just under a half, since a missing track costs a little more than a false one
# To change an id that is published is a switch for certain. This is the least doubt it counts as.
SECOND_THOUGHT = 0.4


_SEEN, _OCCLUDED = Status.SEEN.value, Status.OCCLUDED.value
_LABEL = record(
    shown=int,  # the id that the row bears, or 0
    regret=float,  # s
    track=int,  # its row of the tracker's message, when it was last seen
    # The rest belongs to a review. First the probability that its link comes from anybody believed,
    linked=float,
    to_new=float,  # from its trajectory's id,
    to_shown=float,  # and from the id that it bears.
    clutter=float,  # the probability that it is nobody
    head=int,  # the last row of its trajectory
    contested=bool,  # somebody in view bears its trajectory's id
    due=bool,
    ousted=bool,
)


class LiveTracks:
    def __init__(self) -> None:
        self.rows: Records = np.zeros(0, _LABEL)  # one for each row of the window
        self._relinks: tuple[Relink, ...] = ()

    def awaits_id(self, seen: Records, tallies: Records, least: float) -> bool:
        """Whether something in view has the `least` evidence, and no id."""
        self.rows = padded(self.rows, len(tallies))
        rows = seen["row"]
        return bool(
            np.count_nonzero(tallies["log_odds"][rows[self.rows["shown"][rows] == 0]] >= least)
        )

    def decide(
        self,
        window: FragmentWindow,
        identities: Identities,
        graph: WindowGraph,
        dt: float,
        settings: AssociatorSettings,
    ) -> None:
        """Hand the ids on to the trajectories' last fragments, where that is worth the risk."""
        labels = self.rows = padded(self.rows, len(window))
        names, nodes = identities.rows, graph.nodes
        head_ids = np.empty(len(labels), np.int64)
        if not _prepare(labels, names, nodes, head_ids):
            return
        claimants, relinks = (
            rows_of(labels["shown"], head_ids),
            np.empty((len(labels), 2), np.int64),
        )
        edges = graph.contenders()
        _support(labels, names, edges.ends, edges.starts, marginals(*edges))
        _regret(
            labels, names, window.rows, claimants, window.tagged, dt, settings.switch_cost * 1.0
        )
        count = _hand_over(labels, names, window.rows, claimants, relinks)
        self._relinks = tuple(Relink(*each) for each in relinks[:count].tolist())

    def publish(
        self,
        window: FragmentWindow,
        estimates: ObjectEstimates,
        presence: Presence,
        identities: Identities,
        fragments: Tracks,
        seen: Records,
        now: float,
    ) -> Tracks:
        labels = self.rows = padded(self.rows, len(window))
        rows = np.empty(len(labels), np.int64)
        rows = rows[: _choose(labels, window.rows, presence.rows, seen, now, rows)]
        rows = rows[labels["shown"][rows].argsort()]
        told = np.empty((len(fragments), 5))
        told[:, :2], told[:, 2:4] = fragments.positions, fragments.measured
        told[:, 4] = fragments.measured_variances
        numbers, values = np.empty((4, len(rows)), np.int64), np.zeros((len(rows), 13))
        covariances = np.zeros((len(rows), 4, 4))
        tables = labels, window.rows, estimates.rows, estimates.present, presence.rows
        _describe(rows, *tables, identities.rows, told, now, numbers, values, covariances)
        relinks, self._relinks = self._relinks, ()
        return Tracks(
            stamp=fragments.stamp,
            frame=fragments.frame,
            ids=numbers[0],
            fragment_ids=numbers[1],
            group_ids=numbers[2],
            statuses=numbers[3],
            states=values[:, :4].copy(),
            covariances=covariances,
            measured=values[:, 4:6],
            measured_variances=values[:, 6],
            sizes=values[:, 7:9],
            yaws=values[:, 9],
            heights=values[:, 10],
            confidences=values[:, 11],
            ages=values[:, 12],
            tags=window.tags[rows],
            classes=window.classes[rows],
            relinks=relinks,
        )

    def keep(self, kept: BoolArray) -> None:
        self.rows = self.rows[kept]


@compiled
def _prepare(labels: Records, identities: Records, nodes: Records, head_ids: IntArray) -> bool:
    """Write each trajectory's id in its last row. Returns whether any of those bears another."""
    waiting = False
    for row in range(len(labels) - 1, -1, -1):
        own, name, later = labels[row], identities[row].id, nodes[row].following
        own.head, head_ids[row] = (row, name) if later == NONE else (labels[later].head, 0)
        own.shown = own.shown if name else 0
        own.clutter = own.linked = own.to_new = own.to_shown = 0.0
        own.contested = own.due = False
        if later == NONE and name != own.shown:
            waiting = True
        else:
            own.regret = 0.0
    return waiting


@compiled
def _support(
    labels: Records, identities: Records, ends: IntArray, starts: IntArray, chances: FloatArray
) -> None:
    for edge in range(len(chances)):
        name, row = identities[ends[edge] // 2].id, starts[edge] // 2
        if ends[edge] // 2 == row:
            labels[row].clutter = chances[edge]
        elif name:  # a link from something that is not believed leaves it a newcomer
            own = labels[row]
            own.linked += chances[edge]
            own.to_new += chances[edge] if name == identities[row].id else 0.0
            own.to_shown += chances[edge] if name == own.shown else 0.0


@compiled
def _regret(
    labels: Records,
    identities: Records,
    fragments: Records,
    claimants: IntArray,
    tagged: IntArray,
    dt: float,
    switch_cost: float,
) -> None:
    """Mark the heads that have waited enough. `claimants` want the id that each row bears."""
    for row in range(len(labels)):
        if labels[row].shown and fragments[row].running and claimants[row] != NONE:
            labels[claimants[row]].contested = True
    for row in tagged:
        labels[row].to_new = 1.0
    for row in range(len(labels)):
        own, identity = labels[row], identities[row]
        if own.head != row or own.shown == identity.id:
            continue
        alone = 1 - own.linked
        sure = min(
            own.to_new + (alone if identity.own_id == identity.id or alone == 1 else 0.0), 1.0
        )
        kept = own.to_shown + (alone if 0 < own.shown == identity.own_id else 0.0)
        own.regret += dt * max(sure - kept, 0.0)
        # To name clutter takes an id from nobody.
        doubt = 1 - sure - (own.clutter if sure > own.clutter else 0.0)
        doubt = max(doubt, SECOND_THOUGHT if own.shown or own.contested else 0.0)
        own.due = own.regret >= switch_cost * doubt


@compiled
def _hand_over(
    labels: Records, identities: Records, fragments: Records, claimants: IntArray, relinks: IntArray
) -> int:
    """Give the due heads their ids. Writes the `relinks` that this makes, and returns how many."""
    count, ousting = 0, True
    while ousting:
        for row in range(len(labels)):
            own, name = labels[row], identities[row].id
            succeeded, own.ousted = labels[own.head].due, False
            if own.shown and (succeeded or (claimants[row] != NONE and labels[claimants[row]].due)):
                if own.shown != name and (succeeded or fragments[row].running):
                    relinks[count, 0], relinks[count, 1] = own.shown, name
                    count += 1
                own.ousted, own.shown = own.head == row and not own.due, 0
        ousting = False
        for row in range(len(labels)):
            own = labels[row]
            if own.due:
                own.shown, claimants[row] = identities[row].id, NONE
            own.due = own.ousted  # who loses an id to another takes its own trajectory's at once
            ousting |= own.due
    return count


@compiled
def _choose(
    labels: Records,
    fragments: Records,
    presences: Records,
    sightings: Records,
    now: float,
    rows: IntArray,
) -> int:
    """Write the `rows` to publish, and return how many."""
    count = 0
    for index in range(len(sightings)):
        labels[sightings[index].row].track = sightings[index].track
    for row in range(len(labels)):
        if labels[row].shown and (
            fragments[row].last_seen == now or presences[row].useful > USEFUL
        ):
            rows[count] = row
            count += 1
    return count


@compiled
def _describe(
    rows: IntArray,
    labels: Records,
    fragments: Records,
    estimates: Records,
    present: Records,
    presences: Records,
    identities: Records,
    told: FloatArray,
    now: float,
    numbers: IntArray,
    values: FloatArray,
    covariances: FloatArray,
) -> None:
    """Write the columns that `LiveTracks.publish` names."""
    for k in range(len(rows)):
        row, out, p = rows[k], values[k], covariances[k]
        fragment, place, track = fragments[row], present[row], labels[row].track
        seen = fragment.last_seen == now
        numbers[0, k], numbers[1, k] = labels[row].shown, fragment.id
        numbers[2, k], numbers[3, k] = estimates[row].group, _SEEN if seen else _OCCLUDED
        out[0], out[1], out[2], out[3] = place.x, place.y, place.vx, place.vy
        if seen:  # the tracker's filter turns faster than the one that predicts over seconds
            out[0], out[1] = told[track, 0], told[track, 1]
            out[4], out[5], out[6] = told[track, 2], told[track, 3], told[track, 4]
        out[7], out[8], out[9], out[10] = (
            fragment.length,
            fragment.width,
            fragment.yaw,
            fragment.height,
        )
        there, real = (
            inf if seen else presences[row].log_odds,
            identities[row].evidence - ENTRY_COST,
        )
        out[11], out[12] = 1 / ((1 + exp(-there)) * (1 + exp(-real))), now - identities[row].born
        for x in range(2):
            p[x, x], p[x + 2, x + 2] = HEAVY_TAILS * place.pp, HEAVY_TAILS * place.vv
            p[x, x + 2] = p[x + 2, x] = HEAVY_TAILS * place.pv
