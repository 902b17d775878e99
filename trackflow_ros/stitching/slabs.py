"""Turn the part of the past whose links are final into smoothed, gap-filled trajectories."""

from collections import deque
from itertools import islice
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.stitching.motion import Belief
from trackflow_ros.stitching.smoothing import Grid, smooth
from trackflow_ros.stitching.window import NONE, Window, roots_of

LOOK_AHEAD = 12  # sightings past the slab that the smoother takes in


class Sightings(NamedTuple):
    """Those of one cycle."""

    stamp: int
    time: float
    keys: IntArray
    measured: ComplexArray
    variances: FloatArray


class _Cast(NamedTuple):
    """The trajectories of a slab, a column each."""

    ids: IntArray
    members: IntArray  # their fragments' rows of the window
    columns: IntArray  # of every row of the window; NONE if it has no part
    first: FloatArray
    last: FloatArray
    goes_on: BoolArray


class Slabs:
    """Holds the sightings until their links are final, then smooths them a slab at a time."""

    def __init__(self) -> None:
        self.cycles: deque[Sightings] = deque()
        self._carried: dict[int, tuple[float, ComplexArray]] = {}  # by id: time and packed belief

    def cut(
        self, window: Window, gone: BoolArray, until: float, frame: str, noise: float
    ) -> list[Trajectory]:
        """Each trajectory's rows before `until`. One that has only `gone` fragments finishes."""
        count = sum(cycle.time < until for cycle in self.cycles)
        cast = _cast(window, gone, until)
        pieces = []
        if count and len(cast.ids):
            grid = self._grid(window, cast, count)
            stamps = np.array([cycle.stamp for cycle in islice(self.cycles, count)])
            pieces = _pieces(
                window, cast, stamps, grid, self._smooth(window, cast, grid, noise), frame
            )
        for _ in range(count):
            self.cycles.popleft()
        return pieces

    def _smooth(self, window: Window, cast: _Cast, grid: Grid, noise: float) -> Belief:
        near = np.zeros(len(cast.ids), dtype=complex)
        near[cast.columns[cast.members]] = window.means[cast.members, 0]
        prior, since = Belief.unknown(near).packed(), cast.first.copy()
        for column, identity in enumerate(cast.ids.tolist()):
            if identity in self._carried:
                since[column], prior[column] = self._carried[identity]
        smoothed, filtered = smooth(Belief.unpack(prior), since, grid, noise)
        time, packed = grid.times[grid.wanted - 1], filtered.packed()
        self._carried = {
            int(cast.ids[column]): (max(time[column], since[column]), packed[column])
            for column in cast.goes_on.nonzero()[0].tolist()
        }
        return smoothed

    def _grid(self, window: Window, cast: _Cast, count: int) -> Grid:
        """A row for each of `count` cycles, then for each column's next sightings."""
        _, times, keys, measured, variances = zip(*self.cycles, strict=True)
        cycle = np.arange(len(times)).repeat([len(each) for each in keys])
        column = cast.columns[window.rows_of(np.concatenate(keys))]
        ahead = ((cycle >= count) & (column != NONE)).nonzero()[0]
        ahead = ahead[column[ahead].argsort(kind="stable")]
        rank = np.arange(len(ahead)) - column[ahead].searchsorted(column[ahead])
        ahead, rank = ahead[rank < LOOK_AHEAD], rank[rank < LOOK_AHEAD]
        within = ((cycle < count) & (column != NONE)).nonzero()[0]
        used, rows = np.concatenate([within, ahead]), np.concatenate([cycle[within], count + rank])
        shape = (count + LOOK_AHEAD, len(cast.ids))
        when = np.full(shape, -np.inf)
        when[:count] = np.array(times[:count])[:, None]
        when[count + rank, column[ahead]] = np.array(times)[cycle[ahead]]
        # Overlapping fragments give one cell two sightings, which are averaged.
        cells, size = rows * shape[1] + column[used], shape[0] * shape[1]
        weights = 1 / np.concatenate(variances)[used]
        values = weights * np.concatenate(measured)[used]
        precision = np.bincount(cells, weights, size).reshape(shape)
        total = np.bincount(cells, values.real, size) + 1j * np.bincount(cells, values.imag, size)
        variance = 1 / np.where(precision > 0, precision, 1.0)
        return Grid(
            times=np.maximum.accumulate(when),
            measured=total.reshape(shape) * variance,
            variances=np.where(precision > 0, variance, np.inf),
            wanted=count,
        )


def _cast(window: Window, gone: BoolArray, until: float) -> _Cast:
    born = window.born[roots_of(window.previous)]
    members = ((window.ids > 0) & (born < until)).nonzero()[0]
    columns = np.full(len(window), NONE)
    ids, columns[members] = np.unique(window.ids[members], return_inverse=True)
    first, last = np.zeros(len(ids)), np.full(len(ids), -np.inf)
    first[columns[members]] = born[members]
    np.maximum.at(last, columns[members], window.last_seen[members])
    goes_on = np.bincount(columns[members], ~gone[members], len(ids)) > 0
    return _Cast(ids, members, columns, first, last, goes_on)


def _pieces(
    window: Window, cast: _Cast, stamps: IntArray, grid: Grid, smoothed: Belief, frame: str
) -> list[Trajectory]:
    members, times = cast.members, grid.times[: grid.wanted, :1]
    cycle, member = (
        (times >= window.started[members]) & (times <= window.last_seen[members])
    ).nonzero()
    fragment_ids = np.zeros((len(stamps), len(cast.ids)), dtype=np.int64)
    fragment_ids[cycle, cast.columns[members[member]]] = window.fragment_ids[members[member]]
    by_length = members[(window.last_seen - window.started)[members].argsort()]
    sizes = np.zeros((len(cast.ids), 2))
    sizes[cast.columns[by_length]] = window.sizes[by_length]
    tags = {int(cast.columns[row]): window.tags[row] for row in members[window.tags[members] != ""]}
    states, seen = smoothed.states(), np.isfinite(grid.variances)
    begins = times[:, 0].searchsorted(cast.first).tolist()
    stops = times[:, 0].searchsorted(cast.last, side="right").tolist()
    no_groups = np.zeros(len(stamps), dtype=np.int64)
    return [
        Trajectory(
            id=int(cast.ids[column]),
            frame=frame,
            stamps=stamps[rows],
            states=states[rows, column],
            variances=smoothed.pp[rows, column],
            group_ids=no_groups[rows],
            fragment_ids=fragment_ids[rows, column],
            seen=seen[rows, column],
            size=(float(sizes[column, 0]), float(sizes[column, 1])),
            tag=tags.get(column, ""),
            finished=not cast.goes_on[column],
        )
        for column, rows in enumerate(map(slice, begins, stops))
        if rows.stop > rows.start
    ]
