"""A table of two people who walk side by side, and the command line in this process."""

import numpy as np
from click.testing import CliRunner

from trackflow_ros.cli.main import trackflow
from trackflow_ros.recordings import write_table


def write_walk(folder, cycles=40):
    """Writes seen.csv and truth.csv, and returns their paths."""
    steps, ids = np.repeat(np.arange(cycles), 2), np.tile([1, 2], cycles)
    stamps, x, y = 1_700_000_000 * 10**9 + steps * 10**8, 0.12 * steps, 3.0 * ids
    noise = np.random.default_rng(0).normal(0, 0.05, (2, len(ids)))
    write_table(folder / "seen.csv", {"t": stamps, "x": x + noise[0], "y": y + noise[1]})
    write_table(folder / "truth.csv", {"t": stamps, "id": ids, "x": x, "y": y})
    return folder / "seen.csv", folder / "truth.csv"


def run(*arguments):
    return CliRunner().invoke(trackflow, list(map(str, arguments)), catch_exceptions=False)
