"""What `tracks` says now: each believed trajectory, seen or hidden."""

from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.base.tracks import Relink, Status, Tracks
from trackflow_ros.grouping import GroupSettings, OnlineGroups
from trackflow_ros.stitching import costs
from trackflow_ros.stitching.companions import place_in_group
from trackflow_ros.stitching.gateways import PRIOR_SHARE
from trackflow_ros.stitching.links import EXPOSURE_RATE
from trackflow_ros.stitching.motion import advance, combine
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.visibility import Visibility
from trackflow_ros.stitching.window import NONE, Chains, Window

MIN_PRESENCE = 0.4
BRIEF_MISS = 0.25


class LiveView:
    def __init__(self, group_settings: GroupSettings, first_id: int) -> None:
        self._groups = OnlineGroups(group_settings, first_id)

    def everyone(
        self, window, chains, fragments, track_rows, now, dt, previous, visibility, settings
    ):
        """All who are seen or may come back, by id; and which of them are worth publishing."""
        rows = (
            chains.is_last & (chains.ids > 0) & (now - window.last_seen <= settings.max_gap)
        ).nonzero()[0]
        rows = rows[chains.ids[rows].argsort()]
        ids = chains.ids[rows]
        hidden = now - window.last_seen[rows]
        belief = advance(window.end(rows), hidden, settings.acceleration_noise)
        lost = (~window.running[rows]).nonzero()[0]
        if (
            settings.use_groups
            and len(previous)
            and len(steered := lost[window.companions[rows[lost], 0] > 0])
        ):
            known, _, place = place_in_group(window, rows[steered], now, previous, settings)
            steered = steered[known]
            for part, value in zip(
                belief, combine(belief.at(steered), advance(place, dt, 0.0)), strict=True
            ):
                part[steered] = value
        if settings.use_visibility and visibility and len(lost):
            window.exposure[rows[lost]] += dt * visibility.in_plain_view(belief.position[lost], now)
        states, covariances = belief.states(), belief.covariances()
        source = np.full(len(window) + 1, NONE)
        source[track_rows] = np.arange(len(track_rows))
        source = source[rows]
        seen = hidden == 0
        current = (seen & (window.last_seen[rows] - window.started[rows] > 0.5)).nonzero()[0]
        states[current] = fragments.states[source[current]]
        measured, variances = np.zeros((len(rows), 2)), np.zeros(len(rows))
        measured[seen], variances[seen] = (
            fragments.measured[source[seen]],
            fragments.measured_variances[source[seen]],
        )
        odds = (
            np.exp(window.exit_costs[rows] - EXPOSURE_RATE * window.exposure[rows])
            * (1 - PRIOR_SHARE)
            * costs.still_hidden(hidden)
        )
        presence = np.where(window.running[rows], 1.0, odds / (1 + odds))
        evidence = np.bincount(chains.roots, window.evidence)[chains.roots[rows]]
        tracks = Tracks(
            stamp=fragments.stamp,
            frame=fragments.frame,
            ids=ids,
            fragment_ids=window.fragment_ids[rows],
            group_ids=self._groups.update(fragments.stamp, ids, states, seen),
            statuses=np.where(seen, Status.SEEN.value, Status.OCCLUDED.value),
            states=states,
            covariances=covariances,
            sizes=window.sizes[rows],
            confidences=presence / (1 + np.exp(4.5 - evidence)),
            ages=now - window.born[chains.roots[rows]],
            tags=window.tags[rows],
            measured=measured,
            measured_variances=variances,
        )
        useful = window.running[rows] | (
            (presence > MIN_PRESENCE) & (belief.pp < settings.max_uncertainty**2)
        )
        shown = window.shown_ids
        changed = ((shown > 0) & (chains.ids > 0) & (shown != chains.ids)).nonzero()[0]
        relinks = tuple(map(Relink, shown[changed].tolist(), chains.ids[changed].tolist()))
        shown[:] = 0
        shown[rows[useful]] = ids[useful]
        return tracks, replace(tracks.select(useful), relinks=relinks)
