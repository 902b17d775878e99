import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from test.support.bags import fingerprint
from test.support.rigs import FACING, START, loops, scans, to_and_fro
from test.support.walks import run
from trackflow_ros.base.arrays import SECOND, as_points
from trackflow_ros.calibration.adjustment import Mount
from trackflow_ros.configuration.rig import read_rig
from trackflow_ros.recordings import BagWriter, read_table

HANGING = replace(FACING, upside_down=True, clock_offset=0.45)
OUTWARDS = Mount(0.5 + 0j, math.pi)  # it faces a wall


def write_bag(path, mounts, walk=loops, seconds=20):
    """Each scan is recorded when it was taken, whatever its stamp says."""
    records = [
        (scan.stamp + round(mount.clock_offset * SECOND), f"/{name}/scan", scan)
        for number, (name, mount) in enumerate(mounts.items())
        for scan in scans(name, mount, walk, seconds, 0.03 * number)
    ]
    with BagWriter(path) as bag:
        for time, topic, scan in sorted(records, key=lambda record: record[:2]):
            bag.write_scan(topic, scan, time)
    return path


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rig")
    bag = write_bag(folder / "bag", {"a": Mount(), "b": HANGING})
    before = fingerprint(bag)
    result = run("calibrate", bag, "--out", folder / "rig.yaml", "--json")
    assert result.exit_code == 0, result.output
    assert fingerprint(bag) == before
    return bag, folder / "rig.yaml", json.loads(result.stdout)


def test_a_hanging_scanner_with_a_slow_clock_is_found(calibrated):
    _, rig, report = calibrated
    assert report["mounts"]["a_laser"] == [0] * 6
    x, y, z, *angles = report["mounts"]["b_laser"]
    assert (x, y, z) == pytest.approx((10, 1, 0), abs=0.03)
    true = Rotation.from_euler("z", HANGING.yaw) * Rotation.from_euler("x", math.pi)
    assert (Rotation.from_euler("xyz", angles) * true.inv()).magnitude() < math.radians(0.3)
    assert report["clock_offsets"]["b_laser"] == pytest.approx(0.45, abs=0.02)
    assert 0 < report["uncertainties"]["b_laser"]["position"] < 0.05
    assert read_rig(rig).sensors[1].clock_offset == report["clock_offsets"]["b_laser"]
    assert rig.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_tracking_with_the_rig_file_sees_each_walker_once_and_options_win(calibrated, tmp_path):
    bag, rig, _ = calibrated
    hall = ["--static-tf", "hall", "a_laser", 100, 0, 0, 0, 0, 0, "--frame", "hall"]
    result = run("track", bag, "--rig", rig, *hall, "--out", tmp_path, "--no-report")
    assert result.exit_code == 0, result.output
    tracks = read_table(tmp_path / "tracks.csv", need_ids=True)
    errors = np.abs(loops((tracks.stamps - START) / SECOND) + 100 - as_points(tracks.positions))
    assert len(set(tracks.ids)) == 2
    assert np.percentile(errors.min(axis=0), 90) < 0.1


def test_a_version_1_rig_gives_track_its_preset_and_each_sensor_its_settings(calibrated, tmp_path):
    rig = tmp_path / "rig.yaml"
    sensor = "{topic: a/scan, detector: {exclude: ['-20 0, 20 0, 20 20, -20 20']}}"
    rig.write_text(f"version: 1\npreset: objects\nsensors: [{sensor}]")
    for more, shape in (([], "objects"), (["--preset", "people"], "people")):
        out = tmp_path / shape
        result = run("track", calibrated[0], "--rig", rig, "--out", out, "--no-report", *more)
        assert result.exit_code == 0, result.output
        summary = json.loads((out / "summary.json").read_text())
        assert (summary["settings"]["detector.shape"], [*summary["sensors"]]) == (
            shape,
            ["/a/scan"],
        )
        assert read_table(out / "tracks.csv").positions[:, 1].max() < 0.5


def test_a_wrong_mount_is_named_in_the_summary(tmp_path):
    bag = write_bag(tmp_path / "bag", {"a": Mount(), "b": FACING}, seconds=30)
    mount = ["--static-tf", "a_laser", "b_laser", 10, 1, 0, 0, 0, FACING.yaw - math.radians(2.5)]
    assert run("track", bag, *mount, "--out", tmp_path / "out", "--no-report").exit_code == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    (alarm,) = summary["drift"]
    assert alarm["sensor"] == "/b/scan"
    assert math.degrees(alarm["turn"]) == pytest.approx(2.5, abs=0.5)
    assert any("/b/scan has moved" in warning for warning in summary["warnings"])


def test_a_scanner_that_cannot_be_placed_is_left_out_and_the_others_are_kept(tmp_path):
    bag = write_bag(tmp_path / "bag", {"a": Mount(), "b": FACING, "c": OUTWARDS}, seconds=15)
    result = run("calibrate", bag, "--out", tmp_path / "rig.yaml", "--reference", "b_laser")
    assert result.exit_code == 2
    assert "c_laser cannot be placed: it saw nobody walk" in result.output
    rig = read_rig(tmp_path / "rig.yaml")
    assert (rig.frame, [each.topic for each in rig.sensors]) == ("b_laser", ["/b/scan", "/a/scan"])


def test_straight_walks_write_nothing(tmp_path):
    bag = write_bag(tmp_path / "bag", {"a": Mount(), "b": HANGING}, to_and_fro, 15)
    result = run("calibrate", bag, "--out", tmp_path / "rig.yaml")
    assert (result.exit_code, "mirror image" in result.output) == (2, True)
    assert list(tmp_path.iterdir()) == [bag]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--topic", "/a/scan"], "two or more scanners"),
        (["--topic", "/a/scan,/c/scan"], "has no topic /c/scan"),
        (["--reference", "b_lazer"], "did you mean 'b_laser'"),
    ],
)
def test_a_mistake_is_named(calibrated, tmp_path, more, cause):
    result = run("calibrate", calibrated[0], "--out", tmp_path / "rig.yaml", *more)
    assert (result.exit_code, cause in result.output) == (2, True), result.output


def test_an_earlier_rig_file_is_not_replaced_unasked(calibrated):
    bag, rig, _ = calibrated
    assert "--overwrite" in run("calibrate", bag, "--out", rig).output


def test_two_real_scanners_that_share_seconds_of_one_walk_are_refused(shared, tmp_path):
    bag = shared / "data" / "bags" / "two_hokuyo" / "scans_demo.bag"
    result = run("calibrate", bag, "--out", tmp_path / "rig.yaml")
    assert "rear_scanner cannot be placed: too little overlap" in result.output
