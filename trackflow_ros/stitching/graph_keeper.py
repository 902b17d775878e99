"""Keep the circulation in step with the window, and the window's links in step with its answer."""

import logging
from collections import Counter
from math import log

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.stitching import spans
from trackflow_ros.stitching.gateways import PRIOR_SHARE, Gateways
from trackflow_ros.stitching.intake import Arrivals
from trackflow_ros.stitching.links import Links
from trackflow_ros.stitching.motion import UNKNOWN, Belief, advance
from trackflow_ros.stitching.overlaps import Overlaps
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.visibility import Visibility
from trackflow_ros.stitching.window import NONE, Window
from trackflow_ros.stitching.window_graph import WindowGraph

log_ = logging.getLogger(__name__)

ENTRY_COST = 4.5  # log-odds of clutter against a newcomer, before any evidence
MAX_EVIDENCE = 40.0
OVERLAP_RATIO = 12.0  # of two fragments that coincide
PLAIN_VIEW_COST = 1.5  # of appearing or vanishing where nothing could hide it
REVIEW_INTERVAL = 0.09  # s; at least this, and longer as a fragment ages
REVIEW_GROWTH = 0.8
MATURE = 2.0  # s; later sightings say nothing more about a fragment's start


class GraphKeeper:
    def __init__(self, counts: Counter[str]) -> None:
        self.graph = WindowGraph()
        self.links = Links()
        self.overlaps = Overlaps()
        self.entrances, self.exits = Gateways(), Gateways()
        self._counts = counts
        self._stale: list[IntArray] = []
        self._reviewed = -np.inf

    def step(
        self,
        window: Window,
        arrivals: Arrivals,
        now: float,
        live: Tracks,
        visibility: Visibility,
        settings: AssociatorSettings,
    ) -> bool:
        """Whether any link or cost was looked at again."""
        exit_cost = -log(PRIOR_SHARE)
        window.entry_costs[arrivals.born] = ENTRY_COST
        window.exit_costs[arrivals.born] = exit_cost
        for key in window.keys[arrivals.born].tolist():
            self.graph.add(key, ENTRY_COST, exit_cost, 0.0)
        window.review_at[arrivals.born] = now + 1e-6
        parted = self.overlaps.follow(window, arrivals, now, settings.overlap_distance)
        self._stale += [parted, arrivals.tagged, arrivals.ended]
        if len(ended := arrivals.ended):
            self._finish(window, ended, now, visibility, settings)
        if now - self._reviewed < REVIEW_INTERVAL:
            return False
        self._reviewed = now
        due = window.last_seen >= window.review_at
        due[np.concatenate(self._stale)] = True
        self._stale = []
        rows = due.nonzero()[0]
        if len(rows):
            self._review(window, rows, now, live, visibility, settings)
        self._adopt(window, self.graph.changes(), settings)
        return True

    def _finish(
        self,
        window: Window,
        rows: IntArray,
        now: float,
        visibility: Visibility,
        settings: AssociatorSettings,
    ) -> None:
        self._sharpen_ends(window, rows, settings)
        end = window.end(rows)
        share = np.full(len(rows), PRIOR_SHARE)
        if settings.use_gateways:
            share = self.exits.share(end.position, end.velocity, settings.typical_speed)
        if settings.use_visibility and visibility:
            ahead = end.position + end.velocity * (now - window.last_seen[rows])
            share = np.where(
                visibility.in_plain_view(ahead, now), share * np.exp(-PLAIN_VIEW_COST), share
            )
        window.exit_costs[rows] = np.log((1 - share) / share) - log(1 - PRIOR_SHARE)

    def _sharpen_ends(self, window: Window, rows: IntArray, settings: AssociatorSettings) -> None:
        """A short fragment knows little of its own velocity; the one before it knows more."""
        previous = window.previous[rows]
        gaps = window.started[rows] - window.last_seen[previous]
        linked = (previous != NONE) & (gaps > 0)
        prior = advance(window.end(previous), gaps, 2 * settings.acceleration_noise)
        newcomer = (window.means[rows, 0], 0, UNKNOWN, 0, settings.typical_speed**2)
        prior = Belief._make(
            np.where(linked, *parts) for parts in zip(prior, newcomer, strict=True)
        )
        window.ends[rows] = spans.end_given(
            window.means[rows], window.covariances[rows], prior
        ).packed()
        self._stale.append(self.links.followers(window, rows))

    def _review(
        self,
        window: Window,
        rows: IntArray,
        now: float,
        live: Tracks,
        visibility: Visibility,
        settings: AssociatorSettings,
    ) -> None:
        if len(new := rows[~window.searched[rows]]):
            self.links.search(window, new, now, settings)
            window.searched[new] = True
        age = window.last_seen[rows] - window.started[rows]
        wait = np.clip(REVIEW_GROWTH * age, REVIEW_INTERVAL, 1.0)
        done = (age > MATURE) & (window.evidence[rows] >= MAX_EVIDENCE)
        window.review_at[rows] = np.where(done, np.inf, window.last_seen[rows] + wait)
        if settings.use_gateways:
            start = window.start(rows)
            share = self.entrances.share(start.position, start.velocity, settings.typical_speed)
            window.entry_costs[rows] = ENTRY_COST + np.log(
                (1 - share) / share * PRIOR_SHARE / (1 - PRIOR_SHARE)
            )

        sources, targets, ratios = self.links.ratios(window, rows, now, live, visibility, settings)
        link_costs = ENTRY_COST - log(1 - PRIOR_SHARE) - ratios
        earlier, later, likeness = self.overlaps.likeness(window, rows, settings.overlap_distance)
        if len(later):
            sources, targets = np.concatenate([sources, earlier]), np.concatenate([targets, later])
            link_costs = np.concatenate(
                [link_costs, ENTRY_COST - OVERLAP_RATIO * np.sqrt(likeness)]
            )
        self._send(window, rows, sources, targets, link_costs)

    def _send(
        self,
        window: Window,
        rows: IntArray,
        sources: IntArray,
        targets: IntArray,
        link_costs: FloatArray,
    ) -> None:
        useful = link_costs < window.entry_costs[targets] + window.exit_costs[sources] + 2
        links: dict[int, dict[int, float]] = {row: {} for row in rows.tolist()}
        for source, target, cost in zip(
            window.keys[sources[useful]].tolist(),
            targets[useful].tolist(),
            link_costs[useful].tolist(),
            strict=True,
        ):
            links[target][source] = cost
        include = np.where(
            window.duplicate[rows], MAX_EVIDENCE, -np.minimum(window.evidence[rows], MAX_EVIDENCE)
        )
        columns = window.keys[rows], window.entry_costs[rows], window.exit_costs[rows], include
        for key, enter, leave, own, into in zip(
            *(c.tolist() for c in columns), links.values(), strict=True
        ):
            self.graph.update(key, enter=enter, exit=leave, include=own, links=into)

    def _adopt(
        self, window: Window, chosen: dict[int, int | None], settings: AssociatorSettings
    ) -> None:
        if not chosen:
            return
        keys = np.array(list(chosen))
        before = np.array([NONE if key is None else key for key in chosen.values()])
        rows = window.rows_of(keys)
        previous = np.where((before == NONE) | (before == keys), NONE, window.rows_of(before))
        moved = rows[(previous != window.previous[rows]) & ~window.running[rows]]
        window.previous[rows], window.included[rows] = previous, before != keys
        if len(short := moved[window.last_seen[moved] - window.started[moved] < MATURE]):
            self._sharpen_ends(window, short, settings)

    def settle(self, window: Window, until: float) -> IntArray:
        """Make final every start and end before `until`. Returns each row's new number."""
        starts = (window.started < until) & ~window.start_is_final
        # Whatever is left out for good, or followed for good, goes on as a new fragment.
        window.running[starts & ~window.included] = False
        ends = ~window.running & (window.last_seen < until) | starts & ~window.included
        linked = window.previous != NONE
        starts |= linked & ends[window.previous] & ~window.start_is_final
        starts |= ends & ~window.start_is_final
        followed = window.previous[starts & linked]
        window.running[followed], ends[followed] = False, True
        self.graph.make_final(window.keys[starts].tolist(), window.keys[ends].tolist())
        self.overlaps.forget(window.keys[starts | ends])
        window.start_is_final |= starts
        self.learn(window, starts, until)

        gone = ~window.running & (window.last_seen < until)
        while (held := gone & linked & ~gone[window.previous]).any():
            gone &= ~held
        return gone

    def learn(self, window: Window, starts, until: float) -> None:
        real = window.included & (window.evidence > 8)
        rows = (starts & real).nonzero()[0]
        self.entrances.learn(window.start(rows), window.previous[rows] == NONE)

    def compact(self, window: Window, chains, gone) -> Window:
        rows = (gone & (chains.ids > 0)).nonzero()[0]
        self.exits.learn(window.end(rows), chains.is_last[rows])
        for key in window.keys[gone].tolist():
            self.graph.release(key)
        heirs = (~gone & (window.previous != NONE) & gone[window.previous]).nonzero()[0]
        window.own_ids[heirs] = chains.ids[heirs]
        window.born[heirs] = window.born[chains.roots[heirs]]
        new_rows = np.append(np.where(gone, NONE, (~gone).cumsum() - 1), NONE)
        window.previous = new_rows[window.previous]
        self.links.renumber(new_rows)
        stale = new_rows[np.concatenate([*self._stale, new_rows[:0]])]
        self._stale = [stale[stale != NONE]]
        return window.select(~gone)
