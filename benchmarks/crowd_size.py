"""What ten times the people cost the whole of `trackflow track`, at equal density."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks._command import Cost, run_trackflow
from benchmarks._support import print_table
from trackflow_ros.recordings import write_table
from trackflow_ros.simulation import concourse

# Long enough for the associator's window to fill, so that making trajectories final is counted.
SECONDS = 40.0


def cost_of(people: int, seconds: float, folder: Path) -> Cost:
    hall = concourse(people, seconds, rate=10, keep_density=True)
    cycles = list(hall.detections(clutter=people / 200))
    x, y = np.concatenate([each.positions for each in cycles]).T
    stamps = np.repeat([each.stamp for each in cycles], [len(each) for each in cycles])
    write_table(folder / f"{people}.csv", {"t": stamps, "x": x, "y": y})
    return run_trackflow("track", folder / f"{people}.csv", "--out", folder / str(people))


def main() -> None:
    run_trackflow("compile")
    with TemporaryDirectory(prefix="trackflow-") as folder:
        runs = ((10, 2.0), (200, SECONDS), (2000, SECONDS))
        costs = [cost_of(people, seconds, Path(folder)) for people, seconds in runs]
    start, few, many = (np.array([each.processor, each.peak]) for each in costs)
    print_table(
        f"{SECONDS:.0f} s of detections at 10 Hz",
        ["People", "Processor time (s)", "Peak memory (MB)"],
        [
            ["Start-up (10 people for 2 s)", *start],
            ["200", *few],
            ["2,000", *many],
            ["2,000 over 200", *(many / few)],
            ["The same, less start-up", *((many - start) / (few - start))],
        ],
    )
