"""The fragments whose links may still change, and what their own sightings say of each."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, TextArray, no_tags
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.counting import count_and_warn
from trackflow_ros.base.detections import INDEPENDENT_AFTER
from trackflow_ros.base.lookup import rows_of
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.filtering import kalman
from trackflow_ros.filtering.kalman import Gaussians
from trackflow_ros.stitching.costs.evidence import LOOKS, tallied
from trackflow_ros.stitching.settings import AssociatorSettings

NONE = -1  # in place of a row
FARTHEST = 1e9  # m; beyond any map
# However many sensors agree, an object's centre sways by this share of `position_noise`.
LEAST_NOISE = 0.8
# A fragment's start is a straight line through its first sightings: for this long, or this many.
START_SPAN = 1.0  # s
START_LOOKS = 3
VAGUE = 4.0  # typical speeds; the line's prior, so wide that it adds nothing
# Under white acceleration q, a line fitted over T misses the first velocity by this times q T.
SLOPE_VARIANCE = 13 / 35


class Sightings(NamedTuple):
    """Those of one cycle."""

    tracks: IntArray  # rows of the tracker's message
    rows: IntArray  # the same fragments' rows of the window
    positions: FloatArray
    variances: FloatArray


@dataclass(eq=False)
class Window(Columns):
    """A row a fragment, in order of first sighting. Times are seconds from the first cycle.

    Every other part of the associator keeps its own columns, row for row with these.
    """

    keys: IntArray  # rising; unlike another tracker's ids, never used twice
    fragment_ids: IntArray
    started: FloatArray
    last_seen: FloatArray
    running: BoolArray
    origins: FloatArray  # (n, 2) the first sighting
    line_sums: FloatArray  # (n, 2, 4) normal equations of the start: [A'A | A'(x, y)]
    line_until: FloatArray  # the last sighting in them
    tallies: FloatArray  # see `costs.evidence`
    sizes: FloatArray
    tags: TextArray
    classes: TextArray
    yaws: FloatArray
    heights: FloatArray

    @classmethod
    def starting(cls, first_key: int, ids: IntArray, origins: FloatArray, now: float) -> "Window":
        count = len(ids)
        return cls(
            keys=np.arange(first_key, first_key + count),
            fragment_ids=ids,
            started=np.full(count, now),
            last_seen=np.full(count, now),
            running=np.ones(count, dtype=bool),
            origins=origins,
            line_sums=np.zeros((count, 2, 4)),
            line_until=np.full(count, now),
            tallies=np.zeros((count, 4)),
            sizes=np.zeros((count, 2)),
            tags=no_tags(count),
            classes=no_tags(count),
            yaws=np.full(count, np.nan),
            heights=np.zeros(count),
        )

    def take(self, tracks: Tracks, now: float, key: int, settings: AssociatorSettings) -> Sightings:
        """Follow the tracker's message. New fragments get rows at the end, and keys from `key`."""
        running = (self.running & (self.last_seen > now - settings.window)).nonzero()[0]
        rows = np.append(running, NONE)[rows_of(tracks.ids, self.fragment_ids[running])]
        self.running[:] = False
        self.running[rows[rows != NONE]] = True
        stated = tracks.measured_variances > 0
        # Another tracker may give no measurement but its estimate.
        seen = (stated | (tracks.statuses == Status.SEEN.value)).nonzero()[0]
        positions = np.where(stated[:, None], tracks.measured, tracks.positions)[seen]
        variances = np.where(stated, tracks.measured_variances, settings.position_noise**2)[seen]
        rows = rows[seen]
        votes = np.ones(len(rows))
        if (new := rows == NONE).any():
            rows[new] = np.arange(len(self), len(self) + new.sum())
            self.extend(Window.starting(key, tracks.ids[seen[new]], positions[new], now))
        votes[~new] = np.minimum((now - self.last_seen[rows[~new]]) / INDEPENDENT_AFTER, 1.0)
        variances = np.maximum(variances, (LEAST_NOISE * settings.position_noise) ** 2) / votes
        offsets = positions - self.origins[rows]
        self._fit_lines(rows, offsets, variances, now)
        covered = np.hypot(offsets[:, 0], offsets[:, 1])
        self.tallies[rows] = tallied(self.tallies[rows], tracks.confidences[seen], votes, covered)
        self.last_seen[rows] = now
        self.sizes[rows], self.heights[rows] = tracks.sizes[seen], tracks.heights[seen]
        self.classes[rows], self.yaws[rows] = tracks.classes[seen], tracks.yaws[seen]
        if any(tracks.tags):
            self.tags[rows] = np.where(self.tags[rows] == "", tracks.tags[seen], self.tags[rows])
        return Sightings(seen, rows, positions, variances)

    def starts(self, rows: IntArray, settings: AssociatorSettings) -> Gaussians:
        """Each fragment's state when it began, from its own sightings alone."""
        sums, classes = self.line_sums[rows], self.classes[rows]
        sums[:, 1, 1] += (VAGUE * settings.per_row("typical_speed", classes)) ** -2
        spreads = kalman.inverse_2x2(sums[:, :, :2])
        states = (spreads @ sums[:, :, 2:]).reshape(-1, 4)
        states[:, :2] += self.origins[rows]
        spans = self.line_until[rows] - self.started[rows]
        spreads[:, 1, 1] += SLOPE_VARIANCE * spans * settings.per_row("acceleration_noise", classes)
        return Gaussians(states, spreads)

    def settle(self, closed: BoolArray, previous: IntArray) -> None:
        """End the `closed` fragments, and hand tags on along the final links `previous`."""
        self.running[closed] = False  # if its tracker goes on with one, that is a new fragment
        if any(self.tags):
            for row in (previous != NONE).nonzero()[0].tolist():
                self.tags[row] = self.tags[row] or self.tags[previous[row]]

    def _fit_lines(
        self, rows: IntArray, offsets: FloatArray, variances: FloatArray, now: float
    ) -> None:
        ages = now - self.started[rows]
        early = (ages <= START_SPAN) | (self.tallies[rows, LOOKS] < START_LOOKS)
        terms = np.column_stack([np.ones(len(rows)), ages, offsets])[early]
        rows = rows[early]
        self.line_sums[rows] += terms[:, :2, None] * terms[:, None] / variances[early, None, None]
        self.line_until[rows] = now


def usable(tracks: Tracks, counts: Counter[str]) -> Tracks:
    """The tracks that have a position and an id of their own; the first of a repeated id stays."""
    measured = np.where(tracks.measured_variances[:, None] > 0, tracks.measured, 0.0)
    numbers = np.abs(tracks.positions) + np.abs(measured)
    sound = (numbers < FARTHEST).all(axis=1) & (tracks.measured_variances != np.inf)
    if sound.all() and (tracks.ids[1:] > tracks.ids[:-1]).all():
        return tracks
    rows = sound.nonzero()[0]
    rows = rows[np.unique(tracks.ids[rows], return_index=True)[1]]
    if dropped := len(tracks) - len(rows):
        message = "dropped a track with no position or a repeated id"
        count_and_warn(counts, "bad_fragments", message, dropped)
    return tracks.select(rows)


def renumbered(rows: IntArray, kept: BoolArray) -> IntArray:
    """The same rows once the window has only the `kept` ones; NONE for any that has gone."""
    return np.append(np.where(kept, kept.cumsum() - 1, NONE), NONE)[rows]


def padded(column: np.ndarray, count: int, value: float = 0) -> np.ndarray:
    """A column of the window, with `value` in the new rows up to `count`."""
    if len(column) == count:
        return column
    more = np.full((count - len(column), *column.shape[1:]), value, dtype=column.dtype)
    return np.concatenate([column, more])
