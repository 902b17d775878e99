"""The memory of `trackflow track` over hours of the station. `HOURS=8` sets how many.

An hour needs about 5 GB of the temporary folder, for the bag and the two tables.
"""

import os
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks._command import megabytes, run_trackflow
from benchmarks._support import print_table
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.recordings import BagWriter
from trackflow_ros.simulation import concourse
from trackflow_ros.simulation.scene import START

HOURS = float(os.environ.get("HOURS", "0.5"))
LOOP = 60  # s of simulation; at each repeat all 200 people are new, so ids pile up quickly
PARTS = 8


def write_bag(path: Path, loops: int) -> None:
    scene = concourse(duration=LOOP)
    scans = list(scene.scans())
    with BagWriter(path) as bag:
        bag.write_transforms(scene.transforms())
        for loop in range(loops):
            for topic, scan in scans:
                bag.write_scan(topic, replace(scan, stamp=scan.stamp + loop * LOOP * SECOND))


def seconds_tracked(folder: Path) -> float:
    """By the last whole row of the live table that is being written."""
    for table in folder.rglob("live.csv"):
        with table.open("rb") as file:
            if file.seek(0, os.SEEK_END) > 1000:
                file.seek(-500, os.SEEK_END)
                return float(file.read().splitlines()[1].split(b",")[0]) - START / SECOND
    return 0.0


def main() -> None:
    loops, samples = max(1, round(HOURS * 3600 / LOOP)), []
    run_trackflow("compile")
    with TemporaryDirectory(prefix="trackflow-") as name:
        folder = Path(name)

        def watch(process: subprocess.Popen[bytes]) -> None:
            with suppress(OSError):  # the table is moved into place at the end
                samples.append((seconds_tracked(folder), megabytes(process)))

        write_bag(folder / "bag", loops)
        cost = run_trackflow(
            "track", folder / "bag", "--out", folder / "out", "--jobs", 1, watch=watch
        )
    times, sizes = np.array(samples).T
    tracking = times < loops * LOOP - 2  # what comes after is the report
    parts = (PARTS * times / (loops * LOOP)).astype(int)
    print_table(
        f"{loops * LOOP / 60:.0f} minutes of the station, in {cost.processor:.0f} s of one core",
        ["Up to minute", "Most resident memory (MB)"],
        [
            *(
                [(part + 1) * loops * LOOP / 60 / PARTS, sizes[tracking & (parts == part)].max()]
                for part in range(PARTS)
            ),
            ["Writing the report", cost.peak],
        ],
    )
