"""The fragments whose links may still change, and what their own sightings say of each."""

from functools import lru_cache
from math import hypot

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, TextArray, no_tags
from trackflow_ros.base.classes import CAR, CYCLIST, PERSON, by_class
from trackflow_ros.base.detections import INDEPENDENT_AFTER
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.filtering.kalman import GAUSSIAN
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.lookup import rows_of
from trackflow_ros.numerics.matrices import inverse
from trackflow_ros.numerics.record_arrays import NONE, Records, padded, record
from trackflow_ros.stitching.settings import AssociatorSettings

FARTHEST = 1e9  # m; beyond any map
# However many sensors agree, an object's centre sways by this share of `position_noise`.
LEAST_NOISE = 0.8
# A fragment's start is a straight line through its first sightings: for this long, or this many.
START_SPAN = 1.0  # s
START_LOOKS = 3
VAGUE = 4.0  # typical speeds; the line's prior, so wide that it adds nothing
# Under white acceleration q, a line fitted over T misses the first velocity by this times q T.
SLOPE_VARIANCE = 13 / 35

# Times are seconds from the first cycle.
FRAGMENT = record(
    key=int,  # rising; unlike another tracker's ids, never used twice
    id=int,
    started=float,
    last_seen=float,
    line_until=float,  # the last sighting that its start is fitted to
    running=bool,
    looks=float,  # independent sightings
    x=float,  # the last sighting
    y=float,
    length=float,
    width=float,
    yaw=float,
    height=float,
    kind=int,  # its class's row of `FragmentWindow.kinds`
)
# One of a cycle's. `track` is its row in the tracker's message, and `row` that in the window.
SIGHTING = record(
    track=int,
    row=int,
    x=float,
    y=float,
    variance=float,
    vote=float,
    covered=float,
    confidence=float,
)
# The first sighting, and the normal equations of the line: sums of w, w t, w t^2, w x, w t x, ...
_LINE = record(**dict.fromkeys(("x", "y", "w", "wt", "wtt", "wx", "wtx", "wy", "wty"), float))
_BY_CLASS = ("typical_speed", "acceleration_noise", "entry_density", "overlap_distance")
_KIND = record(**dict.fromkeys((*_BY_CLASS, "occluded_radius", "sociable"), float))
_KINDS = {"": 0, PERSON: 1, CYCLIST: 2, CAR: 3}
_SEEN = Status.SEEN.value


class FragmentWindow:
    """A row a fragment, in order of first sighting.

    Every other part of the associator keeps its own table, row for row with this one.
    """

    def __init__(self, settings: AssociatorSettings) -> None:
        self.rows: Records = np.zeros(0, FRAGMENT)
        self.starts: Records = np.zeros(0, GAUSSIAN)  # from each fragment's own sightings alone
        self.tags: TextArray = no_tags(0)
        self.classes: TextArray = no_tags(0)
        self.tagged: IntArray = np.zeros(0, np.int64)  # the rows with a tag
        self.kinds = _kinds(settings)  # the settings that differ between classes
        self._settings = settings
        self._lines: Records = np.zeros(0, _LINE)
        self._next_key = 0

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, tracks: Tracks, now: float, settings: AssociatorSettings) -> Records:
        """Follow the tracker's message, and return its `SIGHTING`s. New rows go at the end."""
        if settings is not self._settings:
            self._settings, self.kinds = settings, _kinds(settings)
        known, ids = len(self), np.array(tracks.ids, np.int64)
        told = np.empty((len(ids), 11))
        told[:, :2], told[:, 2:4], told[:, 4:6] = tracks.positions, tracks.measured, tracks.sizes
        told[:, 6], told[:, 7], told[:, 8] = tracks.yaws, tracks.heights, tracks.confidences
        told[:, 9], told[:, 10] = tracks.measured_variances, tracks.statuses
        rows, seen = padded(self.rows, known + len(ids)), np.empty(len(ids), SIGHTING)
        running = (
            self.rows["running"] & (self.rows["last_seen"] > now - settings.window)
        ).nonzero()
        places = rows_of(ids, self.rows["id"][running])
        given = ids, told, places, running[0], now, float(settings.position_noise)
        count, sightings = _follow(rows, known, self._next_key, *given, seen)
        self.rows, seen = rows[:count], seen[:sightings]
        if count > known:
            self._next_key += count - known
            self.starts, self._lines = padded(self.starts, count), padded(self._lines, count)
            self.tags, self.classes = padded(self.tags, count), padded(self.classes, count)
            self.tags[known:] = self.classes[known:] = ""
        if np.count_nonzero(tracks.classes):
            classes = self.classes[seen["row"]] = tracks.classes[seen["track"]]
            if settings.use_classes:
                self.rows["kind"][seen["row"]] = [_KINDS.get(each, 0) for each in classes]
        if np.count_nonzero(tracks.tags):
            held = self.tags[seen["row"]]
            self.tags[seen["row"]] = np.where(held == "", tracks.tags[seen["track"]], held)
            self.tagged = self.tags.nonzero()[0]
        _fit_starts(self.rows, self.kinds, seen, self._lines, self.starts)
        return seen

    def settle(self, closed: BoolArray, previous: IntArray) -> None:
        """End the `closed` fragments, and hand tags on along the final links `previous`."""
        self.rows["running"][closed] = False  # if its tracker goes on with one, that is a new one
        if len(self.tagged):
            for row in (previous != NONE).nonzero()[0].tolist():
                self.tags[row] = self.tags[row] or self.tags[previous[row]]
            self.tagged = self.tags.nonzero()[0]

    def select(self, kept: BoolArray) -> "FragmentWindow":
        """A window of these rows, which shares nothing with this one."""
        window = FragmentWindow(self._settings)
        window.rows, window.starts = self.rows[kept], self.starts[kept]
        window.tags, window.classes = self.tags[kept], self.classes[kept]
        window._lines, window._next_key = self._lines[kept], self._next_key
        window.tagged = window.tags.nonzero()[0]
        return window


@lru_cache(maxsize=4)
def _kinds(settings: AssociatorSettings) -> Records:
    kinds = np.zeros(len(_KINDS), _KIND)
    classes = np.array(list(_KINDS), object) if settings.use_classes else no_tags(len(_KINDS))
    for name in (*_BY_CLASS, "occluded_radius"):
        number = "link_noise" if name == "acceleration_noise" else name
        kinds[name] = by_class(classes, number, getattr(settings, name))
    kinds["sociable"] = by_class(classes, "sociable", 1.0)
    return kinds


@compiled
def _follow(
    fragments: Records,
    known: int,
    key: int,
    ids: IntArray,
    told: FloatArray,
    places: IntArray,
    running: IntArray,
    now: float,
    noise: float,
    sightings: Records,
) -> tuple[int, int]:
    """`places` finds each track among `running`. Returns how many rows and sightings."""
    count, sighted = known, 0
    for row in range(known):
        fragments[row].running = False
    for track in range(len(ids)):
        row = NONE if places[track] == NONE else running[places[track]]
        # Another tracker may give no measurement but its estimate.
        stated = told[track, 9] > 0
        if stated or told[track, 10] == _SEEN:
            seen, vote = sightings[sighted], 1.0
            if row == NONE:
                row, count = count, count + 1
                fragments[row].key, fragments[row].id = key + row - known, ids[track]
                fragments[row].started = now
            else:
                vote = min((now - fragments[row].last_seen) / INDEPENDENT_AFTER, 1.0)
            fragment, first = fragments[row], 2 if stated else 0
            fragment.x, fragment.y = seen.x, seen.y = told[track, first], told[track, first + 1]
            fragment.length, fragment.width = told[track, 4], told[track, 5]
            fragment.yaw, fragment.height = told[track, 6], told[track, 7]
            fragment.last_seen, seen.confidence = now, told[track, 8]
            variance = max(told[track, 9] if stated else noise**2, (LEAST_NOISE * noise) ** 2)
            seen.track, seen.row, seen.vote, seen.variance = track, row, vote, variance / vote
            sighted += 1
        if row != NONE:
            fragments[row].running = True
    return count, sighted


@compiled
def _fit_starts(
    fragments: Records, kinds: Records, sightings: Records, lines: Records, starts: Records
) -> None:
    for index in range(len(sightings)):
        seen = sightings[index]
        fragment, line, start = fragments[seen.row], lines[seen.row], starts[seen.row]
        if fragment.looks == 0:
            line.x, line.y = seen.x, seen.y
        x, y, age = seen.x - line.x, seen.y - line.y, fragment.last_seen - fragment.started
        seen.covered = hypot(x, y)
        if age <= START_SPAN or fragment.looks < START_LOOKS:
            kind, w, wt = kinds[fragment.kind], 1 / seen.variance, age / seen.variance
            line.w, line.wt, line.wtt = line.w + w, line.wt + wt, line.wtt + wt * age
            line.wx, line.wy = line.wx + w * x, line.wy + w * y
            line.wtx, line.wty = line.wtx + wt * x, line.wty + wt * y
            pp, pv, vv = inverse(line.w, line.wt, line.wtt + 1 / (VAGUE * kind.typical_speed) ** 2)
            start.x, start.vx = line.x + pp * line.wx + pv * line.wtx, pv * line.wx + vv * line.wtx
            start.y, start.vy = line.y + pp * line.wy + pv * line.wty, pv * line.wy + vv * line.wty
            start.pp, start.pv = pp, pv
            start.vv = vv + SLOPE_VARIANCE * age * kind.acceleration_noise
            fragment.line_until = fragment.last_seen
        fragment.looks += seen.vote


def usable(tracks: Tracks, notices: Notices) -> Tracks:
    """The tracks that have a position and an id of their own; the first of a repeated id stays."""
    numbers = np.concatenate([tracks.states, tracks.measured, tracks.measured_variances], axis=None)
    rising = not np.count_nonzero(tracks.ids[1:] <= tracks.ids[:-1])
    if rising and np.count_nonzero(np.abs(numbers) < FARTHEST / 2) == len(numbers):
        return tracks
    measured = np.where(tracks.measured_variances[:, None] > 0, tracks.measured, 0.0)
    numbers = np.abs(tracks.positions) + np.abs(measured)
    sound = (np.maximum(numbers[:, 0], numbers[:, 1]) < FARTHEST) & (
        tracks.measured_variances != np.inf
    )
    rows = sound.nonzero()[0]
    rows = rows[np.unique(tracks.ids[rows], return_index=True)[1]]
    if dropped := len(tracks) - len(rows):
        message = "dropped a track with no position or a repeated id"
        notices.count("bad_fragments", message, dropped)
    return tracks.select(rows)
