"""The real walks of ../shared/data/pedestrians."""

import numpy as np

from benchmarks._support import SHARED
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.table import Table

SEQUENCES = {"seq_eth": 6, "zara01": 10, "students03": 10}  # video frames a sample
PERIOD = 4 * SECOND // 10


def pedestrians(name: str) -> Table:
    """Stamps are whole multiples of `PERIOD`."""
    rows = np.loadtxt(SHARED / "data" / "pedestrians" / name / "obsmat.txt")
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    stamps = rows[:, 0].astype(np.int64) // SEQUENCES[name] * PERIOD
    return Table(stamps, rows[:, [2, 4]], rows[:, 1].astype(np.int64))
