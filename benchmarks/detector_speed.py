"""The laser front end alone, on decoded scans, beside the first release."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks._released import RELEASE, ROOT, environment_of, released
from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.base.readings import Scan
from trackflow_ros.runs.source import Event, Recording, open_source
from trackflow_ros.simulation import concourse

BEAMS = 1081
TURNS = 2
REAL = {
    "fixed, furnished room": ("real/room_cc/bag.mcap.zstd", ()),
    "moving, no odometry": ("data/leg_tracker/negative_2.bag", ("/left_scan",)),
}


def resampled(scan: Scan) -> Scan:
    count = len(scan.ranges)
    ranges = scan.ranges[np.arange(BEAMS) * count // BEAMS]
    step, delay = scan.angle_increment * count / BEAMS, scan.time_increment * count / BEAMS
    return replace(scan, ranges=ranges, angle_increment=step, time_increment=delay)


def loads() -> Iterator[tuple[str, list[tuple[str, Event]]]]:
    station = concourse(duration=8)
    yield "station", [*(("", each) for each in station.transforms()), *station.scans()]
    for name, (path, topics) in REAL.items() if have_recordings() else ():
        with open_source(Recording(SHARED / path, topics)) as source:
            scans = [pair for pair in source.events if isinstance(pair[1], Scan)][:400]
        yield f"{name}, {BEAMS} beams", [(topic, resampled(scan)) for topic, scan in scans]


def timed(tree: Path, events: Path) -> float:
    command = [sys.executable, ROOT / "benchmarks" / "_detector_timing.py", events]
    done = subprocess.run(command, env=environment_of(tree), check=True, capture_output=True)
    return float(done.stdout)


def rows() -> Iterator[tuple[str, ...]]:
    with released() as old:
        for name, events in loads():
            (file := old / "events.pickle").write_bytes(pickle.dumps(events))
            turns = [(timed(ROOT, file), timed(old, file)) for _ in range(TURNS)]
            now, then = map(min, zip(*turns, strict=True))
            yield name, f"{now:.2f}", f"{then:.2f}", f"{then / now:.1f}x"


def main() -> None:
    print_table("Detector speed", ("Load", "ms a scan", RELEASE, "Faster"), rows())
