import json

import pytest
from click.testing import CliRunner

from trackflow_ros.cli.main import trackflow


def run(*arguments):
    return CliRunner().invoke(trackflow, ["eval", *map(str, arguments)])


@pytest.fixture
def tables(tmp_path):
    """One walker; the final tracks are right, and the live ones switch id half way."""
    for name, ids in (("truth", "aa"), ("tracks", "11"), ("live", "12")):
        rows = [f"{step / 10},{ids[step // 10]},{step / 10},0" for step in range(20)]
        (tmp_path / f"{name}.csv").write_text("\n".join(["t,id,x,y", *rows]))
    return tmp_path


def test_json_has_the_scores_by_name(tables):
    scores = json.loads(run(tables / "truth.csv", tables / "live.csv", "--json").stdout)
    assert (scores["idf1"], scores["switches"], scores["fragments_per_object"]) == (50, 1, 2)


def test_a_runs_folder_shows_final_and_live_side_by_side(tables):
    lines = [line.split() for line in run(tables / "truth.csv", tables).stdout.splitlines()]
    assert lines[0] == [str(tables / "tracks.csv"), str(tables / "live.csv")]
    assert ["IDF1", "100.0", "50.0"] in lines


def test_a_region_limits_the_score(tables):
    result = run(tables / "truth.csv", tables / "live.csv", "--region", "-1,-1,0.95,1", "--json")
    assert json.loads(result.stdout)["idf1"] == 100


@pytest.mark.parametrize(
    ("requirement", "code"),
    [("idf1=50", 0), ("IDF1>=51", 1), ("switches=1", 0), ("switches=0", 1), ("tracks<=1", 1)],
)
def test_a_missed_requirement_exits_1(tables, requirement, code):
    result = run(tables / "truth.csv", tables / "live.csv", "--require", requirement)
    assert result.exit_code == code
    assert ("failed:" in result.output) == bool(code)


def test_a_run_that_found_nobody_scores_0(tables):
    (tables / "none.csv").write_text("t,id,x,y\n")
    assert json.loads(run(tables / "truth.csv", tables / "none.csv", "--json").stdout)["hota"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--require", "idf=90"], "did you mean 'idf1'"),
        (["--require", "idf1"], "NAME=VALUE"),
        (["--match", "nan"], "match distance must be"),
        (["--region", "50,50,60,60"], "no row of the truth"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_a_mistake_gets_one_message_and_exit_2(tables, options, message):
    result = run(tables / "truth.csv", tables / "live.csv", *options)
    assert result.exit_code == 2
    assert message in result.output
    assert len(result.output.splitlines()) == 1
