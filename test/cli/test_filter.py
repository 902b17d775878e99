import numpy as np
import pytest
from click.testing import CliRunner

from test.support.groups import sample_groups
from trackflow_ros.cli.main import trackflow

SAMPLE = sample_groups(groups=2, size=4, steps=40, alpha=0.8, q=0.05, noise=0.5)
HIDDEN = (SAMPLE.observations.ids == 1) & (abs(SAMPLE.observations.times - 25) < 5)


def run(folder, lines, *options):
    (folder / "in.csv").write_text("\n".join(lines))
    arguments = ["filter", str(folder / "in.csv"), "--out", str(folder / "out.csv"), "--overwrite"]
    return CliRunner().invoke(trackflow, [*arguments, *options])


def written(folder):
    return np.genfromtxt(folder / "out.csv", delimiter=",", names=True).reshape(-1)


def hidden_error(folder, *options, group_column=True):
    observations = SAMPLE.observations
    columns = observations.times, observations.ids, observations.positions, SAMPLE.groups, HIDDEN
    lines = [
        f"{t},{id_},,," if hidden else f"{t},{id_},{x},{y},{group}"
        for t, id_, (x, y), group, hidden in zip(*columns, strict=True)
    ]
    header = "t,id,x,y," + ("group" if group_column else "remark")
    result = run(folder, [header, *lines], "--noise", "0.5", *options)
    assert result.exit_code == 0, result.output
    table = written(folder)
    assert table.dtype.names[:8] == ("t", "id", "x", "y", "vx", "vy", "group", "sigma")
    assert table["sigma"][HIDDEN].mean() > np.median(table["sigma"])
    return np.mean((np.column_stack([table["x"], table["y"]]) - SAMPLE.truth)[HIDDEN] ** 2)


def test_every_group_model_beats_the_independent_one_on_empty_rows(tmp_path):
    independent = hidden_error(tmp_path, "--model", "independent")
    for model in ("group", "exact", "joint"):
        assert 10 * hidden_error(tmp_path, "--model", model) < independent


@pytest.mark.parametrize("options", [[], ["--clusters", "2"]])
def test_groups_are_found_without_a_column(tmp_path, options):
    assert hidden_error(tmp_path, "--smooth", *options, group_column=False) < 0.5
    assert len(set(zip(written(tmp_path)["group"], SAMPLE.groups, strict=True))) == 2


def test_degrees_come_back_as_degrees_and_a_noise_column_weighs_each_row(tmp_path):
    lines = [f"{t},7,{48 + 1e-5 * t},11,2" for t in range(30)]
    lines[20] = "20,7,48.01,11,5000"
    assert run(tmp_path, ["time,id,lat,lon,accuracy", *lines]).exit_code == 0
    table = written(tmp_path)
    np.testing.assert_allclose(table["latitude"], 48 + 1e-5 * np.arange(30), atol=1e-5)
    assert table["vy"][-1] == pytest.approx(1.11, abs=0.02)


@pytest.mark.parametrize("options", [[], ["--smooth", "--model", "exact"], ["--groups", "kmeans"]])
@pytest.mark.parametrize(
    "rows",
    [
        ["0,1,3,4"],
        ["0,1,3,4", "0,1,3,4", "0,1,3,4", "0,2,3,4"],
        ["0,1,,", "1,1,3,4", "1,2,,", "1e6,1,3,4"],
        [f"{t},{id_},3,4" for t in range(8) for id_ in (1, 2)],
    ],
)
def test_tiny_and_odd_tables_give_a_row_for_each_row(tmp_path, rows, options):
    result = run(tmp_path, ["t,id,x,y", *rows], "--noise", "0.1", *options)
    assert result.exit_code == 0, result.output
    table = written(tmp_path)
    assert len(table) == len(rows)
    np.testing.assert_allclose(table["x"][table["id"] == 1], 3)


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        ("0,1,3,4", "", "give --noise"),
        ("0,1,3,4", "--noise 0", "above 0"),
        ("0,1,3,4", "--noise nan", "above 0"),
        ("0,1,,", "--noise 1", "no position"),
        ("0,1,3,4", "--noise 1 --groups column", "no `group` column"),
        ("0,1,3,4", "--noise 1 --groups find --clusters 2", "--clusters with --groups kmeans"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(tmp_path, row, options, cause):
    result = run(tmp_path, ["t,id,x,y", row], *options.split())
    assert (result.exit_code, cause in result.output) == (2, True), result.output
    assert not (tmp_path / "out.csv").exists()
