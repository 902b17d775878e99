"""Turns a stream of tracks into MarkerArrays that leave nothing stale behind."""

from collections import Counter

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.detections import View
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.reporting.markers.floor_marks import (
    Flow,
    PaintedZone,
    flow_markers,
    view_markers,
    zone_markers,
)
from trackflow_ros.reporting.markers.marker import Action, Marker
from trackflow_ros.reporting.markers.settings import DisplaySettings
from trackflow_ros.reporting.markers.track_marks import Figures
from trackflow_ros.reporting.markers.trails import Trails

SHORTEST_LIFE = 1.0  # s
FLOW_INTERVAL = 3 * SECOND  # the flow field is large and changes slowly
_NO_TRACKS = Tracks.of(0, np.empty(0, dtype=np.int64), np.empty((0, 4)))


class Painter:
    """`observe` every cycle, which is cheap; ask for `markers` only when somebody looks.

    Each kind of marker has one namespace, so that RViz offers a switch for it.
    """

    def __init__(self, settings: DisplaySettings | None = None) -> None:
        self.settings = settings or DisplaySettings()
        self.zones: list[PaintedZone] = []
        self.views: tuple[View, ...] = ()
        self.flow: Flow | None = None
        self._tracks = _NO_TRACKS
        self._trails = Trails()
        self._drawn: Counter[str] = Counter()
        self._cycle_time = 0.0
        self._flow_stamp: int | None = None

    def observe(self, tracks: Tracks) -> None:
        previous = self._tracks
        if tracks.stamp < previous.stamp or tracks.frame != previous.frame:
            self._trails = Trails()
        elif previous.stamp:
            self._cycle_time = min((tracks.stamp - previous.stamp) / SECOND, 10.0)
        numbers = np.hstack([tracks.states, tracks.sizes, tracks.covariances.reshape(-1, 16)])
        drawable = np.isfinite(numbers).all(axis=1) & (tracks.statuses != Status.TENTATIVE)
        self._tracks = tracks if drawable.all() else tracks.select(drawable)
        self._trails.observe(self._tracks, self.settings.trail_time)

    def markers(self) -> list[Marker]:
        """The latest tracks, and the deletion of what the previous call drew beyond that."""
        tracks, settings, history = self._tracks, self.settings, self._trails
        markers = [
            *Figures(tracks, history.headings(tracks), settings).all(),
            *history.trails(tracks),
            *history.relinks(settings.label_height),
            *view_markers(self.views),
            *zone_markers(self.zones, settings.label_height),
        ]
        # Markers also expire, in case a deletion is lost or the tracks stop coming.
        lifetime = max(SHORTEST_LIFE, 3 * self._cycle_time, 3 / settings.max_rate)
        drawn: Counter[str] = Counter()
        for marker in markers:
            marker.id, marker.lifetime = drawn[marker.namespace], lifetime
            drawn[marker.namespace] += 1
        return markers + self._deletions_beyond(drawn) + self._flow_if_due()

    def clear(self) -> list[Marker]:
        """Forget the past, and return the deletion of every track's markers."""
        self._tracks, self._trails = _NO_TRACKS, Trails()
        return self._deletions_beyond(Counter())

    def _deletions_beyond(self, drawn: Counter[str]) -> list[Marker]:
        before, self._drawn = self._drawn, drawn
        return [
            Marker(namespace, id=number, action=Action.DELETE)
            for namespace, count in before.items()
            for number in range(drawn[namespace], count)
        ]

    def _flow_if_due(self) -> list[Marker]:
        now, last = self._tracks.stamp, self._flow_stamp
        if self.flow is None or (last is not None and 0 <= now - last < FLOW_INTERVAL):
            return []
        self._flow_stamp = now
        return flow_markers(self.flow)
