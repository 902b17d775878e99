"""The files that nodes keep: the trajectory log and the note of used ids."""

import resource
import signal

import numpy as np
import pytest

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.nodes.id_ledger import IdLedger
from trackflow_ros.nodes.trajectory_log import TrajectoryLog
from trackflow_ros.recordings import read_table


def walk(identity, rows=5):
    steps = np.arange(rows)
    return Trajectory(
        identity, "map", steps * 10**8, np.ones((rows, 4)), steps, steps * 0, steps, steps >= 0
    )


def test_a_file_that_is_no_log_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "notes.csv"
    path.write_text("shopping list")
    with pytest.raises(InputError, match="not a trajectory log"):
        TrajectoryLog(path)
    assert path.read_text() == "shopping list"


def test_a_log_that_was_moved_away_starts_afresh(tmp_path):
    log = TrajectoryLog(tmp_path / "log.csv")
    log.write([walk(1)])
    (tmp_path / "log.csv").rename(tmp_path / "monday.csv")
    log.write([walk(2)])
    assert set(read_table(tmp_path / "monday.csv").ids) == {1}
    assert set(read_table(tmp_path / "log.csv").ids) == {2}


def test_a_write_that_does_not_fit_is_reported_and_leaves_no_half_trajectory(tmp_path):
    log = TrajectoryLog(tmp_path / "log.csv")
    log.write([walk(1)])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        written = log.write([walk(2, rows=500)])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert not written
    assert "log.csv" in log.problem
    assert log.write([walk(3)])
    assert set(read_table(tmp_path / "log.csv").ids) == {1, 3}


@pytest.mark.parametrize(("next_id", "group_id"), [(2, 0), (10_002, 0), (5, 70_000)])
def test_a_second_ledger_starts_above_all_that_the_first_covered(tmp_path, next_id, group_id):
    first = IdLedger(tmp_path / "ids")
    assert first.next_id == 1
    first.cover(next_id, np.array([group_id]))
    assert IdLedger(tmp_path / "ids").next_id >= max(next_id, group_id + 1)


def test_a_damaged_ledger_is_refused(tmp_path):
    (tmp_path / "ids").write_text("{")
    with pytest.raises(InputError, match="remove it"):
        IdLedger(tmp_path / "ids")


def test_a_log_of_the_first_release_goes_on_with_its_columns(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("t,id,x,y,vx,vy,group,seen,tag\n0.0,1,1.000,1.000,0.000,0.000,0,1,\n")
    assert TrajectoryLog(path).write([walk(2)])
    assert {line.count(",") for line in path.read_text().splitlines()} == {8}
    assert set(read_table(path).ids) == {1, 2}
