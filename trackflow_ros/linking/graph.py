"""The linking problem: points, the moves between them, and the bends that two moves make."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray

NO_MOVE = -1


@dataclass(frozen=True, eq=False)
class Graph:
    """Points in time order, and candidate moves sorted by source.

    Time is counted in usual steps, and length in what the top speed covers in one. A bend is a
    move into a point with a move out of it; a point's bends are the paper's block.
    """

    snapshots: IntArray  # of each point
    times: FloatArray
    positions: FloatArray  # (n, 2)
    since: FloatArray  # time since the snapshot before; infinite where no move can arrive
    until: FloatArray  # time to the snapshot after; infinite where no move can leave
    settled: BoolArray  # the point's one move was chosen in an earlier window, and must stay
    sources: IntArray
    targets: IntArray

    def __len__(self) -> int:
        return len(self.snapshots)

    def with_moves(self, sources: IntArray, targets: IntArray) -> "Graph":
        order = np.argsort(sources * len(self) + targets)
        return replace(self, sources=sources[order], targets=targets[order])

    @cached_property
    def durations(self) -> FloatArray:
        return self.times[self.targets] - self.times[self.sources]

    @cached_property
    def skips(self) -> IntArray:
        """How many snapshots each move passes over."""
        return self.snapshots[self.targets] - self.snapshots[self.sources] - 1

    @cached_property
    def velocities(self) -> FloatArray:
        shifts = self.positions[self.targets] - self.positions[self.sources]
        return shifts / self.durations[:, None]

    @cached_property
    def speeds(self) -> FloatArray:
        return np.hypot(*self.velocities.T)

    @cached_property
    def headings(self) -> FloatArray:
        return np.arctan2(self.velocities[:, 1], self.velocities[:, 0])

    @cached_property
    def first_bends(self) -> IntArray:
        """Move `m` is the first half of the bends `first_bends[m]` to `first_bends[m + 1] - 1`."""
        return np.append(0, np.cumsum(np.diff(self._first_moves)[self.targets]))

    @cached_property
    def bends(self) -> tuple[IntArray, IntArray]:
        """Each bend's move in and move out."""
        into = np.repeat(np.arange(len(self.sources)), np.diff(self.first_bends))
        return into, np.arange(len(into)) - self._bend_offsets[into]

    def changes_of_velocity(self) -> FloatArray:
        """How much each bend changes the velocity."""
        into, out = self.bends
        velocities = self.velocities @ np.array([1, 1j])
        return np.abs(velocities[out] - velocities[into])

    def bend_of(self, into: IntArray, out: IntArray) -> IntArray:
        return self._bend_offsets[into] + out

    def moves_at_points(self, chosen: IntArray) -> tuple[IntArray, IntArray]:
        """Each point's move in and move out among the `chosen`, or `NO_MOVE`."""
        into, out = np.full((2, len(self)), NO_MOVE)
        into[self.targets[chosen]] = out[self.sources[chosen]] = chosen
        return into, out

    @cached_property
    def _first_moves(self) -> IntArray:
        return np.append(0, np.cumsum(np.bincount(self.sources, minlength=len(self))))

    @cached_property
    def _bend_offsets(self) -> IntArray:
        return self.first_bends[:-1] - self._first_moves[self.targets]


@dataclass(frozen=True, eq=False)
class Roles:
    """A number for each role that a point can have: its cost, its weight or its probability."""

    alone: FloatArray  # a point: on no move
    first: FloatArray  # a move: its source starts a trajectory with it
    last: FloatArray  # a move: its target ends a trajectory
    bend: FloatArray

    def costs(self) -> "Roles":
        """The costs of these weights."""
        return Roles(*(-np.log(each) for each in (self.alone, self.first, self.last, self.bend)))

    def of_points(
        self, graph: Graph, points: IntArray, into: IntArray, out: IntArray
    ) -> FloatArray:
        """The numbers of `points`, given each one's move in and move out."""
        values = self.alone[points]
        arrives, leaves = into != NO_MOVE, out != NO_MOVE
        values[leaves] = self.first[out[leaves]]
        values[arrives] = self.last[into[arrives]]
        passes = arrives & leaves
        values[passes] = self.bend[graph.bend_of(into[passes], out[passes])]
        return values

    def total(self, graph: Graph, chosen: IntArray) -> float:
        points = np.arange(len(graph))
        return float(self.of_points(graph, points, *graph.moves_at_points(chosen)).sum())
