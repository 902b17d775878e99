"""Named zones: who is inside, who is coming, and how many have entered and left."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.queries.forecast import Matches
from trackflow_ros.queries.index import RangeIndex
from trackflow_ros.queries.query import RangeQuery, Rectangle
from trackflow_ros.queries.settings import ZoneSettings


@dataclass(frozen=True, eq=False)
class ZoneState:
    """The core's form of a `Zone` message."""

    name: str
    region: Rectangle
    inside: Matches
    coming: Matches
    entries: int
    exits: int


class ZoneMonitor:
    """Follows `tracks` cycle by cycle. A zone keeps its counts while its name and corners stay."""

    def __init__(self, settings: ZoneSettings) -> None:
        self.settings = settings
        self._tallies: dict[tuple[str, Rectangle], _Tally] = {}
        self._ids = np.zeros(0, dtype=np.int64)
        self._last_seen = np.zeros((0, 2))

    def update(self, tracks: Tracks) -> list[ZoneState]:
        settings = self.settings
        self._tallies = {
            zone: self._tallies.get(zone) or _Tally(zone[1], len(self._ids))
            for zone in settings.rectangles().items()
        }
        earlier = self._earlier_rows(tracks)
        before = np.vstack([self._last_seen, np.full(2, np.nan)])[earlier]
        # Only sightings count: a prediction may well drift through a zone that nobody entered.
        seen = (tracks.statuses == Status.SEEN) & np.isfinite(tracks.positions).all(axis=1)
        self._ids, self._last_seen = tracks.ids, np.where(seen[:, None], tracks.positions, before)
        index = RangeIndex(tracks, settings.acceleration_noise)
        states = []
        for (name, region), tally in self._tallies.items():
            tally.count(earlier, before, self._last_seen, settings.margin)
            inside = index.query(RangeQuery(region, 0, 0, settings.threshold))
            soon = index.query(RangeQuery(region, 0, settings.horizon, settings.threshold))
            coming = soon.select(np.flatnonzero(_rows_of(soon.ids, inside.ids) < 0))
            states.append(ZoneState(name, region, inside, coming, tally.entries, tally.exits))
        return states

    def _earlier_rows(self, tracks: Tracks) -> IntArray:
        """Each track's row in the cycle before, or -1, following relinks."""
        earlier = _rows_of(tracks.ids, self._ids)
        if tracks.relinks:
            old_ids, new_ids = np.array(tracks.relinks).T
            earlier[np.isin(tracks.ids, old_ids)] = -1
            now, then = _rows_of(new_ids, tracks.ids), _rows_of(old_ids, self._ids)
            known = (now >= 0) & (then >= 0)
            earlier[now[known]] = then[known]
        return earlier


def _rows_of(wanted: IntArray, ids: IntArray) -> IntArray:
    """-1 for one that is absent. The compiled look-up would cost the zones node 100 MB."""
    rows = {each: row for row, each in reversed(list(enumerate(ids.tolist())))}
    return np.array([rows.get(each, -1) for each in wanted.tolist()], np.int64)


class _Tally:
    """Entries less exits is always the number that count as inside."""

    def __init__(self, region: Rectangle, tracks: int) -> None:
        self._region = region
        self._inside: BoolArray = np.zeros(tracks, dtype=bool)
        self.entries = self.exits = 0

    def count(self, earlier: IntArray, before: FloatArray, now: FloatArray, margin: float) -> None:
        """Follow each track from its last sighting to its present one; NaN where there is none."""
        region = self._region
        margin = min(margin, float((region.high - region.low).min()) / 4)
        core = Rectangle(*(region.low + margin), *(region.high - margin))
        was_inside, depths = np.append(self._inside, False)[earlier], region.depths(now)
        enters, leaves = core.passage(before, now - before)
        crossed = (enters <= leaves) & (enters <= 1) & (leaves >= 0)
        entered = ~was_inside & ((depths >= margin) | crossed)
        self._inside = (was_inside | entered) & (depths >= -margin)
        self.entries += int(entered.sum())
        self.exits = self.entries - int(self._inside.sum())
