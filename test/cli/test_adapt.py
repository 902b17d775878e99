"""`trackflow adapt`, and the loading of what it writes."""

import numpy as np
import pytest
from click.testing import CliRunner

from test.support.rooms import Room, Walker, detect, legs, track
from trackflow_ros.base.errors import InputError
from trackflow_ros.cli.main import trackflow
from trackflow_ros.configuration import load_settings
from trackflow_ros.recordings import BagWriter

FURNITURE = 2 - 3j  # a stand with a person's legs


def room(route):
    return Room([Walker(route)] if route else [], extra=lambda time: ([], legs(FURNITURE, 2.2)))


def adapted(folder, scans, *more):
    with BagWriter(folder / "bag") as bag:
        for scan in scans:
            bag.write_scan("/scan", scan)
    words = ["adapt", str(folder / "bag"), "--out", str(folder / "rig.npz"), *more]
    return CliRunner().invoke(trackflow, words)


def belief_in_furniture(scans, model):
    last = detect(scans, model=model, min_confidence=0.0)[0][-1]
    return last.confidences[np.abs(last.positions @ [1, 1j] - FURNITURE) < 0.3].sum()


def test_a_rigs_own_furniture_is_unlearned_and_its_walkers_are_kept(tmp_path):
    result = adapted(
        tmp_path, room([(6 * k, 6 * (k % 2) + (1 + k % 3) * 1j) for k in range(7)]).scans(36)
    )
    assert result.exit_code == 0, result.output
    assert "Learned from 36 s of scans" in result.output and "at 1 walkers" in result.output
    model, scans = str(tmp_path / "rig.npz"), room([(0, 5 - 1j), (4, 5 + 3j)]).scans(4)
    assert belief_in_furniture(scans, model) < 0.5 < belief_in_furniture(scans, "")
    assert len(track(scans, load_settings(overrides=[f"detector.model={model}"]))[1]) == 1


@pytest.mark.parametrize(
    ("route", "more", "cause"),
    [
        ([], [], "nobody in the recordings walks 2 m"),
        ([(0, 5 - 1j), (4, 5 + 3j)], [], "walkers are seen only"),
        ([], ["--preset", "vehicles"], "only the person model"),
    ],
)
def test_too_little_is_refused_with_the_cause(tmp_path, route, more, cause):
    result = adapted(tmp_path, room(route).scans(4), *more)
    assert result.exit_code == 2
    assert cause in result.output
    assert not (tmp_path / "rig.npz").exists()


def test_a_table_is_refused(tmp_path):
    (table := tmp_path / "points.csv").write_text("t,x,y\n0,1,1\n")
    result = CliRunner().invoke(
        trackflow, ["adapt", str(table), "--out", str(tmp_path / "rig.npz")]
    )
    assert result.exit_code == 2
    assert "no laser scan" in result.output


def test_a_model_that_is_missing_is_named():
    with pytest.raises(InputError, match=r"cannot read the model .*nowhere\.npz"):
        detect([], model="nowhere.npz")
