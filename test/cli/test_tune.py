import re

import pytest

from test.support.walks import run, write_walk
from trackflow_ros.configuration import load_settings
from trackflow_ros.runs.tuning import Trial, best_of

pytest.importorskip("optuna", reason="the tune extra is not installed")


def tune(tmp_path, *options):
    return run("tune", "--on", *write_walk(tmp_path), "--out", tmp_path / "tuned.yaml", *options)


def test_poor_settings_are_mended_and_judged_on_data_left_out(tmp_path):
    poor = ["--set", "associator.min_evidence=200", "--set", "detector.max_range=7"]
    result = tune(tmp_path, *poor, "--trials", 4, "--jobs", 1)
    before, after = re.search(r"HOTA +(\S+) -> +(\S+) +not tuned on", result.output).groups()
    assert float(before) == 0
    assert float(after) > 80
    tuned = load_settings(files=[tmp_path / "tuned.yaml"])
    assert tuned.associator.min_evidence < 200
    assert tuned.detector.max_range == 7


@pytest.mark.parametrize(
    ("name", "message"),
    [("traker", "did you mean 'tracker'"), ("detector.include", "cannot be searched")],
)
def test_what_cannot_be_searched_is_refused(tmp_path, name, message):
    result = tune(tmp_path, "--search", name, "--jobs", 1)
    assert (result.exit_code, message in result.output) == (2, True)
    assert not (tmp_path / "tuned.yaml").exists()


def test_truth_that_does_not_fit_a_check_is_refused_before_the_search(tmp_path):
    (tmp_path / "other.csv").write_text("t,id,x,y\n0.1,1,0,0\n0.2,1,0,0\n")
    check = ["--check", tmp_path / "seen.csv", tmp_path / "other.csv"]
    result = tune(tmp_path, *check, "--trials", 10**6, "--jobs", 1)
    assert (result.exit_code, "cannot score" in result.output) == (2, True)


def test_the_given_settings_stay_unless_the_search_clearly_beats_them():
    given, lucky, better = Trial(None, 90.0, True), Trial(None, 90.3, False), Trial(None, 91, False)
    assert best_of([given, lucky]) is given
    assert best_of([given, lucky, better]) is better
