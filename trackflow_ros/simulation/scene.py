"""A crowd on a floor, as scanners, a detector or a tracker would see it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.base.table import Table
from trackflow_ros.simulation.crowd import STEP, People
from trackflow_ros.simulation.floor import Floor
from trackflow_ros.simulation.fragments import Fragments, cut
from trackflow_ros.simulation.scanner import Scanner

START = 1_700_000_000 * SECOND
FRAME = "map"


def clock(duration: float, rate: float) -> IntArray:
    """The stamps of a simulation, in whole microseconds."""
    microseconds = np.rint(np.arange(max(1, round(duration * rate))) * 1e6 / rate)
    return START + 1000 * microseconds.astype(np.int64)


def people_at(moments: list[People], stamp: int) -> People:
    seconds = (stamp - START) / SECOND
    step = min(int(seconds / STEP), len(moments) - 1)
    return moments[step].after(seconds - step * STEP)


def seen_paths(cycles: IntArray, moments: list[People], seen: BoolArray) -> Table:
    """Each person from first to last sight. `seen` has an entry for everybody at each moment."""
    stamps = np.repeat(cycles, [len(people.ids) for people in moments])
    ids, groups, positions, velocities = (
        np.concatenate([getattr(people, name) for people in moments])
        for name in ("ids", "groups", "positions", "velocities")
    )
    first = np.full(ids.max(initial=0) + 1, np.iinfo(np.int64).max)
    last = np.zeros_like(first)
    np.minimum.at(first, ids[seen], stamps[seen])
    np.maximum.at(last, ids[seen], stamps[seen])
    rows = (first[ids] <= stamps) & (stamps <= last[ids])
    return Table(stamps[rows], positions[rows], ids[rows], groups[rows], velocities[rows])


@dataclass(frozen=True, eq=False)
class Scene:
    """Each method gives the same result whenever it is called. Positions are in the frame `map`."""

    floor: Floor
    scanners: list[Scanner]
    moments: list[People]
    duration: float
    rate: float
    seed: int

    @property
    def stamps(self) -> IntArray:
        return clock(self.duration, self.rate)

    def transforms(self) -> list[Transform]:
        """The scanners' mounts."""
        return [scanner.mount(START, FRAME) for scanner in self.scanners]

    def scans(self) -> Iterator[tuple[str, Scan]]:
        """Topic and scan, in time order. The scanners fire in turn, as unsynchronised ones do."""
        rng = np.random.default_rng(self.seed)
        turn = 1000 * int(1e6 / self.rate / len(self.scanners))
        for cycle in self.stamps.tolist():
            for index, scanner in enumerate(self.scanners):
                stamp = cycle + index * turn
                yield scanner.topic, scanner.scan(stamp, people_at(self.moments, stamp).legs(), rng)

    def detections(
        self, noise: float = 0.07, missed: float = 0.05, clutter: float = 1.0
    ) -> Iterator[Detections]:
        """One set a cycle, without ray casting: walls and pillars hide people, other people do not.

        `noise` is in metres, `missed` a probability, `clutter` the false detections a cycle.
        """
        rng = np.random.default_rng(self.seed)
        corners = self.floor.walls.reshape(-1, 2)
        for stamp in self.stamps.tolist():
            positions = people_at(self.moments, stamp).positions
            found = rng.normal(positions[rng.random(len(positions)) >= missed], noise)
            false = rng.uniform(corners.min(axis=0), corners.max(axis=0), (rng.poisson(clutter), 2))
            points = rng.permutation(np.concatenate([found, false]))
            yield Detections.at(stamp, points[self._in_view(points)], frame=FRAME)

    def fragments(self, noise: float = 0.05) -> Fragments:
        """The true paths, cut wherever no scanner has a line of sight."""
        truth = self.truth()
        return cut(truth, [self._in_view(truth.positions)], noise, np.random.default_rng(self.seed))

    def truth(self) -> Table:
        """Each person from first to last line of sight, hidden stretches included."""
        moments = [people_at(self.moments, stamp) for stamp in self.stamps.tolist()]
        seen = self._in_view(np.concatenate([people.positions for people in moments]))
        return seen_paths(self.stamps, moments, seen)

    def _in_view(self, points: FloatArray) -> BoolArray:
        return np.logical_or.reduce([scanner.sees(points) for scanner in self.scanners])
