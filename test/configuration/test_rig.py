import pytest

from trackflow_ros.base.errors import InputError
from trackflow_ros.configuration.rig import Rig, Sensor, format_rig, read_rig


@pytest.mark.parametrize("frame", ["laser", "1", "no", "a:b", "#1", "läser"])
def test_a_written_rig_reads_back_whatever_its_frames_are_called(tmp_path, frame):
    other = Sensor("/b", f"{frame} b 1.5 -2 0 3.141593 0 0.25", {}, -0.125)
    rig = Rig((Sensor("/a"), other), frame)
    path = tmp_path / "rig.yaml"
    path.write_text(format_rig(rig, "two\nlines", {"/a": "one", "/b": "other"}), encoding="utf-8")
    assert read_rig(path) == rig


@pytest.mark.parametrize("offset", ["nan", "50ms", "[1]", "''", "1e30"])
def test_a_clock_offset_must_be_seconds(tmp_path, offset):
    (tmp_path / "rig.yaml").write_text(f"sensors: [{{topic: a, clock_offset: {offset}}}]")
    with pytest.raises(InputError, match="sensor 1: clock_offset must be a number of seconds"):
        read_rig(tmp_path / "rig.yaml")


def test_a_forgotten_dash_does_not_lose_a_sensor(tmp_path):
    (tmp_path / "rig.yaml").write_text("sensors:\n  - topic: /front\n    topic: /rear\n")
    with pytest.raises(InputError, match="line 3 gives 'topic' a second time"):
        read_rig(tmp_path / "rig.yaml")
