"""The part of the past whose links are final, as smoothed trajectories with their gaps filled."""

from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import replace
from math import pi
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, nanoseconds
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.filtering.kalman import states_of
from trackflow_ros.filtering.smoothing import smooth_columns
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.lookup import rows_of
from trackflow_ros.numerics.record_arrays import NONE, Records
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import FragmentWindow

LOOK_AHEAD = 12  # sightings past a stretch that the smoother takes in
RELEASES_A_STEP = 8
SMOOTHED_A_STEP = 48  # trajectories
UNKNOWN = 1e4  # the variance of a state not yet measured


class _Moment(NamedTuple):
    """One cycle's sightings."""

    stamp: int
    time: float
    keys: IntArray
    values: FloatArray  # (n, 5): x, y, variance, group, yaw


class _Stretch(NamedTuple):
    """A stretch of cycles that has become final. Its trajectories have a column each."""

    window: FragmentWindow
    cycles: list[_Moment]
    length: int  # of the cycles that belong to it; the later ones look ahead
    ids: IntArray
    columns: IntArray  # of every row of the window; NONE if it has no part
    goes_on: BoolArray


class _Carried(NamedTuple):
    """What an unfinished trajectory takes into the next stretch."""

    time: float
    state: FloatArray
    covariance: FloatArray
    group: int


class FinalTrajectories:
    """Does its work a little each cycle, so that no cycle comes late."""

    def __init__(self) -> None:
        self.final_before: int | None = None  # no row still to be released is older
        self._cycles: list[_Moment] = []
        self._work: Iterator[list[Trajectory]] = iter(())
        self._carried: dict[int, _Carried] = {}
        self._open: dict[int, list[Trajectory]] = {}

    def record(
        self, stamp: int, now: float, window: FragmentWindow, seen: Records, groups: IntArray
    ) -> None:
        if not self._cycles and not self._open:
            self.final_before = stamp
        rows, values = seen["row"], np.empty((len(seen), 5))
        values[:, 0], values[:, 1], values[:, 2] = seen["x"], seen["y"], seen["variance"]
        values[:, 3], values[:, 4] = groups[rows], window.rows["yaw"][rows]
        self._cycles.append(_Moment(stamp, now, window.rows["key"][rows], values))

    def begin(
        self,
        window: FragmentWindow,
        ids: IntArray,
        kept: BoolArray,
        until: float,
        frame: str,
        settings: AssociatorSettings,
    ) -> None:
        """Start on the cycles before `until`. A trajectory with no fragment `kept` finishes."""
        names = np.union1d(
            ids[(ids > 0) & (window.rows["started"] < until)], list(self._carried)
        ).astype(np.int64)
        columns = np.where(np.isin(ids, names), names.searchsorted(ids), NONE)
        length = sum(cycle.time < until for cycle in self._cycles)
        stretch = _Stretch(window, self._cycles, length, names, columns, np.isin(names, ids[kept]))
        self._work, self._cycles = self._steps(stretch, frame, settings), self._cycles[length:]

    def step(self) -> list[Trajectory]:
        """The trajectories, or long pieces, that a little more work completes."""
        return next(self._work, [])

    def finish(self) -> list[Trajectory]:
        """All that the stretch in hand still has to give."""
        return [trajectory for step in self._work for trajectory in step]

    def _steps(
        self, stretch: _Stretch, frame: str, settings: AssociatorSettings
    ) -> Iterator[list[Trajectory]]:
        if stretch.length and len(stretch.ids):
            times, cells = _grid(stretch)
            yield []
            pieces = yield from self._pieces(stretch, times, cells, frame)
            yield []
            ready = []
            for piece in pieces:
                parts = self._open.setdefault(piece.id, [])
                parts.append(piece)
                span = piece.stamps[-1] - parts[0].stamps[0]
                if piece.finished or span >= nanoseconds(settings.piece_duration):
                    ready.append(self._open.pop(piece.id))
            for first in range(0, len(ready), RELEASES_A_STEP):
                yield [_joined(parts) for parts in ready[first : first + RELEASES_A_STEP]]
        waiting = [cycle.stamp for cycle in stretch.cycles[stretch.length : stretch.length + 1]]
        waiting += [int(parts[0].stamps[0]) for parts in self._open.values()]
        self.final_before = min(waiting, default=self.final_before)

    def _pieces(
        self,
        stretch: _Stretch,
        times: FloatArray,
        cells: FloatArray,
        frame: str,
    ) -> Generator[list[Trajectory], None, list[Trajectory]]:
        window, count, ids = stretch.window, stretch.length, stretch.ids.tolist()
        members = (stretch.columns != NONE).nonzero()[0]
        members = members[
            (window.rows["last_seen"] - window.rows["started"])[members].argsort(kind="stable")
        ]
        columns, longest = stretch.columns[members], np.zeros(len(ids), dtype=np.int64)
        longest[columns] = members
        since, last = np.full(len(ids), np.inf), np.full(len(ids), -np.inf)
        np.minimum.at(since, columns, window.rows["started"][members])
        np.maximum.at(last, columns, window.rows["last_seen"][members])
        states = states_of(window.starts.take(longest)) * (1, 1, 0, 0)
        covariances = np.tile(UNKNOWN * np.eye(4), (len(ids), 1, 1))
        groups = np.zeros(len(ids), dtype=np.int64)
        for column, identity in enumerate(ids):
            if identity in self._carried:
                since[column], states[column], covariances[column], groups[column] = self._carried[
                    identity
                ]
        steps = np.diff(np.maximum(times, since), axis=0, prepend=since[None])
        noise = window.kinds["acceleration_noise"][window.rows["kind"][longest]]
        smoothed, variances = np.empty((count, len(ids), 4)), np.empty((count, len(ids)))
        for first in range(0, len(ids), SMOOTHED_A_STEP):
            some = slice(first, first + SMOOTHED_A_STEP)
            seen_at = steps[:, some], cells[:, some, :2], cells[:, some, 2]
            whole, filtered = smooth_columns(
                states[some], covariances[some], *seen_at, noise[some], count
            )
            (smoothed[:, some], variances[:, some]), (states[some], covariances[some]) = (
                whole,
                filtered,
            )
            yield []
        clock, seen = times[:count, :1], np.isfinite(cells[:count, :, 2])
        labels = _lasting_groups(groups, cells[:count, :, 3].astype(np.int64), seen)
        self._carried = {
            ids[column]: _Carried(
                clock[-1, 0], states[column], covariances[column], labels[-1, column]
            )
            for column in stretch.goes_on.nonzero()[0].tolist()
        }
        labels = _without_loners(labels * ((clock >= since) & (clock <= last)))
        cycle, member = (
            (clock >= window.rows["started"][members])
            & (clock <= window.rows["last_seen"][members])
        ).nonzero()
        fragment_ids = np.zeros((count, len(ids)), dtype=np.int64)
        fragment_ids[cycle, columns[member]] = window.rows["id"][members[member]]
        tags = {
            int(stretch.columns[row]): window.tags[row]
            for row in members[window.tags[members] != ""]
        }
        yield []
        stamps = np.array([cycle.stamp for cycle in stretch.cycles[:count]])
        sizes = window.rows[["length", "width"]][longest].tolist()
        heights = window.rows["height"][longest].tolist()
        begins = clock[:, 0].searchsorted(since).tolist()
        stops = clock[:, 0].searchsorted(last, side="right").tolist()
        return [
            Trajectory(
                id=ids[column],
                frame=frame,
                stamps=stamps[rows],
                states=smoothed[rows, column],
                variances=variances[rows, column],
                group_ids=labels[rows, column],
                fragment_ids=fragment_ids[rows, column],
                seen=seen[rows, column],
                size=sizes[column],
                tag=tags.get(column, ""),
                finished=not stretch.goes_on[column],
                class_name=window.classes[longest[column]],
                yaws=cells[rows, column, 4],
                height=heights[column],
            )
            for column, rows in enumerate(map(slice, begins, stops))
            if rows.stop > rows.start
        ]


def _grid(stretch: _Stretch) -> tuple[FloatArray, FloatArray]:
    """Times and `values` in a row for each of the stretch's cycles, then for later sightings.

    An empty cell has an infinite variance.
    """
    count, (_, times, keys, values) = stretch.length, zip(*stretch.cycles, strict=True)
    columns = stretch.columns[rows_of(np.concatenate(keys), stretch.window.rows["key"])]
    when = np.full((count + LOOK_AHEAD, len(stretch.ids)), -np.inf)
    when[:count] = np.array(times[:count])[:, None]
    cells = np.full((*when.shape, 5), (0, 0, np.inf, 0, np.nan))
    moments = np.array(times), np.array([len(each) for each in keys])
    _fill(*moments, columns, np.concatenate(values), np.full(len(stretch.ids), count), when, cells)
    return np.maximum.accumulate(when), cells


@compiled
def _fill(
    times: FloatArray,
    counts: IntArray,
    columns: IntArray,
    values: FloatArray,
    next_rows: IntArray,
    when: FloatArray,
    cells: FloatArray,
) -> None:
    """Put each cycle's `counts` sightings in their cells; later ones in the `next_rows`."""
    stop = 0
    for cycle in range(len(times)):
        start, stop = stop, stop + counts[cycle]
        for k in range(start, stop):
            row, column = cycle, columns[k]
            if column != NONE and cycle >= len(when) - LOOK_AHEAD:
                row = next_rows[column]
                next_rows[column] += 1
            if column == NONE or row >= len(when):
                continue
            # Overlapping fragments give one cell two sightings, which are averaged.
            cell, share = cells[row, column], 1 / (1 + values[k, 2] / cells[row, column, 2])
            for axis in range(2):
                cell[axis] += share * (values[k, axis] - cell[axis])
            cell[2], cell[3], cell[4] = share * values[k, 2], values[k, 3], values[k, 4]
            when[row, column] = times[cycle]


def _lasting_groups(before: IntArray, groups: IntArray, seen: BoolArray) -> IntArray:
    """A hidden member keeps the group that it had when last seen, or `before` the stretch."""
    latest = np.maximum.accumulate(seen * np.arange(1, len(seen) + 1)[:, None])
    return np.take_along_axis(np.vstack([before, groups]), latest, axis=0)


def _without_loners(groups: IntArray) -> IntArray:
    keys = groups * len(groups) + np.arange(len(groups))[:, None]
    _, slots, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return groups * (sizes[slots] > 1).reshape(groups.shape)


def _joined(parts: list[Trajectory]) -> Trajectory:
    names = ("stamps", "states", "variances", "group_ids", "fragment_ids", "seen", "yaws")
    rows: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in names
    }
    rows["yaws"] = _filled_yaws(rows["stamps"], rows["yaws"])
    known_sizes = [part.size for part in parts if part.size[0] > 0] or [(0.0, 0.0)]
    length, width = map(median, zip(*known_sizes, strict=True))
    classes = Counter(part.class_name for part in reversed(parts) if part.class_name)
    return replace(
        parts[-1],
        **rows,
        size=(length, width),
        class_name=max(classes, key=classes.__getitem__, default=""),
        height=median([part.height for part in parts if part.height > 0] or [0.0]),
    )


def _filled_yaws(stamps: IntArray, yaws: FloatArray) -> FloatArray:
    """Headings for every row. A flip by 180 degrees is no turn, and the majority is the front."""
    if not (known := np.isfinite(yaws)).any():
        return yaws
    axes = np.unwrap(2 * yaws[known]) / 2
    axes += pi * (np.cos(axes - yaws[known]).sum() < 0)
    times = stamps - stamps[0]
    return (np.interp(times, times[known], axes) + pi) % (2 * pi) - pi
