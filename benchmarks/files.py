"""Bags in and results out: every public bag, a bag ten times longer, and the share of the files."""

import hashlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks._support import SHARED, have_recordings, print_table

TRACKFLOW = [sys.executable, "-m", "trackflow_ros.cli"]


class Cost(NamedTuple):
    seconds: float  # of processor time
    megabytes: float  # at the peak


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # First, as a child's peak memory starts from that of its parent.
        header = ["Bag (s)", "Processor (s)", "Less start-up, ratio", "Peak memory (MB)", "Ratio"]
        print_table("A bag ten times longer", header, longer_bags(folder))
        header = ["Work", "A second", "Share of a core at 3 times the station's rate"]
        print_table("Reading and writing", header, file_speeds(folder))
        if have_recordings():
            print_table("Every public bag", ["Outcome", "Bags"], every_bag(folder))


def cost_of(*arguments: object) -> Cost:
    command = [*TRACKFLOW, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"failed: {' '.join(command)}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def longer_bags(folder: Path) -> Iterator[list[object]]:
    costs = {}
    for duration in (3, 100, 1000):
        scene = folder / f"corner-{duration}"
        cost_of("simulate", "corner", "--duration", duration, "--out", scene)
        costs[duration] = cost_of("track", scene / "bag", "--out", scene / "run", "--jobs", 1)
    start_up, short = costs.pop(3), costs[100]
    for duration, (seconds, megabytes) in costs.items():
        ratio = (seconds - start_up.seconds) / (short.seconds - start_up.seconds)
        yield [duration, seconds, ratio, round(megabytes), f"{megabytes / short.megabytes:.2f}"]


def file_speeds(folder: Path) -> Iterator[list[object]]:
    """A station has 300 scans a second, and 7,500 rows a second in each of two tables."""
    import numpy as np

    from trackflow_ros.base.tracks import Tracks
    from trackflow_ros.recordings import choose_inputs, open_bag, read_inputs
    from trackflow_ros.runs.track_tables import LiveTable

    cost_of("simulate", "concourse", "--duration", 10, "--out", folder / "station")
    with open_bag(folder / "station/bag") as bag:
        inputs = choose_inputs(bag)
        began = time.process_time()
        rate = sum(1 for _ in read_inputs(bag, inputs)) / (time.process_time() - began)
    yield ["Scans of 361 beams read from MCAP", f"{rate:,.0f}", f"{3 * 300 / rate:.1%}"]

    states = np.random.default_rng(0).uniform(-30, 30, (1000, 200, 4))
    cycles = [Tracks.of(10**18 + n * 26_666_667, np.arange(200), s) for n, s in enumerate(states)]
    table, began = LiveTable(io.StringIO()), time.process_time()
    for tracks in cycles:
        table.add(tracks)
    rate = 200 * len(cycles) / (time.process_time() - began)
    yield ["Rows written as CSV", f"{rate:,.0f}", f"{3 * 2 * 7500 / rate:.1%}"]


def every_bag(folder: Path) -> Iterator[list[object]]:
    data = SHARED / "data"
    folders = (metadata.parent for metadata in data.rglob("metadata.yaml"))
    bags = sorted([*data.rglob("*.bag"), *data.rglob("*.bag.zip"), *folders])
    before = fingerprint(data)
    command = [*TRACKFLOW, "track", *map(str, bags), "--out", str(folder / "all")]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    summaries = [json.loads(path.read_text()) for path in folder.glob("all/*/summary.json")]
    failures = [
        line.split(": failed: ")[1] for line in result.stdout.splitlines() if ": failed: " in line
    ]
    crashes = [failure for failure in failures if "run this input alone" in failure]
    yield ["Given", len(bags)]
    yield ["Tracked", len(summaries)]
    yield ["Refused with cause and remedy", len(failures) - len(crashes)]
    yield ["Crashed", len(crashes)]
    yield ["Files changed", len(before ^ fingerprint(data))]
    print("", *(f"- {failure.replace(f'{data}/', '')}" for failure in sorted(failures)), sep="\n")


def fingerprint(folder: Path) -> set[tuple[Path, str]]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {(path, hashlib.sha256(path.read_bytes()).hexdigest()) for path in files}
