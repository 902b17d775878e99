"""Turn the part of the past whose links are final into smoothed, gap-filled trajectories."""

from collections import deque
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.stitching.motion import Belief
from trackflow_ros.stitching.smoothing import smooth
from trackflow_ros.stitching.window import Chains, Window

LOOK_AHEAD = 15  # sightings past the slab that the smoother takes in


class Frame(NamedTuple):
    """One cycle's sightings."""

    stamp: int
    time: float
    keys: IntArray
    measured: ComplexArray
    variances: FloatArray


class Slabs:
    """Holds the sightings until their links are final, then smooths them a slab at a time."""

    def __init__(self) -> None:
        self.frames: deque[Frame] = deque()
        self._carried: dict[int, tuple[float, ComplexArray]] = {}  # id: time and packed belief

    def cut(
        self,
        window: Window,
        chains: Chains,
        gone: BoolArray,
        until: float,
        frame: str,
        noise: float,
    ) -> list[Trajectory]:
        """Each trajectory's rows before `until`. One that has only `gone` fragments finishes."""
        count = sum(1 for each in self.frames if each.time < until)
        members = (chains.ids > 0).nonzero()[0]
        begun = window.born[chains.roots[members]] < until
        members = members[begun]
        ids, member_columns = np.unique(chains.ids[members], return_inverse=True)
        pieces = []
        if count and len(ids):
            columns = np.full(len(window), -1)
            columns[members] = member_columns
            pieces = self._pieces(window, chains, gone, columns, ids, count, frame, noise)
        for _ in range(count):
            self.frames.popleft()
        return pieces

    def _pieces(self, window, chains, gone, columns, ids, count, frame, noise):
        slab = list(islice(self.frames, count))
        stamps = np.array([each.stamp for each in slab])
        times, measured, variances = self._grid(window, columns, len(ids), count)
        members = (columns >= 0).nonzero()[0]
        first, last = np.full(len(ids), np.inf), np.full(len(ids), -np.inf)
        np.minimum.at(first, columns[members], window.born[members])
        np.maximum.at(last, columns[members], window.last_seen[members])
        goes_on = np.bincount(columns[members], ~gone[members], len(ids)) > 0
        anchor = np.zeros(len(ids), dtype=complex)
        anchor[columns[members[::-1]]] = window.means[members[::-1], 0]
        prior, since = Belief.unknown(anchor).packed(), times[0].copy()
        for column, identity in enumerate(ids.tolist()):
            if identity in self._carried:
                since[column], prior[column] = self._carried[identity]
        steps = np.diff(times, axis=0, prepend=since[None])
        steps[:count][times[:count] <= first] = 0
        smoothed, filtered = smooth(Belief.unpack(prior), steps, measured, variances, noise, count)
        carried = filtered.packed()
        self._carried = {int(ids[c]): (slab[-1].time, carried[c]) for c in goes_on.nonzero()[0]}
        states, seen = smoothed.states(), np.isfinite(variances[:count])
        fragment_ids = np.zeros((count, len(ids)), dtype=np.int64)
        slab_times = times[:count, 0]
        inside = (slab_times[:, None] >= window.started[members]) & (
            slab_times[:, None] <= window.last_seen[members]
        )
        at, member = inside.nonzero()
        fragment_ids[at, columns[members[member]]] = window.fragment_ids[members[member]]
        longest = np.zeros(len(ids), dtype=np.int64)
        order = members[(window.last_seen - window.started)[members].argsort()]
        longest[columns[order]] = order
        tags = {int(columns[row]): window.tags[row] for row in members if window.tags[row]}
        begins, stops = slab_times.searchsorted(first), slab_times.searchsorted(last, side="right")
        no_groups = np.zeros(count, dtype=np.int64)
        return [
            Trajectory(
                id=identity,
                frame=frame,
                stamps=stamps[begin:stop],
                states=states[begin:stop, column],
                variances=smoothed.pp[begin:stop, column],
                group_ids=no_groups[begin:stop],
                fragment_ids=fragment_ids[begin:stop, column],
                seen=seen[begin:stop, column],
                size=tuple(window.sizes[longest[column]].tolist()),
                tag=tags.get(column, ""),
                finished=not goes_on[column],
            )
            for column, (identity, begin, stop) in enumerate(
                zip(ids.tolist(), begins.tolist(), stops.tolist(), strict=True)
            )
        ]

    def _grid(self, window, columns, width, count):
        """Times, positions and variances: a row a cycle, then each column's next sightings."""
        frames = self.frames
        frame_times = np.array([each.time for each in frames])
        at = np.arange(len(frames)).repeat([len(each.keys) for each in frames])
        column = columns[window.rows_of(np.concatenate([each.keys for each in frames]))]
        ahead = ((at >= count) & (column >= 0)).nonzero()[0]
        ahead = ahead[column[ahead].argsort(kind="stable")]
        rank = np.arange(len(ahead)) - column[ahead].searchsorted(column[ahead])
        ahead, rank = ahead[rank < LOOK_AHEAD], rank[rank < LOOK_AHEAD]
        within = ((at < count) & (column >= 0)).nonzero()[0]
        used, rows = np.concatenate([within, ahead]), np.concatenate([at[within], count + rank])
        shape = (count + LOOK_AHEAD, width)
        times = np.full(shape, -np.inf)
        times[:count] = frame_times[:count, None]
        times[count + rank, column[ahead]] = frame_times[at[ahead]]
        # Overlapping fragments give one cell two sightings, which are averaged.
        cells, size = rows * width + column[used], shape[0] * width
        weights = 1 / np.concatenate([each.variances for each in frames])[used]
        values = weights * np.concatenate([each.measured for each in frames])[used]
        precision = np.bincount(cells, weights, size)
        total = np.bincount(cells, values.real, size) + 1j * np.bincount(cells, values.imag, size)
        filled = precision > 0
        precision[~filled] = 1.0
        variances = np.where(filled, 1 / precision, np.inf)
        return (
            np.maximum.accumulate(times),
            (total / precision).reshape(shape),
            variances.reshape(shape),
        )
