"""Fragments to identities, live and with hindsight."""

from collections import Counter
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.base.counting import count_and_warn
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.grouping import GroupSettings, OnlineGroups
from trackflow_ros.stitching.costs.evidence import evidence_of
from trackflow_ros.stitching.costs.fitted import FITTED, Coefficients
from trackflow_ros.stitching.costs.flow import FlowField
from trackflow_ros.stitching.costs.gateways import Gateways
from trackflow_ros.stitching.costs.links import Links
from trackflow_ros.stitching.costs.presence import Presence
from trackflow_ros.stitching.costs.visibility import Visibility
from trackflow_ros.stitching.estimates import Estimates
from trackflow_ros.stitching.graph import ENTRY_COST, Graph
from trackflow_ros.stitching.output.final import FinalTrajectories
from trackflow_ros.stitching.output.identities import AT_A_GATEWAY, Identities
from trackflow_ros.stitching.output.live import LiveTracks
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import NONE, Window, padded, usable

REVIEW_INTERVAL = 0.29  # s; something in view that waits for an id brings the next one forward
SHORTEST_INTERVAL = 0.09  # s
STRETCH = 2.5  # s of the past that become final at once
REWIND = SECOND // 2  # a step back longer than this is a restarted clock
MAX_EVIDENCE = 20.0  # more would change no choice
OVERDUE = 5.0  # s hidden, after which the gateways learn that an object has left
# Links change the estimates that links are chosen by, which could go round for ever.
MOST_REVISIONS = 14
ALREADY_THERE = 1.0  # s; whoever is in view this soon after the first cycle did not enter there


class Associator:
    """Joins a tracker's fragments into trajectories, optimally within a time window.

    Ids of tracks and of groups count up from `first_id`. `coefficients` replaces the fitted ones.
    """

    def __init__(
        self,
        settings: AssociatorSettings | None = None,
        group_settings: GroupSettings | None = None,
        first_id: int = 1,
        *,
        coefficients: Coefficients = FITTED,
    ) -> None:
        self.settings = settings or AssociatorSettings()
        self.group_settings = group_settings or GroupSettings()
        self.counts: Counter[str] = Counter()
        self.flow_field = _flow_field(self.settings)
        self._coefficients = coefficients
        self._groups = OnlineGroups(self.group_settings, first_id)
        self._identities = Identities(first_id)
        self._final = FinalTrajectories()
        self._clear()

    def _clear(self) -> None:
        fitted = self._coefficients
        self._window = Window.starting(0, np.zeros(0, dtype=np.int64), np.zeros((0, 2)), 0.0)
        self._estimates = Estimates(self._groups, self.settings)
        self._visibility = Visibility(self.settings.max_gap + 1)
        self._gateways = Gateways()
        self._presence = Presence(np.array(fitted.presence), np.array(fitted.near))
        self._links = Links(np.array(fitted.link), self.flow_field)
        self._graph = Graph(self.counts)
        self._live = LiveTracks()
        self._entry_ratios: FloatArray = np.zeros(0)
        self._last: Tracks | None = None
        self._origin = self._next_key = 0
        self._reviewed, self._settled, self._learned = -1.0, 0.0, 0.0

    @property
    def next_id(self) -> int:
        """No id from this one on has been given out."""
        return self._identities.next_id

    @property
    def final_before(self) -> int | None:
        """No trajectory row still to come is older than this stamp, unless the clock goes back."""
        return self._final.final_before

    @property
    def graph_size(self) -> int:
        """The number of fragments in the window."""
        return len(self._window)

    def step(self, fragments: Tracks) -> tuple[Tracks, list[Trajectory]]:
        """The live tracks at this cycle, and the trajectories that have become final."""
        finished: list[Trajectory] = []
        if (last := self._last) is not None:
            if fragments.stamp < last.stamp - REWIND or fragments.frame != last.frame:
                finished = self.flush()
            elif fragments.stamp <= last.stamp:
                message = "skipped fragments whose stamp does not advance"
                count_and_warn(self.counts, "repeated_cycles", message)
                return replace(last, relinks=()), finished
        if self._last is None:
            self._origin = fragments.stamp
        settings, window, estimates = self.settings, self._window, self._estimates
        fragments, now = usable(fragments, self.counts), (fragments.stamp - self._origin) / SECOND
        dt = 0.0 if self._last is None else (fragments.stamp - self._last.stamp) / SECOND
        self._visibility.remember(now, fragments.views)
        known = len(window)
        seen = window.take(fragments, now, self._next_key, settings)
        self._next_key += len(window) - known
        estimates.advance(window, seen, dt, settings)
        if len(window) > known:
            self._links.search(window, estimates, known, now, settings)
        self._links.compare(window, seen, now, settings)
        if now - self._presence.time >= SHORTEST_INTERVAL:
            self._presence.update(
                window, estimates, self._gateways, self._visibility, now, settings
            )
        if reviewed := self._review_is_due(now, seen.rows):
            self._review(now, fragments.stamp)
        self._final.record(fragments.stamp, now, window, seen, estimates.groups)
        self._last = self._live.publish(
            window, estimates, self._presence, self._identities, fragments, seen, now
        )
        if reviewed and now - settings.window >= self._settled + STRETCH:
            done = self._settle(now - settings.window, fragments.frame)
        else:
            done = self._final.step()
        return self._last, finished + self._released(done)

    def flush(self) -> list[Trajectory]:
        """Finish every trajectory and start afresh. Ids are not used again."""
        finished = []
        if (last := self._last) is not None:
            window = self._window
            window.settle(window.running.copy(), np.full(len(window), NONE))
            now = (last.stamp - self._origin) / SECOND
            self._presence.update(
                window, self._estimates, self._gateways, self._visibility, now, self.settings
            )
            self._review(now, last.stamp)
            finished = self._released(self._settle(np.inf, last.frame) + self._final.finish())
        self._clear()
        return finished

    def _review_is_due(self, now: float, seen: IntArray) -> bool:
        if self._presence.time != now:
            return False
        if now - self._reviewed >= REVIEW_INTERVAL:
            return True
        unnamed = seen[padded(self._live.shown, len(self._window))[seen] == 0]
        evidence = evidence_of(self._window.tallies[unnamed])
        return bool((evidence >= AT_A_GATEWAY * self.settings.min_evidence).any())

    def _review(self, now: float, stamp: int) -> None:
        """Price what is new, solve, and act on the answer."""
        settings, window, estimates, graph = (
            self.settings,
            self._window,
            self._estimates,
            self._graph,
        )
        since, self._reviewed = self._reviewed, now
        self._groups.settings = self.group_settings
        rows = (self._revisable() & ~window.running[: len(graph.previous)]).nonzero()[0]
        estimates.look_back(
            window, padded(graph.following(), len(window), NONE), rows, since, settings
        )
        offers, relinked = self._links.price(
            window, estimates, self._presence, self._visibility, settings
        )
        moved = graph.solve(window, self._costs(), offers, relinked, settings.tag_work_limit)
        self._identities.label(window, graph, settings.min_evidence)
        ids, following = self._identities.ids, graph.following()
        self._restart(moved, following, now)
        estimates.regroup(window, ids, following, stamp, now, settings)
        self._live.decide(
            window, self._identities, following, graph.odds(offers), now - since, settings
        )
        if (until := now - min(OVERDUE, settings.window)) >= self._learned + 1:
            self._learn_gateways(following, until)

    def _revisable(self) -> BoolArray:
        """Of the graph's fragments, those too short to know their own velocity well."""
        window, open_starts = self._window, self._graph.open_starts
        short = (window.line_until == window.last_seen) & (
            self._estimates.revisions < MOST_REVISIONS
        )
        return short[: len(open_starts)] & open_starts

    def _restart(self, rows: IntArray, following: IntArray, now: float) -> None:
        """A short fragment knows little of its own velocity; the one that it follows knows more."""
        window, estimates, settings = self._window, self._estimates, self.settings
        short = self._revisable()
        while len(rows := rows[short[rows]]):
            starts = self._links.expected_starts(window, rows, self._graph.previous, settings)
            estimates.restart(window, rows, starts, now, settings)
            self._links.revise(window, estimates, rows, settings)
            rows = following[rows][following[rows] != NONE]

    def _costs(self) -> FloatArray:
        """(n, 3): of entering with, leaving with and including each fragment."""
        window, settings = self._window, self.settings
        self._entry_ratios = padded(self._entry_ratios, len(window))
        if settings.use_gateways and len(rows := self._estimates.start_changed.nonzero()[0]):
            self._entry_ratios[rows] = self._gateways.entry_log_ratios(
                self._estimates.starts(rows), settings
            )
        include = -evidence_of(window.tallies).clip(0, MAX_EVIDENCE)
        include[self._links.duplicates] = MAX_EVIDENCE
        return np.column_stack(
            [ENTRY_COST - self._entry_ratios, self._presence.exit_costs, include]
        )

    def _learn_gateways(self, following: IntArray, until: float) -> None:
        window, real = self._window, self._identities.ids > 0
        since, self._learned = self._learned, until
        began = (window.started >= max(since, ALREADY_THERE)) & (window.started < until)
        entries = (real & began & (self._identities.born == window.started)).nonzero()[0]
        ends = real & ~window.running & (window.last_seen >= since) & (window.last_seen < until)
        self._gateways.learn(
            self._estimates.starts(entries).states,
            self._estimates.ends[ends],
            following[ends] == NONE,
            until,
        )

    def _settle(self, until: float, frame: str) -> list[Trajectory]:
        """Make the window final before `until`, and let go of that part. This bounds memory."""
        window, graph, ids = self._window, self._graph, self._identities.ids
        done, self._settled = self._final.finish(), until
        kept = graph.make_final(window, ids > 0, until)
        window.settle(~graph.open_ends, np.where(graph.open_starts, NONE, graph.previous))
        self._final.begin(window, ids, kept, until, frame, self.settings)
        self._links.keep(kept, graph.open_starts, graph.open_ends)
        graph.keep(window, kept)
        self._identities.keep(kept, graph)
        for part in (self._estimates, self._presence, self._live):
            part.keep(kept)
        self._window, self._entry_ratios = window.select(kept), self._entry_ratios[kept]
        return done

    def _released(self, trajectories: list[Trajectory]) -> list[Trajectory]:
        for trajectory in trajectories:
            if trajectory.finished and trajectory.tag:
                self._identities.remember_tag(trajectory.tag, trajectory.id)
            if self.settings.learn_flow and self.flow_field is not None:
                self.flow_field.learn(trajectory.stamps, trajectory.states)
        return trajectories


def _flow_field(settings: AssociatorSettings) -> FlowField | None:
    if settings.flow_field:
        return FlowField.load(settings.flow_field)
    return FlowField(cell_size=settings.typical_speed * 0.55) if settings.learn_flow else None
