"""The snapshots in the linker's units, and which points can reach which."""

import numpy as np
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.linking.graph import Graph

LONGEST_STEP = 30.0  # usual steps; nothing is linked across a longer pause
_REACH = 1.005  # of the top speed, because tables round their numbers
_WIDEST = 1e12  # top-speed steps; beyond this a float cannot resolve one


class Snapshots:
    """Points sorted by time. Time is counted in usual steps, length in top-speed steps."""

    def __init__(self, times: FloatArray, positions: FloatArray, max_speed: float) -> None:
        self.starts = np.append(np.flatnonzero(np.diff(times, prepend=-np.inf)), len(times))
        self.sizes = np.diff(self.starts)
        self.seconds = times[self.starts[:-1]] - times[0]
        steps = np.diff(self.seconds) if len(self) > 1 else np.ones(1)
        step, extent = float(np.median(steps)), float(np.hypot(*np.ptp(positions, axis=0)))
        if extent > _WIDEST * max_speed * step:
            raise InputError(
                f"the points span {extent:g}, out of all proportion to a top speed of "
                f"{max_speed:g}; check the speed, and look for a stray coordinate"
            )
        self.max_speed = max_speed
        # More speed than crosses everything allows no more moves, but would blunt the learning.
        self.useful_speed = min(max_speed, extent / float(steps.min())) or max_speed
        self._times, self._positions = self.seconds / step, positions
        self._length = self.useful_speed * step
        self.steps = np.diff(self._times, prepend=-np.inf, append=np.inf)  # before each snapshot
        self.steps[self.steps > LONGEST_STEP] = np.inf

    def __len__(self) -> int:
        return len(self.sizes)

    def points(self, first: int, stop: int) -> IntArray:
        """The points of snapshots `first` to `stop` - 1, as far as these exist."""
        return np.arange(self.starts[max(first, 0)], self.starts[min(stop, len(self))])

    def graph(self, points: IntArray) -> Graph:
        """The ascending `points`, as yet without moves."""
        snapshots = np.searchsorted(self.starts, points, side="right") - 1
        until = np.where(snapshots < snapshots[-1], self.steps[snapshots + 1], np.inf)
        positions = (self._positions[points] - self._positions[points[0]]) / self._length
        settled, none = np.zeros(len(points), dtype=bool), np.zeros(0, dtype=np.int64)
        times, since = self._times[snapshots], self.steps[snapshots]
        return Graph(snapshots, times, positions, since, until, settled, none, none)


class Reach:
    """Which of `heads` each of `tails` can get to at top speed, `ahead` snapshots later.

    Dividing positions by the step makes every radius 1, and the snapshot as a third coordinate
    keeps the steps apart, so one tree serves them all.
    """

    def __init__(self, graph: Graph, tails: IntArray, heads: IntArray, ahead: int = 1) -> None:
        snapshots = graph.snapshots - graph.snapshots[0] + ahead
        times = np.full(snapshots[-1] + 1 + ahead, np.nan)
        times[snapshots] = graph.times
        steps = np.nan_to_num(times[ahead:] - times[:-ahead], nan=np.inf)
        self._tails = tails[steps[snapshots[tails]] <= LONGEST_STEP]
        self._heads = heads[steps[snapshots[heads] - ahead] <= LONGEST_STEP]
        self._trees = [
            cKDTree(
                np.column_stack([graph.positions[points] / steps[levels, None], 3.0 * levels]),
                balanced_tree=False,
            )
            for points, levels in (
                (self._tails, snapshots[self._tails]),
                (self._heads, snapshots[self._heads] - ahead),
            )
        ]

    def moves(self) -> tuple[IntArray, IntArray]:
        """Sources and targets."""
        pairs = self._trees[0].sparse_distance_matrix(self._trees[1], _REACH, output_type="ndarray")
        return self._tails[pairs["i"]], self._heads[pairs["j"]]

    def block_sizes(self, asked: BoolArray, share_of_speed: float = 1.0) -> IntArray:
        """Moves in times moves out, each at least 1, of the graph's points that are `asked`."""
        sizes = np.ones(len(asked), dtype=np.int64)
        sides = zip((self._tails, self._heads), self._trees, self._trees[::-1], strict=True)
        for points, own, other in sides:
            places, radius = own.data[asked[points]], _REACH * share_of_speed
            moves = other.query_ball_point(places, radius, return_length=True)
            sizes[points[asked[points]]] *= np.maximum(moves, 1)
        return sizes[asked]
