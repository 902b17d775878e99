"""The markers that need a memory: trails, and the links by which an id crossed a gap."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray, nanoseconds
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.reporting.colours import colours_of
from trackflow_ros.reporting.markers.marker import Kind, Marker, batch, raised, segments, text
from trackflow_ros.reporting.markers.track_marks import STILL

TRAIL_STEP = SECOND // 5
MOST_TRAIL_SEGMENTS = 1500  # a crowd gets coarser trails, since each point costs the node time
RELINK_SHOWN = 4 * SECOND
REMEMBERED = 60 * SECOND
SHORTEST_ARCH = 0.7  # m


class _Footprints(NamedTuple):
    stamp: int
    ids: IntArray
    positions: FloatArray
    hidden: BoolArray


class _Sighting(NamedTuple):
    stamp: int
    fragment: int
    position: list[float]
    heading: float


class _Arch(NamedTuple):
    stamp: int
    start: list[float]
    end: list[float]
    words: str


class Trails:
    def __init__(self) -> None:
        self._footprints: deque[_Footprints] = deque()
        self._sightings: dict[int, _Sighting] = {}
        self._links: dict[int, _Arch] = {}  # the latest of each id

    def observe(self, tracks: Tracks, trail_time: float) -> None:
        now = tracks.stamp
        renamed = dict(tracks.relinks)
        if renamed:
            self._rename_footprints(renamed)
        self._note_sightings(tracks, {new: old for old, new in renamed.items()})
        self._links = {
            key: link for key, link in self._links.items() if now - link.stamp < RELINK_SHOWN
        }
        if not self._footprints or now - self._footprints[-1].stamp >= TRAIL_STEP:
            self._footprints.append(_footprints_of(tracks))
            self._sightings = {
                key: each for key, each in self._sightings.items() if now - each.stamp < REMEMBERED
            }
        while self._footprints and now - self._footprints[0].stamp > nanoseconds(trail_time):
            self._footprints.popleft()

    def headings(self, tracks: Tracks) -> FloatArray:
        """The direction in which each track last moved."""
        known = (self._sightings.get(number) for number in tracks.ids.tolist())
        return np.array([sighting.heading if sighting else 0.0 for sighting in known])

    def trails(self, tracks: Tracks) -> list[Marker]:
        """Lines that fade with age, and are faint where the track was hidden."""
        stride = 1 + len(tracks) * len(self._footprints) // MOST_TRAIL_SEGMENTS
        steps = [*list(self._footprints)[::stride], _footprints_of(tracks)]
        lines, colours = [np.empty((0, 2, 2))], [np.empty((0, 4))]
        for index, (before, after) in enumerate(pairwise(steps), start=1):
            # Not assumed unique: an id that took over a trail may have left one of its own too.
            ids, starts, ends = np.intersect1d(before.ids, after.ids, return_indices=True)
            line = np.stack([before.positions[starts], after.positions[ends]], axis=1)
            drawn = np.isin(ids, tracks.ids) & (line[:, 0] != line[:, 1]).any(axis=1)
            alpha = np.sqrt(index / len(steps)) * np.where(before.hidden[starts], 0.3, 1.0)
            lines.append(line[drawn])
            colours.append(colours_of(ids, alpha.round(1))[drawn])
        shapes = raised(np.concatenate(lines), 0.03)
        return batch("trails", Kind.LINE_LIST, shapes, np.concatenate(colours), 0.06)

    def relinks(self, label_height: float) -> list[Marker]:
        """An arch from where an id was last seen to where it was found again."""
        links = self._links.values()
        if not links:
            return []
        starts = np.array([link.start for link in links])[:, None]
        spans = np.array([link.end for link in links])[:, None] - starts
        along = np.linspace(0, 1, 13)
        rise = np.minimum(np.linalg.norm(spans, axis=2), 8) * along * (1 - along)
        arches = raised(starts + along[:, None] * spans, 0.05 + rise)
        colours = colours_of(np.array(list(self._links)))
        markers = batch("relinks", Kind.LINE_LIST, segments(arches), colours, 0.04)
        for link, arch, colour in zip(links, arches, colours.tolist(), strict=True):
            if link.words:
                top = arch[len(along) // 2] + [0, 0, 0.6 * label_height]
                markers.append(
                    text("relinks", link.words, top.tolist(), 0.7 * label_height, colour)
                )
        return markers

    def _rename_footprints(self, renamed: dict[int, int]) -> None:
        old, new = np.array(list(renamed.items())).T
        for step in self._footprints:
            rows, relinks = np.nonzero(step.ids[:, None] == old)
            step.ids[rows] = new[relinks]

    def _note_sightings(self, tracks: Tracks, former_ids: dict[int, int]) -> None:
        now, rows = tracks.stamp, tracks.statuses != Status.OCCLUDED
        vx, vy = tracks.velocities.T
        columns = (tracks.ids, tracks.fragment_ids, tracks.positions)
        motion = (np.arctan2(vy, vx), np.hypot(vx, vy) > STILL)
        for number, fragment, position, heading, moving in zip(
            *(column[rows].tolist() for column in (*columns, *motion)), strict=True
        ):
            last = self._sightings.get(number)
            start = last.position if last else position
            if number in former_ids:
                words = f"{former_ids[number]} is now {number}"
                self._links.pop(former_ids[number], None)
                self._links[number] = _Arch(now, start, position, words)
            elif last and last.fragment != fragment and math.dist(start, position) > SHORTEST_ARCH:
                self._links[number] = _Arch(now, start, position, "")
            heading = last.heading if last and not moving else heading
            self._sightings[number] = _Sighting(now, fragment, position, heading)


def _footprints_of(tracks: Tracks) -> _Footprints:
    hidden = tracks.statuses == Status.OCCLUDED
    return _Footprints(tracks.stamp, tracks.ids.copy(), tracks.positions.copy(), hidden)
