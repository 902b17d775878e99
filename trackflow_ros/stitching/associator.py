"""Fragments to identities, live and with hindsight."""

from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.filtering.kalman import states_of
from trackflow_ros.grouping import GroupSettings, OnlineGroups
from trackflow_ros.numerics.record_arrays import NONE, Records
from trackflow_ros.stitching.costs.evidence import Evidence
from trackflow_ros.stitching.costs.fitted import FITTED, Coefficients
from trackflow_ros.stitching.costs.flow import FlowField
from trackflow_ros.stitching.costs.gateways import Gateways
from trackflow_ros.stitching.costs.links import LinkCosts
from trackflow_ros.stitching.costs.presence import Presence
from trackflow_ros.stitching.costs.visibility import Visibility
from trackflow_ros.stitching.estimates import ObjectEstimates
from trackflow_ros.stitching.output.final import FinalTrajectories
from trackflow_ros.stitching.output.identities import AT_A_GATEWAY, Identities
from trackflow_ros.stitching.output.live import LiveTracks
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import FragmentWindow, usable
from trackflow_ros.stitching.window_graph import WindowGraph

REVIEW_INTERVAL = 0.29  # s; something in view that waits for an id brings the next one forward
SHORTEST_INTERVAL = 0.09  # s

STRETCH = 2.5  # s of the past that become final at once
REWIND = SECOND // 2  # a step back longer than this is a restarted clock
OVERDUE = 5.0  # s hidden, after which the gateways learn that an object has left
ALREADY_THERE = 1.0  # s; whoever is in view this soon after the first cycle did not enter there


class Associator:
    """Joins a tracker's fragments into trajectories, optimally within a time window.

    Args:
        settings: How fragments become identities. May be replaced between steps.
        group_settings: How groups are found, and how their members move. Likewise.
        first_id: Ids of tracks and of groups count up from this.
        coefficients: Replaces the fitted weights of the link and presence terms.

    Raises:
        InputError: `settings.flow_field` names no readable flow field.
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
        self._notices = Notices()
        self.counts = self._notices.counts
        self.flow_field = _flow_field(self.settings)
        self._coefficients = coefficients
        self._groups = OnlineGroups(self.group_settings, first_id)
        self._identities = Identities(first_id)
        self._final = FinalTrajectories()
        self._clear()

    def _clear(self) -> None:
        fitted = self._coefficients
        self._window = FragmentWindow(self.settings)
        self._evidence = Evidence()
        self._estimates = ObjectEstimates(self._groups, self.settings)
        self._visibility = Visibility(self.settings.max_gap + 1)
        self._gateways = Gateways()
        self._presence = Presence(np.array(fitted.presence), np.array(fitted.near))
        self._links = LinkCosts(np.array(fitted.link), self.flow_field)
        self._graph = WindowGraph(self._notices)
        self._live = LiveTracks()
        self._last: Tracks | None = None
        self._origin = 0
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
        """Take one cycle of a tracker's output.

        Args:
            fragments: Every fragment that is running, in metres. One that is no longer listed has
                ended. Rows with no finite position or a repeated id are dropped and counted.

        Returns:
            The live tracks at this cycle, and the trajectories that have become final.
        """
        finished: list[Trajectory] = []
        if (last := self._last) is not None:
            if fragments.stamp < last.stamp - REWIND or fragments.frame != last.frame:
                finished = self.flush()
            elif fragments.stamp <= last.stamp:
                message = "skipped fragments whose stamp does not advance"
                self._notices.count("repeated_cycles", message)
                return replace(last, relinks=()), finished
        if self._last is None:
            self._origin = fragments.stamp
        settings, window, estimates = self.settings, self._window, self._estimates
        fragments, now = usable(fragments, self._notices), (fragments.stamp - self._origin) / SECOND
        dt = 0.0 if self._last is None else (fragments.stamp - self._last.stamp) / SECOND
        self._visibility.remember(now, fragments.views if settings.use_visibility else ())
        known = len(window)
        seen = window.take(fragments, now, settings)
        self._evidence.add(len(window), seen)
        estimates.advance(window, seen, dt)
        if len(window) > known:
            self._links.search(window, estimates, known, now, settings)
        self._links.compare(window, now)
        if now - self._presence.time >= SHORTEST_INTERVAL:
            self._presence.update(
                window, estimates, self._gateways, self._visibility, now, settings
            )
        if reviewed := self._review_is_due(now, seen):
            self._review(now, fragments.stamp)
        self._final.record(fragments.stamp, now, window, seen, estimates.rows["group"])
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
            window.settle(np.ones(len(window), bool), np.full(len(window), NONE))
            now = (last.stamp - self._origin) / SECOND
            self._presence.update(
                window, self._estimates, self._gateways, self._visibility, now, self.settings
            )
            self._review(now, last.stamp)
            finished = self._released(self._settle(np.inf, last.frame) + self._final.finish())
        self._clear()
        return finished

    def _review_is_due(self, now: float, seen: Records) -> bool:
        if self._presence.time != now:
            return False
        least = AT_A_GATEWAY * self.settings.min_evidence
        overdue = now - self._reviewed >= REVIEW_INTERVAL
        return overdue or self._live.awaits_id(seen, self._evidence.rows, least)

    def _review(self, now: float, stamp: int) -> None:
        """Price what is new, solve, and act on the answer."""
        settings, window, estimates = self.settings, self._window, self._estimates
        graph, links, identities = self._graph, self._links, self._identities
        since, self._reviewed = self._reviewed, now
        self._groups.settings = self.group_settings
        estimates.look_back(window, graph.nodes, since)
        self._gateways.price_entries(estimates, settings)
        links.price(window, estimates, self._gateways, self._presence, self._visibility, settings)
        costs = self._gateways, self._presence, self._evidence, links
        graph.solve(window, *costs, settings.tag_work_limit)
        identities.label(window, graph.nodes, self._evidence, settings.min_evidence, now - since)
        if estimates.restart(window, graph.nodes, links.rows, links.expected, now):
            links.revise(window, estimates)
        estimates.regroup(window, graph.nodes, identities.rows, stamp, now, settings)
        self._live.decide(window, identities, graph, now - since, settings)
        if (until := now - min(OVERDUE, settings.window)) >= self._learned + 1:
            self._learn_gateways(until)

    def _learn_gateways(self, until: float) -> None:
        fragments, identities = self._window.rows, self._identities.rows
        started, last_seen, real = (
            fragments["started"],
            fragments["last_seen"],
            identities["id"] > 0,
        )
        since, self._learned = self._learned, until
        began = (started >= max(since, ALREADY_THERE)) & (started < until)
        entries = real & began & (identities["born"] == started)
        ends = real & ~fragments["running"] & (last_seen >= since) & (last_seen < until)
        self._gateways.learn(
            states_of(self._estimates.starts[entries]),
            states_of(self._estimates.ends[ends]),
            self._graph.nodes["following"][ends] == NONE,
            until,
        )

    def _settle(self, until: float, frame: str) -> list[Trajectory]:
        """Make the window final before `until`, and let go of that part. This bounds memory."""
        window, graph, ids = self._window, self._graph, self._identities.rows["id"].copy()
        done, self._settled = self._final.finish(), until
        kept, nodes = graph.make_final(window, ids > 0, until), graph.nodes
        window.settle(~nodes["open_end"], np.where(nodes["open_start"], NONE, nodes["previous"]))
        self._final.begin(window, ids, kept, until, frame, self.settings)
        self._links.keep(kept, nodes)
        graph.keep(kept)
        self._identities.keep(kept, graph.nodes)
        for part in (self._evidence, self._estimates, self._gateways, self._presence, self._live):
            part.keep(kept)
        self._window = window.select(kept)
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
