"""The tracker's and the associator's speed beside other trackers: a cycle, and a whole process."""

import resource
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks._peers import track_with
from benchmarks._scenes import scene, track
from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.base.detections import Detections
from trackflow_ros.simulation import concourse

# Long enough for the associator's window to fill, so that making trajectories final is counted.
DURATION = 40.0  # s
SLOW_CYCLES = 30  # Stone Soup takes long for each at 200 people
TURNS = 3
WARM_UP = 10  # cycles before a peer has started its tracks


def crowd(people: int) -> list[Detections]:
    hall = concourse(people, DURATION, rate=10, keep_density=True)
    return list(hall.detections(clutter=people / 200))


def per_cycle(cycles: list[Detections]) -> float:
    return float(track(cycles).seconds.sum() / len(cycles))


def children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def whole_command(table: Path) -> float:
    """Processor time of `trackflow track`: start-up, reading, tracking and all that it writes."""
    with TemporaryDirectory() as folder:
        before = children_seconds()
        command = [sys.executable, "-m", "trackflow_ros.cli", "track", str(table), "--out", folder]
        subprocess.run(command, check=True, capture_output=True)
        return children_seconds() - before


def norfair(cycles: Sequence[Detections]) -> tuple[float, float]:
    """Processor time of a cycle, and of its whole process, which reads and writes arrays only."""
    before = children_seconds()
    return float(track_with("Norfair", cycles)[1].mean()), children_seconds() - before


def _row(what: str, peer: str, ours: float, theirs: float) -> list[object]:
    return [what, f"{1000 * ours:.2f}", peer, f"{1000 * theirs:.2f}", f"{theirs / ours:.2f}x"]


def beside_peers() -> Iterator[list[object]]:
    """Each side's best of a few turns, since a shared machine's speed drifts."""
    if have_recordings():
        cycles, table = scene("students03")[0], SHARED / "scenes/students03/detections.csv"
        turns = [(per_cycle(cycles), whole_command(table), *norfair(cycles)) for _ in range(TURNS)]
        cycle, whole, their_cycle, their_whole = map(min, zip(*turns, strict=True))
        yield _row("students03, a cycle", "Norfair", cycle, their_cycle)
        yield _row("students03, whole process", "Norfair", whole, their_whole)
    hall = crowd(200)
    pairs = [(per_cycle(hall), norfair(hall)[0]) for _ in range(TURNS)]
    cycle, their_cycle = map(min, zip(*pairs, strict=True))
    yield _row("200 people, a cycle", "Norfair", cycle, their_cycle)
    stone_soup = track_with("Stone Soup", hall[:SLOW_CYCLES])[1][WARM_UP:].mean()
    yield _row("200 people, a cycle", "Stone Soup", cycle, stone_soup)


def main() -> None:
    header = ["Measure", "Trackflow, ms", "Peer", "Its ms", "Faster than the peer"]
    print_table("Beside other trackers", header, beside_peers())
