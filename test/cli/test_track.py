import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from test.support.bags import fingerprint
from test.support.walks import run, write_walk
from trackflow_ros.recordings import BagWriter, read_table
from trackflow_ros.simulation import demo

COMMAND = [sys.executable, "-m", "trackflow_ros.cli", "track"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A bag that lacks its mount, tracked with one given, and with all exports but films."""
    folder, scene = tmp_path_factory.mktemp("run"), demo(duration=10)
    with BagWriter(folder / "bag") as bag:
        for topic, scan in scene.scans():
            bag.write_scan(topic, scan)
    before = fingerprint(folder / "bag")
    mount = ["--static-tf", "hall", scan.frame, 100, -200, 0, 0, 0, -1.5]
    exports = ["--export", "mcap", "--export", "mot"]
    result = run("track", folder / "bag", "--out", folder / "out", *mount, *exports)
    assert result.exit_code == 0, result.output
    assert fingerprint(folder / "bag") == before
    return folder / "out", result.output


def test_a_bag_gives_tables_summary_picture_and_report(finished):
    out, said = finished
    assert {"overview.png", "report.html", "mot"} <= {path.name for path in out.iterdir()}
    assert "tracking /scan in frame 'hall'" in said
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["version"], summary["cycles"]) == (1, 100)
    assert summary["sensors"]["/scan"]["rate_hz"] == 10
    for name in ("live.csv", "tracks.csv"):
        assert (out / name).read_text().startswith("t,id,x,y,vx,vy,group")
        t, ids, x, y = np.loadtxt(out / name, delimiter=",", skiprows=1, usecols=range(4)).T
        assert (np.diff(t) >= 0).all()
        assert np.hypot(x - 100, y + 200).max() < 30
    assert summary["trajectories"] == len(set(ids)) > 0


def test_the_exported_bag_holds_the_tables_and_opens_by_its_own_definitions(finished):
    out, _ = finished
    for name, topic in (("live.csv", "/tracks"), ("tracks.csv", "/trajectories")):
        table = read_table(out / name, need_ids=True)
        recorded = read_table(out / "tracks_bag", need_ids=True, topic=topic)
        assert recorded.stamps.tolist() == table.stamps.tolist()
        assert recorded.ids.tolist() == table.ids.tolist()
        np.testing.assert_allclose(recorded.positions, table.positions, atol=5e-4)
    with AnyReader([out / "tracks_bag"]) as reader:
        last = {c.topic: reader.deserialize(raw, c.msgtype) for c, _, raw in reader.messages()}
    assert {"/scan", "/tf_static", "/detections"} <= last.keys()
    markers = last["/markers"].markers
    assert {marker.header.frame_id for marker in markers} == {"hall"}
    assert any(marker.text for marker in markers)
    assert all(abs(point.x - 100) < 40 for marker in markers for point in marker.points)


def test_a_table_is_tracked_scored_and_filmed(tmp_path):
    seen, truth = write_walk(tmp_path, cycles=20)
    result = run("track", seen, "--out", tmp_path, "--truth", truth, "--export", "gif")
    assert "2 trajectories" in result.output
    assert json.loads((tmp_path / "summary.json").read_text())["scores"]["tracks.csv"]["idf1"] > 95
    assert (tmp_path / "tracks.gif").read_bytes().startswith(b"GIF")
    again = run("track", seen, "--out", tmp_path)
    assert (again.exit_code, "--overwrite" in again.output) == (2, True)


def test_truth_on_another_clock_does_not_cost_the_results(tmp_path):
    seen, truth = write_walk(tmp_path)
    truth.write_text("t,id,x,y\n0.1,1,0,0\n0.2,1,0,0\n")
    result = run("track", seen, "--out", tmp_path / "out", "--truth", truth, "--no-report")
    assert result.exit_code == 2
    assert "cannot be scored" in result.output
    assert len(read_table(tmp_path / "out/tracks.csv")) == 80


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("missing.bag", None, "does not exist"),
        ("empty.bag", b"", "is empty"),
        ("empty.csv", b"", "is empty"),
        ("header.csv", b"t,x,y\n", "no rows"),
        ("noise.mcap", bytes(range(256)), "not a ROS 1, sqlite3 or MCAP bag"),
        ("picture.png", bytes(range(256)), "not a text file"),
        ("", None, "holds no .db3"),
    ],
)
def test_a_bad_input_gives_one_message_and_exit_2(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    result = run("track", tmp_path / name, "--out", tmp_path / "out")
    assert result.exit_code == 2
    (message,) = result.output.splitlines()
    assert message.startswith("error: ")
    assert cause in message
    assert not (tmp_path / "out").exists()


def test_a_mount_in_degrees_is_refused(tmp_path):
    result = run("track", tmp_path, "--out", tmp_path, "--static-tf", "a", "b", 0, 0, 0, 0, 0, 180)
    assert (result.exit_code, "radians" in result.output) == (2, True)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_nothing(tmp_path, stop):
    seen, _ = write_walk(tmp_path, cycles=20_000)
    with subprocess.Popen(
        [*COMMAND, seen, "--out", tmp_path / "out"],
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with SIGINT ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("out/*/*/tracks.csv")):
            time.sleep(0.05)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert not (tmp_path / "out").exists()


def test_a_write_that_the_disk_refuses_gives_a_message_and_leaves_nothing(tmp_path):
    seen, _ = write_walk(tmp_path, cycles=100)
    limited = ["sh", "-c", 'ulimit -f 4 && exec "$@"', "sh", *COMMAND]
    result = subprocess.run([*limited, seen, "--out", tmp_path / "out"], capture_output=True)
    assert (result.returncode, result.stderr) == (2, b"error: %b/out: file too large\n" % tmp_path)
    assert not (tmp_path / "out").exists()


def check_batch(tmp_path, *options):
    seen, _ = write_walk(tmp_path)
    (tmp_path / "bad.bag").write_text("no bag")
    inputs = [tmp_path / "bad.bag", seen]
    result = run("track", *inputs, "--out", tmp_path / "out", "--no-report", *options)
    assert result.exit_code == 2
    assert "1 of 2 inputs failed: bad" in result.output
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["seen"]
    assert len(read_table(tmp_path / "out/seen/tracks.csv")) == 80


def test_one_bad_input_does_not_stop_the_others(tmp_path):
    check_batch(tmp_path, "--jobs", 2)


def test_inputs_run_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        check_batch(tmp_path, "--dask", cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) >= 2
