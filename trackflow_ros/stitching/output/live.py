"""What `tracks` says now, chosen by expected loss.

The graph changes its mind as sightings come in, and a robot pays for every id that is taken back.
So a fragment takes over its trajectory's id only once waiting has cost as much as a mistake is
expected to:

    sum over time of (p(new id) - p(id published)) >= switch_cost * (1 - p(new id))

Until then a hidden predecessor goes on under that id. A hidden object is published while it is
about as likely as not to be still there, and within `occluded_radius` of its estimate.
"""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.lookup import rows_of
from trackflow_ros.base.tracks import Relink, Status, Tracks
from trackflow_ros.stitching.costs.presence import Presence
from trackflow_ros.stitching.estimates import HEAVY_TAILS, Estimates
from trackflow_ros.stitching.graph import ENTRY_COST, Odds
from trackflow_ros.stitching.output.identities import Identities
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import NONE, Sightings, Window, padded

USEFUL = 0.42
# To change an id that is published is a switch for certain. This is the least doubt it counts as.
SECOND_THOUGHT = 0.4


class LiveTracks:
    def __init__(self) -> None:
        self.shown: IntArray = np.zeros(0, dtype=np.int64)  # the id that each row bears, or 0
        self._regrets: FloatArray = np.zeros(0)  # s
        self._relinks: tuple[Relink, ...] = ()

    def decide(
        self,
        window: Window,
        identities: Identities,
        following: IntArray,
        odds: Odds,
        dt: float,
        settings: AssociatorSettings,
    ) -> None:
        """Hand the ids on to the trajectories' last fragments, where that is worth the risk."""
        ids, count = identities.ids, len(window)
        shown, regrets = padded(self.shown, count), padded(self._regrets, count)
        shown[ids == 0] = 0
        waiting = (following == NONE) & (ids != shown)
        sure = _support(ids, identities, odds)
        sure[window.tags.nonzero()[0]] = 1
        gain = np.maximum(sure - _support(shown, identities, odds), 0)
        regrets = waiting * (regrets + dt * gain)
        in_use = shown[window.running & (shown > 0)]
        switching = (shown > 0) | np.isin(ids, in_use)
        doubts = np.maximum(1 - sure, SECOND_THOUGHT * switching)
        due = waiting & (regrets >= settings.switch_cost * doubts)
        relinks: list[Relink] = []
        while due.any():
            rows = due.nonzero()[0]
            bearers = (shown > 0) & (np.isin(ids, ids[rows]) | np.isin(shown, ids[rows]))
            moved = bearers & (shown != ids)
            # Who loses an id to another takes its own trajectory's at once.
            due = moved & ~due & (following == NONE)
            told = moved & (window.running | np.isin(ids, ids[rows]))
            relinks += map(Relink, shown[told].tolist(), ids[told].tolist())
            shown[bearers], shown[rows] = 0, ids[rows]
        self.shown, self._regrets, self._relinks = shown, regrets, tuple(relinks)

    def publish(
        self,
        window: Window,
        estimates: Estimates,
        presence: Presence,
        identities: Identities,
        fragments: Tracks,
        seen: Sightings,
        now: float,
    ) -> Tracks:
        rows = self.shown.nonzero()[0]
        rows = rows[(presence.useful[rows] > USEFUL) | (window.last_seen[rows] == now)]
        rows = rows[self.shown[rows].argsort()]
        sighting = rows_of(rows, seen.rows)
        sighted = sighting >= 0
        tracks = seen.tracks[sighting[sighted]]
        states, measured, variances = (
            estimates.states[rows],
            np.zeros((len(rows), 2)),
            np.zeros(len(rows)),
        )
        measured[sighted], variances[sighted] = (
            fragments.measured[tracks],
            fragments.measured_variances[tracks],
        )
        # The tracker's filter turns faster than the one that predicts over seconds.
        states[sighted, :2] = fragments.states[tracks, :2]
        there = np.where(sighted, np.inf, presence.log_odds[rows])
        real = identities.evidence[rows] - ENTRY_COST
        relinks, self._relinks = self._relinks, ()
        return Tracks(
            stamp=fragments.stamp,
            frame=fragments.frame,
            ids=self.shown[rows],
            fragment_ids=window.fragment_ids[rows],
            group_ids=estimates.groups[rows],
            statuses=np.where(sighted, Status.SEEN.value, Status.OCCLUDED.value),
            states=states,
            covariances=HEAVY_TAILS * estimates.covariances[rows],
            sizes=window.sizes[rows],
            confidences=np.exp(-np.logaddexp(0, -there) - np.logaddexp(0, -real)),
            ages=now - identities.born[rows],
            tags=window.tags[rows],
            measured=measured,
            measured_variances=variances,
            relinks=relinks,
            classes=window.classes[rows],
            yaws=window.yaws[rows],
            heights=window.heights[rows],
        )

    def keep(self, kept: BoolArray) -> None:
        self.shown, self._regrets = self.shown[kept], self._regrets[kept]


def _support(labels: IntArray, identities: Identities, odds: Odds) -> FloatArray:
    """The probability that each fragment's link leads to the id in `labels`."""
    sources, targets, probabilities = odds
    agreeing = probabilities * (identities.ids[sources] == labels[targets])
    # A link from something that is not believed leaves the fragment a newcomer.
    linked = np.bincount(targets, probabilities * (identities.ids[sources] > 0), len(labels))
    alone = (1 - linked) * (
        (identities.own_ids == labels) | (linked == 0) & (identities.ids == labels)
    )
    return (labels > 0) * (np.bincount(targets, agreeing, len(labels)) + alone)
