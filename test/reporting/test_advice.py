import re
from dataclasses import replace
from pathlib import Path

import pytest

from trackflow_ros.configuration import load_settings, parameters_of
from trackflow_ros.reporting.capture.archive import Capture
from trackflow_ros.reporting.report import advice as source
from trackflow_ros.reporting.report.advice import advice


@pytest.fixture
def recording(demo_run):
    return Capture.load(demo_run / "recording.npz")


def test_a_sound_run_gets_no_advice(recording):
    assert advice(recording, {}, None) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"totals": {}, "sensors": {"/scan": 0.0}}, "Nothing was detected"),
        ({"totals": {}}, "No detections lasted"),
        ({"totals": {"tracks": 10, "doubtful_tracks": 6}}, "6 of 10 tracks are brief"),
    ],
)
def test_a_symptom_is_named(recording, changes, words):
    (sentence,) = advice(replace(recording, **changes), {}, None)
    assert words in sentence


def test_a_scanner_that_fell_silent_is_named(recording):
    health = {"rate_hz": 10, "longest_gap_s": 3.0, "returns_percent": 80}
    (sentence,) = advice(recording, {"sensors": {"/rear": health}}, None)
    assert sentence.startswith("/rear was silent for up to 3.0 s")


def test_every_setting_that_is_advised_exists():
    named = set(re.findall(r"`(\w+\.\w+)`", Path(source.__file__).read_text()))
    assert named and named <= set(parameters_of(load_settings()))
