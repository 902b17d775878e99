"""Fragments to identities, live and with hindsight."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND, IntArray
from trackflow_ros.base.counting import count_and_warn
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.grouping import GroupSettings
from trackflow_ros.stitching import settling
from trackflow_ros.stitching.assembly import Assembly
from trackflow_ros.stitching.flow import FlowField
from trackflow_ros.stitching.identities import Identities
from trackflow_ros.stitching.intake import Intake
from trackflow_ros.stitching.links import Scene
from trackflow_ros.stitching.live_view import LiveView
from trackflow_ros.stitching.review import Reviewer
from trackflow_ros.stitching.screening import usable
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.slabs import Sightings, cut_slab
from trackflow_ros.stitching.visibility import Visibility

REVIEW_INTERVAL = 0.29  # s; a newly convincing fragment brings the next review forward
SHORTEST_INTERVAL = 0.09  # s
SLAB = 2.5  # s of the past that become final at once
REWIND = SECOND // 2  # a step back longer than this is a restarted clock


class Associator:
    """Joins a tracker's fragments into trajectories, optimally within a time window."""

    def __init__(
        self,
        settings: AssociatorSettings | None = None,
        group_settings: GroupSettings | None = None,
        first_id: int = 1,
    ) -> None:
        self.settings = settings or AssociatorSettings()
        self.counts: Counter[str] = Counter()
        self.flow_field = _flow_field(self.settings)
        self.group_settings = group_settings or GroupSettings()
        self._identities = Identities(first_id)
        self._live = LiveView(self.group_settings, first_id)
        self._assembly = Assembly(self.group_settings, first_id)
        self._clear()

    def _clear(self) -> None:
        self._intake = Intake()
        self._reviewer = Reviewer(self.counts)
        self._visibility = Visibility(self.settings.max_gap + 1)
        self._cycles: list[Sightings] = []
        self._work: Iterator[list[Trajectory]] = iter(())
        self._live.clear()
        self._last: Tracks | None = None
        self._origin = 0
        self._settled = 0.0
        self._tagged: IntArray = np.zeros(0, dtype=np.int64)

    @property
    def next_id(self) -> int:
        """No id from this one on has been given out."""
        return self._identities.next_id

    @property
    def final_before(self) -> int | None:
        """No trajectory row still to come is older than this stamp, unless the clock goes back."""
        return self._assembly.final_before

    @property
    def graph_size(self) -> int:
        """The number of fragments in the window."""
        return len(self._intake.window)

    def step(self, fragments: Tracks) -> tuple[Tracks, list[Trajectory]]:
        """The live tracks at this cycle, and the trajectories that have become final."""
        finished: list[Trajectory] = []
        if (last := self._last) is not None:
            if fragments.stamp < last.stamp - REWIND or fragments.frame != last.frame:
                finished = self.flush()
            elif fragments.stamp <= last.stamp:
                count_and_warn(
                    self.counts, "repeated_cycles", "skipped fragments whose stamp does not advance"
                )
                return replace(last, relinks=()), finished
        if self._last is None:
            self._origin = self._assembly.final_before = fragments.stamp
        if dropped := len(fragments) - len(fragments := usable(fragments)):
            count_and_warn(
                self.counts,
                "bad_fragments",
                "dropped a track with no position or a repeated id",
                dropped,
            )
        settings, now = self.settings, (fragments.stamp - self._origin) / SECOND
        self._visibility.remember(now, fragments.views)
        arrivals = self._intake.take(fragments, now, settings)
        window = self._intake.window
        keys = window.keys[arrivals.rows]
        self._cycles.append(
            Sightings(fragments.stamp, now, keys, arrivals.measured, arrivals.variances)
        )
        self._tagged = np.concatenate([self._tagged, arrivals.tagged])
        if reviewed := self._review_is_due(now, arrivals.rows):
            self._review(now, fragments.stamp)
        self._last = self._live.publish(window, fragments, arrivals, now, settings)
        if reviewed and now - settings.window >= self._settled + SLAB:
            finished += self._settle(now - settings.window, fragments.frame)
        else:
            finished += self._released(next(self._work, []))
        return self._last, finished

    def flush(self) -> list[Trajectory]:
        """Finish every trajectory and start afresh. Ids are not used again."""
        finished = []
        if (last := self._last) is not None:
            self._intake.window.running[:] = False
            # Twice, because a review's changes reach the neighbouring links in the next one.
            for _ in range(2):
                self._review((last.stamp - self._origin) / SECOND, last.stamp)
            finished = self._settle(np.inf, last.frame) + self._finish_work()
        self._clear()
        return finished

    def _review_is_due(self, now: float, seen: IntArray) -> bool:
        waited, window = now - self._live.crowd.time, self._intake.window
        if not SHORTEST_INTERVAL <= waited < REVIEW_INTERVAL:
            return waited >= REVIEW_INTERVAL
        convincing = window.evidence[seen] >= self.settings.min_evidence
        return bool((convincing & (window.ids[seen] == 0)).any())

    def _review(self, now: float, stamp: int) -> None:
        window = self._intake.window
        self._live.groups.settings = self._assembly.groups.settings = self.group_settings
        scene = Scene(now, self.settings, self._live.crowd, self._visibility, self.flow_field)
        self._reviewer.review(window, scene, self._tagged)
        self._tagged = self._tagged[:0]
        roots = self._identities.label(window, self.settings.min_evidence)
        self._live.survey(window, roots, stamp, scene)

    def _settle(self, until: float, frame: str) -> list[Trajectory]:
        """Start on the slab before `until`. Returns what the slab before it still had to give."""
        released, window = self._finish_work(), self._intake.window
        gone = settling.make_final(window, self._reviewer, until)
        slab = cut_slab(window, self._cycles, gone, until)
        self._work = self._assembly.steps(slab, frame, self.settings)
        self._cycles, self._settled = self._cycles[slab.length :], until
        self._live.forget(window.keys[gone])
        self._intake.replace(settling.without(window, gone, self._reviewer))
        return released

    def _finish_work(self) -> list[Trajectory]:
        return self._released([trajectory for step in self._work for trajectory in step])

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
