import io

import numpy as np

from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.runs.track_tables import FinalTable


def trajectory(number, start, count):
    zeros = np.zeros(count, dtype=np.int64)
    stamps = (start + np.arange(count)) * 10**9
    return Trajectory(number, "map", stamps, np.zeros((count, 4)), zeros, zeros, zeros, zeros == 0)


def test_rows_leave_in_time_order_while_the_run_goes_on():
    rng, file = np.random.default_rng(0), io.StringIO()
    table, expected = FinalTable(file), []
    for now in range(1000):
        count = int(rng.integers(1, 100))
        table.add(trajectory(now, now - count, count))
        expected += [(t, now) for t in range(now - count, now)]
        table.release((now - 100) * 10**9)
    assert file.getvalue().count("\n") > 0.8 * len(expected)
    table.flush()
    rows = [line.split(",") for line in file.getvalue().splitlines()[1:]]
    assert [(float(row[0]), int(row[1])) for row in rows] == sorted(expected)
