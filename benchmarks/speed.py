"""The core's speed: beside other trackers, as the crowd grows, and on a station's scans."""

import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks._peers import track_with
from benchmarks._scenes import scene, track
from benchmarks._support import have_recordings, print_table
from trackflow_ros.base.detections import Detections
from trackflow_ros.simulation import concourse

# Long enough for the associator's window to fill, so that making trajectories final is counted.
DURATION = 40.0  # s
STATION_DURATION = 60  # s
SLOW_CYCLES = 30  # Stone Soup takes seconds for each at 200 people
TURNS = 3
WARM_UP = 10  # cycles before a peer has started its tracks


def crowd(people: int) -> list[Detections]:
    hall = concourse(people, DURATION, rate=10, keep_density=True)
    return list(hall.detections(clutter=people / 200))


def per_cycle(cycles: list[Detections]) -> float:
    return float(track(cycles).seconds.sum() / len(cycles))


def beside_peers() -> Iterator[list[object]]:
    """Each side's best of a few turns, since a shared machine's speed drifts."""
    hall = crowd(200)
    runs = [("students03", scene("students03")[0])] if have_recordings() else []
    for name, cycles in [*runs, ("200 people", hall)]:
        turns = [(per_cycle(cycles), track_with("Norfair", cycles)[1].mean()) for _ in range(TURNS)]
        ours, norfair = map(min, zip(*turns, strict=True))
        yield [name, f"{1000 * ours:.2f}", "Norfair", f"{norfair / ours:.2f}x"]
    stone_soup = track_with("Stone Soup", hall[:SLOW_CYCLES])[1][WARM_UP:].mean()
    yield [name, f"{1000 * ours:.2f}", "Stone Soup", f"{stone_soup / ours:.0f}x"]


def station() -> list[object]:
    """Processor time of the whole command: start-up, reading, tables, picture and report."""
    trackflow = [sys.executable, "-m", "trackflow_ros.cli"]
    with TemporaryDirectory() as folder:
        hall, results = Path(folder, "hall"), Path(folder, "results")
        simulate = ["simulate", "concourse", "--duration", str(STATION_DURATION), "--out", hall]
        subprocess.run([*trackflow, *simulate], check=True, capture_output=True)
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [*trackflow, "track", hall / "bag", "--out", results]
        subprocess.run(command, check=True, capture_output=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return [f"{STATION_DURATION} s", f"{STATION_DURATION / seconds:.2f}x"]


def main() -> None:
    header = ["Detections", "ms a cycle", "Peer", "Faster than the peer"]
    print_table("Tracker and associator", header, beside_peers())
    growth = per_cycle(crowd(2000)) / per_cycle(crowd(200))
    print_table(
        "At equal density", ["People", "Cost of a cycle"], [["2,000 / 200", f"{growth:.1f}x"]]
    )
    print_table("trackflow track on the station", ["Data", "Faster than real time"], [station()])
