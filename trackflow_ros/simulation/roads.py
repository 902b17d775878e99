"""The road traffic of Vyahhi and others: shortest ways between random junctions of a map."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.base.text import read_text
from trackflow_ros.numerics.components import component_labels

_SPEED_CHANGE = 0.1  # of the top speed, at most, from one step to the next
_SIDE = 10_000.0
_JUNCTIONS_A_SIDE = 50
_SHARE_OF_STREETS = 0.5  # beyond those that keep the map connected


@dataclass(frozen=True, eq=False)
class RoadMap:
    """Straight two-way roads between junctions."""

    junctions: FloatArray  # (n, 2)
    roads: IntArray  # (m, 2) indices of junctions

    @classmethod
    def read(cls, nodes: Path, edges: Path) -> "RoadMap":
        """From lines `id x y` and lines `id from to`; further columns are ignored."""
        junctions, roads = _numbers(nodes, "id x y"), _numbers(edges, "id from to")[:, 1:]
        known = np.isin(roads, junctions[:, 0])
        if not known.all():
            raise InputError(f"{edges} names junction {roads[~known][0]:g}, which {nodes} lacks")
        junctions = junctions[np.argsort(junctions[:, 0])]
        return cls(junctions[:, 1:], np.searchsorted(junctions[:, 0], roads))

    @classmethod
    def generated(cls, seed: int = 0) -> "RoadMap":
        """A town 10,000 wide: a crooked grid with streets missing."""
        rng = np.random.default_rng(seed)
        grid = np.arange(_JUNCTIONS_A_SIDE**2).reshape(_JUNCTIONS_A_SIDE, -1)
        places = np.indices(grid.shape).reshape(2, -1).T + rng.uniform(0.2, 0.8, (grid.size, 2))
        starts = np.concatenate([grid[:-1], grid.T[:-1]]).ravel()
        ends = np.concatenate([grid[1:], grid.T[1:]]).ravel()
        lots = csr_matrix((1 + rng.random(len(starts)), (starts, ends)), (grid.size, grid.size))
        tree = np.column_stack(minimum_spanning_tree(lots).nonzero())
        others = np.column_stack([starts, ends])[rng.random(len(starts)) < _SHARE_OF_STREETS]
        return cls(places * _SIDE / _JUNCTIONS_A_SIDE, np.concatenate([tree, others]))


def road_traffic(
    road_map: RoadMap | None = None,
    objects: int = 100,
    steps: int = 1000,
    max_speed: float = 40.0,
    seed: int = 0,
) -> Table:
    """Every object's position at each whole second, in random order within the second."""
    if not 0 < max_speed < np.inf:
        raise InputError(f"the top speed must be above 0, not {max_speed!r}")
    rng = np.random.default_rng(seed)
    router = _Router(road_map or RoadMap.generated(seed))
    if max_speed > router.extent:
        raise InputError(f"at {max_speed:g} a step, one step crosses the whole map; go slower")
    speeds = rng.uniform(-_SPEED_CHANGE, _SPEED_CHANGE, (steps, objects)) * max_speed
    speeds[0] = rng.uniform(0, max_speed, objects)
    for step in range(1, steps):
        speeds[step] = np.clip(speeds[step - 1] + speeds[step], 0, max_speed)
    travelled = speeds.cumsum(axis=0) - speeds
    positions = np.stack([router.drive(distances, rng) for distances in travelled.T], axis=1)
    order = rng.random((steps, objects)).argsort(axis=1)
    shuffled = np.take_along_axis(positions, order[..., None], axis=1).reshape(-1, 2)
    return Table(np.repeat(np.arange(steps) * SECOND, objects), shuffled, order.ravel() + 1)


class _Router:
    """Drives about the largest connected part of a map."""

    def __init__(self, road_map: RoadMap) -> None:
        self._junctions = junctions = road_map.junctions
        starts, ends = np.unique(np.sort(road_map.roads, axis=1), axis=0).T
        lengths = np.hypot(*(junctions[starts] - junctions[ends]).T)
        labels = component_labels(len(junctions), starts, ends)
        self._served = np.flatnonzero(labels == np.bincount(labels).argmax())
        self.extent = float(np.hypot(*np.ptp(junctions[self._served], axis=0)))
        # A sparse matrix would take a road of length zero for no road.
        one_way = csr_matrix((lengths + 1e-12, (starts, ends)), (len(junctions), len(junctions)))
        self._lengths = one_way + one_way.T

    def drive(self, distances: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Where one object is after each of the ascending `distances`."""
        route, length = [rng.choice(self._served)], 0.0
        while length <= distances[-1]:
            goal = rng.choice(self._served)
            remaining, onward = dijkstra(self._lengths, indices=goal, return_predecessors=True)
            length += remaining[route[-1]]
            while route[-1] != goal:
                route.append(onward[route[-1]])
        corners = self._junctions[route]
        along = np.append(0.0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
        return np.column_stack([np.interp(distances, along, axis) for axis in corners.T])


def _numbers(path: Path, form: str) -> FloatArray:
    """The first three numbers of each line. The first line may be a header."""
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        try:
            row = [float(cell) for cell in line.replace(",", " ").split()[:3]]
        except ValueError:
            row = []
        if len(row) == 3 and np.isfinite(row).all():
            rows.append(row)
        elif line.strip() and number > 1:
            raise InputError(f"{path}, line {number}: expected `{form}`, found {line[:60]!r}")
    if not rows:
        raise InputError(f"{path} has no lines of the form `{form}`")
    return np.array(rows)
