import numpy as np
import pytest

from test.support.walks import run
from trackflow_ros.base.table import Table
from trackflow_ros.base.track_rows import final_table
from trackflow_ros.configuration import load_settings
from trackflow_ros.evaluation import score
from trackflow_ros.recordings import read_table
from trackflow_ros.runs.stitch import stitch
from trackflow_ros.simulation import highway


def write_fragments(path, *fragments):
    """Each is (id, first tick, last tick, y, tag) of somebody who walks along x at 1 m/s."""
    lines = [
        f"{tick / 10},{name},{tick / 10},{y},{tag if tick == last else ''}"
        for name, first, last, y, tag in fragments
        for tick in range(first, last + 1)
    ]
    path.write_text("\n".join(["t,id,x,y,tag", *lines]))
    return path


def test_stitch_joins_fills_and_names_what_it_left_out(tmp_path):
    source = write_fragments(
        tmp_path / "in.csv", ("left", 0, 20, 0, ""), ("right", 40, 60, 0, ""), ("blip", 5, 5, 9, "")
    )
    result = run("stitch", source, "--out", tmp_path / "out.csv")
    assert "Joined 2 fragments into 1 trajectories" in result.output
    assert "blip" in result.output
    header, *lines = (tmp_path / "out.csv").read_text().splitlines()
    assert header == "t,id,x,y,vx,vy,group,seen,tag,fragment"
    assert [line.split(",")[-1] for line in lines] == ["left"] * 21 + [""] * 19 + ["right"] * 21
    table = read_table(tmp_path / "out.csv")
    assert table.positions[:, 0] == pytest.approx(np.arange(61) / 10, abs=0.01)


def test_a_tag_read_late_still_decides_the_link(tmp_path):
    source = write_fragments(tmp_path / "in.csv", ("a", 0, 20, 0, "x"), ("b", 30, 250, 0, "y"))
    assert "into 2 trajectories" in run("stitch", source, "--out", tmp_path / "out.csv").output


def test_a_table_without_ids_is_refused(tmp_path):
    (tmp_path / "in.csv").write_text("t,x,y\n0,1,2\n")
    result = run("stitch", tmp_path / "in.csv", "--out", tmp_path / "out.csv")
    assert result.exit_code == 2
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(("second", "lengths"), [((20, 60), [61]), ((10, 20), [31])])
def test_fragments_that_overlap_in_time_are_one_object(tmp_path, second, lengths):
    source = write_fragments(tmp_path / "in.csv", (1, 0, 30, 0, ""), (2, *second, 0.1, ""))
    assert [len(path.stamps) for path in stitch(read_table(source, need_ids=True))] == lengths


def test_a_companion_who_appears_alongside_is_somebody_else(tmp_path):
    source = write_fragments(tmp_path / "in.csv", (1, 0, 30, 0, ""), (2, 20, 60, 0.5, ""))
    assert len(stitch(read_table(source, need_ids=True))) == 2


def test_fragments_with_clocks_of_their_own_share_one_afterwards():
    ticks, ids = np.divmod(np.arange(240), 8)
    times = ticks / 10 + ids * 0.011
    table = Table((times * 1e9).round().astype(int), np.column_stack([times, 2 * ids]), ids)
    paths = stitch(table)
    assert [len(path.stamps) for path in paths] == [30] * 8
    for path in paths:
        assert path.states[:, 0] == pytest.approx(path.stamps / 1e9, abs=0.01)


def test_a_short_highway_comes_out_whole():
    road = highway(vehicles=25, duration=40, seed=3)
    scores = score(road.truth, final_table(stitch(road.table, load_settings("vehicles"))), match=1)
    assert (scores.tracks, scores.switches) == (scores.objects, 0)
