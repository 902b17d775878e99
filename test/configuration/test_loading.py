"""Settings files as people save them, and the order of preset, file and --set."""

import pytest

from trackflow_ros.base.errors import InputError
from trackflow_ros.configuration import format_parameter_file, load_settings, parameters_of

CLEAN = """/**:
  ros__parameters:
    tracker:
      gate: 3.5
      max_tracks: 200
    groups:
      enabled: false
      inference: exact
"""
OVERRIDES = [
    "tracker.gate=3.5",
    "tracker.max_tracks=200",
    "groups.enabled=false",
    "groups.inference=exact",
]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "code page": f"# Halle Süd\n{CLEAN}".encode("cp1252"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "code fence": f"```yaml\n{CLEAN}```\n",
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "quoted": CLEAN.replace("3.5", '"3.5"').replace("false", "'false'"),
    "other spellings": CLEAN.replace("3.5", "35e-1").replace("200", "2e2").replace("false", "No"),
    "decimal comma": CLEAN.replace("3.5", "3,5"),
    "capitals": CLEAN.upper(),
    "plain": "\n".join(line[4:] for line in CLEAN.splitlines()[2:]),
    "dotted": "\n".join(each.replace("=", ": ") for each in OVERRIDES),
    "empty section": CLEAN + "    detector:\n      # max_range: 5\n",
    "merged": "a: &a\n  ros__parameters: &b\n    tracker: {gate: 3.5, max_tracks: 200}\n"
    "/**:\n  ros__parameters:\n    <<: *b\n    groups: {enabled: off, inference: exact}",
    "one node beats all": "/hall/tracker:\n  ros__parameters:\n    tracker.gate: 3.5\n"
    + CLEAN.replace("3.5", "9"),
    "with other nodes": CLEAN + "    use_sim_time: true\namcl:\n  ros__parameters:\n    gate: 1",
}
REFUSALS = {
    "": "is empty",
    "just text": "line 1: expected `name: value`",
    CLEAN.replace("gate", "gaet"): "line 4: there is no setting 'tracker.gaet'.*'tracker.gate'",
    CLEAN.replace("tracker", "traker"): "line 4.*'tracker.gate'",
    "tracker:\n  ros__parameters:\n    gate: 3": "line 3.*did you mean 'tracker.gate'",
    CLEAN.replace("3.5", "350"): "line 4: tracker.gate must be from 1 to 20, not 350",
    CLEAN.replace("3.5", ""): "line 4: tracker.gate must be a finite number",
    CLEAN.replace("200", "2,000"): "line 5.*not '2,000'",
    CLEAN.replace("exact", "exakt"): "line 8.*one of approximate, exact",
    CLEAN.replace("max_tracks: 200", "gate: 5"): "lines 4 and 5: tracker.gate is set twice",
    CLEAN.replace("      gate", "\tgate"): "line 4: YAML takes no tabs",
    CLEAN.replace("gate: ", "gate:"): "line 5.*space after each colon",
    CLEAN.replace("ros__", "ros_"): "two underscores",
    "/**:\n  tracker:\n    gate: 3": "ros__parameters is missing",
    "a: &a\n  b: *a": "nested too deeply",
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "settings.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_settings(saved, form):
    assert load_settings(files=[saved(FORMS[form])]) == load_settings(overrides=OVERRIDES)


@pytest.mark.parametrize("text", REFUSALS, ids=REFUSALS.values())
def test_a_mistake_is_refused_with_line_and_cause(saved, text):
    with pytest.raises(InputError, match=REFUSALS[text]):
        load_settings(files=[saved(text)])


def test_set_beats_a_file_which_beats_the_preset(saved):
    settings = load_settings("vehicles", [saved(CLEAN)], ["tracker.gate:=5"])
    assert (settings.tracker.gate, settings.tracker.max_tracks) == (5.0, 200)
    assert settings.detector == load_settings("vehicles").detector != load_settings().detector


def test_parameters_that_are_not_used_are_named(saved, caplog):
    caplog.set_level("INFO")
    load_settings(files=[saved(CLEAN + "    frame: odom\n")])
    assert "unused here: frame" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "vehicle"}, "did you mean 'vehicles'"),
        ({"overrides": ["tracker.gate"]}, "stage.key=value"),
        ({"overrides": ["gate=3"]}, "did you mean 'tracker.gate'"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        load_settings(**options)


@pytest.mark.parametrize("preset", ["people", "vehicles", "objects"])
def test_a_written_file_gives_its_settings_under_any_preset(saved, preset):
    settings = load_settings(preset, overrides=["associator.entry_density=1e-9"])
    path = saved(format_parameter_file(parameters_of(settings)))
    assert load_settings("objects", [path]) == settings
