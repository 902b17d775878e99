"""What `tracks` says now: each believed trajectory, seen or hidden."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.lookup import rows_of
from trackflow_ros.base.tracks import Relink, Status, Tracks
from trackflow_ros.grouping import GroupSettings, OnlineGroups
from trackflow_ros.stitching import costs, spans
from trackflow_ros.stitching.companions import Crowd, place_in_group
from trackflow_ros.stitching.dynamics import coast
from trackflow_ros.stitching.evidence import evidence_of
from trackflow_ros.stitching.intake import Arrivals
from trackflow_ros.stitching.links import Scene
from trackflow_ros.stitching.motion import Belief, combine
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.sharpening import is_short
from trackflow_ros.stitching.window import NONE, Window

# A hidden object is published while the chance that it is still there, and within
# `occluded_radius` of its prediction, is above this.
USEFUL = 0.47
# Student's t has this much more variance than its scale says.
HEAVY_TAILS = costs.FREEDOM / (costs.FREEDOM - 2)


@dataclass(eq=False)
class _Heads(Columns):
    """The last fragment of each trajectory that may be published, as of the last review."""

    keys: IntArray
    ids: IntArray
    group_ids: IntArray
    outlook: ComplexArray  # packed belief
    born: FloatArray
    reality: FloatArray  # the chance that the trajectory is no clutter


class LiveView:
    """Looks at everybody after each review, and moves that picture on between reviews."""

    def __init__(self, group_settings: GroupSettings, first_id: int) -> None:
        self.groups = OnlineGroups(group_settings, first_id)
        self.clear()

    def clear(self) -> None:
        none = np.zeros(0, dtype=np.int64)
        outlook = np.zeros((0, 5), dtype=complex)
        self.crowd = Crowd(-np.inf, none, none, Belief.unpack(outlook))
        self._heads = _Heads(none, none, none, outlook, np.zeros(0), np.zeros(0))
        self._relinks: tuple[Relink, ...] = ()

    def survey(self, window: Window, roots: IntArray, stamp: int, scene: Scene) -> None:
        """Take in a review's links and ids."""
        now, settings = scene.now, scene.settings
        self._note_relinks(window)
        current = (window.following() == NONE) & (window.last_seen >= now - settings.max_gap)
        rows = (current & (window.ids > 0)).nonzero()[0]
        rows = rows[window.ids[rows].argsort()]
        ids, hidden = window.ids[rows], now - window.last_seen[rows]
        belief = coast(window.end(rows), hidden, settings)
        if len(lost := (~window.running[rows]).nonzero()[0]):
            self._follow_hidden(window, rows, lost, belief, scene)
        seen = window.running[rows] & (belief.vv < settings.typical_speed**2 / 4)
        self.crowd = Crowd(now, ids, self.groups.update(stamp, ids, belief.states(), seen), belief)
        evidence = evidence_of(window.tallies, roots)[roots[rows]]
        heads = _Heads(
            keys=window.keys[rows],
            ids=ids,
            group_ids=self.crowd.group_ids,
            outlook=belief.packed(),
            born=window.born[roots[rows]],
            reality=1 / (1 + np.exp(costs.ENTRY_COST - evidence)),
        )
        self._heads = heads.select(_outlook(window, rows, hidden, belief, settings)[1])

    def publish(
        self,
        window: Window,
        fragments: Tracks,
        arrivals: Arrivals,
        now: float,
        settings: AssociatorSettings,
    ) -> Tracks:
        heads = self._heads
        rows = window.rows_of(heads.keys)
        last_seen = window.last_seen[rows]
        belief = Belief.unpack(heads.outlook.copy())
        if now > self.crowd.time:
            newer = (last_seen > self.crowd.time) & ~is_short(window, rows)
            own = spans.end_of(window.means[rows], window.covariances[rows])
            belief = Belief.unpack(np.where(newer[:, None], own.packed(), heads.outlook))
            belief = coast(belief, now - np.where(newer, last_seen, self.crowd.time), settings)
        presence, useful = _outlook(window, rows, now - last_seen, belief, settings)
        sighting = rows_of(rows, arrivals.rows)
        seen = sighting >= 0
        sighting = arrivals.tracks[sighting[seen]]
        states, measured, variances = belief.states(), np.zeros((len(rows), 2)), np.zeros(len(rows))
        measured[seen], variances[seen] = (
            fragments.measured[sighting],
            fragments.measured_variances[sighting],
        )
        # The tracker's filter turns faster than the one that predicts over seconds.
        states[seen, :2] = fragments.states[sighting, :2]
        relinks, self._relinks = self._relinks, ()
        rows = rows[useful]
        return Tracks(
            stamp=fragments.stamp,
            frame=fragments.frame,
            ids=heads.ids[useful],
            fragment_ids=window.fragment_ids[rows],
            group_ids=heads.group_ids[useful],
            statuses=np.where(seen[useful], Status.SEEN.value, Status.OCCLUDED.value),
            states=states[useful],
            covariances=HEAVY_TAILS * belief.covariances()[useful],
            sizes=window.sizes[rows],
            confidences=(presence * heads.reality)[useful],
            ages=now - heads.born[useful],
            tags=window.tags[rows],
            measured=measured[useful],
            measured_variances=variances[useful],
            relinks=relinks,
            classes=window.classes[rows],
            yaws=window.yaws[rows],
            heights=window.heights[rows],
        )

    def forget(self, keys: IntArray) -> None:
        """These fragments have left the window."""
        self._heads = self._heads.select(~np.isin(self._heads.keys, keys))

    def _note_relinks(self, window: Window) -> None:
        old, new = self._heads.ids, window.ids[window.rows_of(self._heads.keys)]
        changed = (old != new) & (new > 0)
        self._relinks = tuple(map(Relink, old[changed].tolist(), new[changed].tolist()))

    def _follow_hidden(
        self, window: Window, rows: IntArray, lost: IntArray, belief: Belief, scene: Scene
    ) -> None:
        """Steer the `lost` ones' beliefs by their companions, and see whether they could hide."""
        settings, crowd = scene.settings, self.crowd
        members = lost[window.companions[rows[lost], 0] > 0]
        if settings.use_groups and len(members) and len(crowd.ids):
            known, _, place = place_in_group(window, rows[members], scene.now, crowd, settings)
            members = members[known]
            for part, steered in zip(belief, combine(belief.at(members), place), strict=True):
                part[members] = steered
        if settings.use_visibility and scene.visibility:
            exposed = scene.visibility.in_plain_view(belief.position[lost], scene.now)
            window.exposure[rows[lost[exposed]]] += scene.now - crowd.time


def _outlook(
    window: Window,
    rows: IntArray,
    hidden: FloatArray,
    belief: Belief,
    settings: AssociatorSettings,
) -> tuple[FloatArray, BoolArray]:
    """The chance that each object is still there, and whether its prediction is worth having."""
    against = costs.exposure_cost(window.exposure[rows]) - window.exit_costs[rows]
    running = window.running[rows]
    presence = 1 / (1 + ~running * np.exp(against) / costs.still_hidden(hidden))
    near = 1 - (1 + settings.occluded_radius**2 / (3 * belief.pp)) ** -1.5
    return presence, (hidden == 0) | (presence * near > USEFUL)
