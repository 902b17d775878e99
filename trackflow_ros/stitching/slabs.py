"""Turn the part of the past whose links are final into smoothed, gap-filled trajectories."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.stitching.motion import Belief
from trackflow_ros.stitching.smoothing import Grid, smooth
from trackflow_ros.stitching.window import NONE, Window, roots_of

LOOK_AHEAD = 20  # sightings past the slab that the smoother takes in


class Sightings(NamedTuple):
    """Those of one cycle."""

    stamp: int
    time: float
    keys: IntArray
    measured: ComplexArray
    variances: FloatArray


class Slab(NamedTuple):
    """The trajectories of a stretch of time whose links are final, a column each."""

    window: Window  # as it was when the slab was cut
    cycles: list[Sightings]
    length: int  # of the cycles that belong to the slab; the later ones look ahead
    ids: IntArray
    members: IntArray  # the trajectories' rows of the window
    columns: IntArray  # of every row of the window; NONE if it has no part
    first: FloatArray
    last: FloatArray
    goes_on: BoolArray


def cut_slab(window: Window, cycles: list[Sightings], gone: BoolArray, until: float) -> Slab:
    """Everything before `until`. A trajectory that has only `gone` fragments finishes."""
    born = window.born[roots_of(window.previous)]
    members = ((window.ids > 0) & (born < until)).nonzero()[0]
    columns = np.full(len(window), NONE)
    ids, columns[members] = np.unique(window.ids[members], return_inverse=True)
    first, last = np.zeros(len(ids)), np.full(len(ids), -np.inf)
    first[columns[members]] = born[members]
    np.maximum.at(last, columns[members], window.last_seen[members])
    goes_on = np.bincount(columns[members], ~gone[members], len(ids)) > 0
    count = sum(cycle.time < until for cycle in cycles)
    return Slab(window, cycles, count, ids, members, columns, first, last, goes_on)


class SlabSmoother:
    """Carries each unfinished trajectory's filter from one slab to the next."""

    def __init__(self) -> None:
        self._carried: dict[int, tuple[float, ComplexArray]] = {}  # by id: time and packed belief

    def smooth(self, slab: Slab, grid: Grid, noise: float) -> Belief:
        near = np.zeros(len(slab.ids), dtype=complex)
        near[slab.columns[slab.members]] = slab.window.means[slab.members, 0]
        prior, since = Belief.unknown(near).packed(), slab.first.copy()
        for column, identity in enumerate(slab.ids.tolist()):
            if identity in self._carried:
                since[column], prior[column] = self._carried[identity]
        smoothed, filtered = smooth(Belief.unpack(prior), since, grid, noise)
        time, packed = grid.times[grid.wanted - 1], filtered.packed()
        self._carried = {
            int(slab.ids[column]): (max(time[column], since[column]), packed[column])
            for column in slab.goes_on.nonzero()[0].tolist()
        }
        return smoothed


def grid_of(slab: Slab) -> Grid:
    """A row for each of the slab's cycles, then for each column's next sightings."""
    count = slab.length
    _, times, keys, measured, variances = zip(*slab.cycles, strict=True)
    cycle = np.arange(len(times)).repeat([len(each) for each in keys])
    column = slab.columns[slab.window.rows_of(np.concatenate(keys))]
    ahead = ((cycle >= count) & (column != NONE)).nonzero()[0]
    ahead = ahead[column[ahead].argsort(kind="stable")]
    rank = np.arange(len(ahead)) - column[ahead].searchsorted(column[ahead])
    ahead, rank = ahead[rank < LOOK_AHEAD], rank[rank < LOOK_AHEAD]
    within = ((cycle < count) & (column != NONE)).nonzero()[0]
    used, rows = np.concatenate([within, ahead]), np.concatenate([cycle[within], count + rank])
    shape = (count + LOOK_AHEAD, len(slab.ids))
    when = np.full(shape, -np.inf)
    when[:count] = np.array(times[:count])[:, None]
    when[count + rank, column[ahead]] = np.array(times)[cycle[ahead]]
    # Overlapping fragments give one cell two sightings, which are averaged.
    cells, size = rows * shape[1] + column[used], shape[0] * shape[1]
    weights = 1 / np.concatenate(variances)[used]
    values = weights * np.concatenate(measured)[used]
    precision = np.bincount(cells, weights, size).reshape(shape)
    total = np.bincount(cells, values.real, size).astype(complex)
    total.imag = np.bincount(cells, values.imag, size)
    variance = 1 / np.where(precision > 0, precision, 1.0)
    return Grid(
        times=np.maximum.accumulate(when),
        measured=total.reshape(shape) * variance,
        variances=np.where(precision > 0, variance, np.inf),
        wanted=count,
    )


def pieces_of(slab: Slab, grid: Grid, smoothed: Belief, frame: str) -> list[Trajectory]:
    window, stamps = slab.window, np.array([cycle.stamp for cycle in slab.cycles[: slab.length]])
    members, times = slab.members, grid.times[: grid.wanted, :1]
    cycle, member = (
        (times >= window.started[members]) & (times <= window.last_seen[members])
    ).nonzero()
    fragment_ids = np.zeros((len(stamps), len(slab.ids)), dtype=np.int64)
    fragment_ids[cycle, slab.columns[members[member]]] = window.fragment_ids[members[member]]
    by_length = members[(window.last_seen - window.started)[members].argsort()]
    sizes = np.zeros((len(slab.ids), 2))
    sizes[slab.columns[by_length]] = window.sizes[by_length]
    tags = {int(slab.columns[row]): window.tags[row] for row in members[window.tags[members] != ""]}
    longest = dict(zip(slab.columns[by_length].tolist(), by_length.tolist(), strict=True))
    states, seen = smoothed.states(), np.isfinite(grid.variances)
    begins = times[:, 0].searchsorted(slab.first).tolist()
    stops = times[:, 0].searchsorted(slab.last, side="right").tolist()
    no_groups = np.zeros(len(stamps), dtype=np.int64)
    return [
        Trajectory(
            id=int(slab.ids[column]),
            frame=frame,
            stamps=stamps[rows],
            states=states[rows, column],
            variances=smoothed.pp[rows, column],
            group_ids=no_groups[rows],
            fragment_ids=fragment_ids[rows, column],
            seen=seen[rows, column],
            size=(float(sizes[column, 0]), float(sizes[column, 1])),
            tag=tags.get(column, ""),
            class_name=window.classes[longest[column]],
            height=float(window.heights[longest[column]]),
            finished=not slab.goes_on[column],
        )
        for column, rows in enumerate(map(slice, begins, stops))
        if rows.stop > rows.start
    ]
