"""Fragments to identities, live and with hindsight."""

from collections import Counter

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.grouping import GroupSettings
from trackflow_ros.stitching.archive import Frame, Slabs
from trackflow_ros.stitching.assembly import Assembly
from trackflow_ros.stitching.companions import note_companions
from trackflow_ros.stitching.graph_keeper import GraphKeeper
from trackflow_ros.stitching.identities import Identities
from trackflow_ros.stitching.intake import Intake
from trackflow_ros.stitching.live_view import LiveView
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.visibility import Visibility

SLAB = 2.0  # s of the past that become final at once
SMOOTHING = 1.0


class Associator:
    """Joins a tracker's fragments into trajectories, optimally within a time window."""

    def __init__(self, settings=None, group_settings=None, first_id: int = 1) -> None:
        self.settings = settings or AssociatorSettings()
        group_settings = group_settings or GroupSettings()
        self.counts: Counter[str] = Counter()
        self.flow_field = None
        self.final_before = None
        self._identities = Identities(first_id)
        self._intake = Intake()
        self._live = LiveView(group_settings, first_id)
        self._assembly = Assembly(group_settings)
        self._clear()

    @property
    def next_id(self) -> int:
        return self._identities.next_id

    @property
    def graph_size(self) -> int:
        return len(self._window)

    def _clear(self) -> None:
        self._window = self._intake.empty_window()
        self._chains = self._identities.label(self._window, 0.0)
        self._keeper = GraphKeeper(self.counts)
        self._visibility = Visibility(self.settings.max_gap + 1)
        self._slabs = Slabs()
        self._origin: int | None = None
        self._everyone = Tracks.of(0, np.zeros(0), np.zeros(0))
        self._settled = 0.0

    def step(self, fragments: Tracks) -> tuple[Tracks, list[Trajectory]]:
        settings, finished = self.settings, []
        if self._origin is not None and fragments.stamp <= self._everyone.stamp:
            finished = self.flush()
        if self._origin is None:
            self._origin = fragments.stamp
        now = (fragments.stamp - self._origin) / SECOND
        dt = min((fragments.stamp - self._everyone.stamp) / SECOND, now)
        self._visibility.remember(now, fragments.views)
        window, arrivals = self._intake.take(self._window, fragments, now, settings)
        self._window = window
        self._slabs.frames.append(
            Frame(
                fragments.stamp,
                now,
                window.keys[arrivals.seen],
                arrivals.measured,
                arrivals.variances,
            )
        )
        if settings.use_groups and len(arrivals.ended):
            note_companions(
                window, arrivals.ended, window.shown_ids[arrivals.ended], self._everyone
            )
        self._keeper.links.live_time = now - dt
        self._keeper.step(window, arrivals, now, self._everyone, self._visibility, settings)
        self._chains = self._identities.label(window, settings.min_evidence)
        self._everyone, live = self._live.everyone(
            window,
            self._chains,
            fragments,
            arrivals.rows,
            now,
            dt,
            self._everyone,
            self._visibility,
            settings,
        )
        if now - settings.window >= self._settled + SLAB:
            finished += self._settle(now - settings.window)
        return live, finished

    def flush(self) -> list[Trajectory]:
        self._window.running[:] = False
        finished = self._settle(np.inf)
        self._clear()
        return finished

    def _settle(self, until: float) -> list[Trajectory]:
        window, chains, settings = self._window, self._chains, self.settings
        gone = self._keeper.settle(window, until)
        roots = (window.start_is_final & (window.previous == -1) & (chains.ids > 0)).nonzero()[0]
        window.own_ids[np.isin(window.own_ids, chains.ids[roots])] = 0
        window.own_ids[roots] = chains.ids[roots]
        slab = self._slabs.cut(
            window,
            chains,
            gone,
            until,
            self._everyone.frame,
            SMOOTHING * settings.acceleration_noise,
        )
        self._window = self._keeper.compact(window, chains, gone)
        self._chains = self._identities.label(self._window, settings.min_evidence)
        self._settled = until
        released = self._assembly.add(slab, settings.piece_duration)
        frames = self._slabs.frames
        self.final_before = self._assembly.oldest or (
            frames[0].stamp if frames else self._everyone.stamp
        )
        return released
