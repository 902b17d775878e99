import json

import pytest
from click.testing import CliRunner

from trackflow_ros.cli.main import trackflow


@pytest.fixture
def query(tmp_path):
    """Ann walks along x at 1 m/s from t = 100 to 110; Bob goes the same way, but only until 103."""
    rows = [f"{100 + t},ann,{t},0" for t in range(11)] + [f"{100 + t},bob,{t},1" for t in range(4)]
    (tmp_path / "tracks.csv").write_text("\n".join(["t,id,x,y", *rows]))
    arguments = ["query", str(tmp_path / "tracks.csv"), "--region"]
    return lambda options: CliRunner().invoke(trackflow, arguments + options.split())


@pytest.mark.parametrize(
    ("options", "arrivals"),
    [
        ("1.5,-2,2.5,2", {"ann": 101.5, "bob": 101.5}),
        ("4.2,-2,4.9,2", {"ann": 104.2}),
        ("1.5,-2,2.5,2 --start 104", {}),
        ("11,-2,14,2", {}),
        ("11,-2,14,2 --start +0 --end +3", {"ann": 111}),
        ("4,-2,7,3 --now 102 --end +4", {"ann": 104, "bob": 104}),
        ("4,-2,7,3 --now 100 --end +9", {}),
        ("1.5,-2,2.5,0 --threshold 0.6", {}),
    ],
)
def test_finds_who_was_or_will_be_inside(query, options, arrivals):
    matches = json.loads(query(options + " --json").stdout)
    assert {match["id"]: match["t"] for match in matches} == pytest.approx(arrivals, abs=0.02)


def test_prints_a_table(query):
    assert (
        query("0.5,0.5,9,9 --start 102 --end 102").stdout == "t,id,probability\n102.0,bob,1.000\n"
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("0,0,1", "four numbers"),
        ("1,0,0,1", "x_min (1) must be below"),
        ("0,0,1,1 --threshold 80", "at most 1"),
        ("0,0,1,1 --start 105 --end 102", "must run forwards"),
        ("0,0,1,1 --start 0 --end 5", "runs from 100.0 to 110.0"),
        ("0,0,1,1 --end soon", "--end must be seconds"),
        ("0,0,1,1 --end inf", "--end must be seconds"),
        ("0,0,1,1 --now 1e30", "--now must be seconds"),
        ("0,0,1,1 --noise -1", "--noise must be"),
    ],
)
def test_a_mistake_is_named(query, options, cause):
    result = query(options)
    assert (result.exit_code, cause in result.output) == (2, True)
