"""A bag through the live nodes gives what `trackflow track` gives."""

import json

import pytest
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from test.support.walkers import poses_at, stamp_at
from trackflow_ros.nodes.launching.arguments import ReplayArguments
from trackflow_ros.nodes.launching.plan import plan_replay
from trackflow_ros.pipeline import Settings
from trackflow_ros.recordings import BagWriter, fixed_transform
from trackflow_ros.recordings.messages import to_stamp
from trackflow_ros.runs.extras import Extras
from trackflow_ros.runs.single import track_recording
from trackflow_ros.runs.source import Recording


def replay(ros, out, **arguments):
    """Run the chain to the bag's end, and return what the replay node printed."""
    plan = plan_replay(ReplayArguments(out=str(out), rate=0.0, **arguments))
    needed = [each for each in plan.processes if each.executable not in ("visualizer", "zones")]
    *_, player = [ros.start_process(each) for each in needed]
    ros.wait_until(lambda: player.poll() is not None, "the end of the replay", patience=300)
    assert player.returncode == 0, ros.log()
    return ros.log(player)


def assert_same_tables(live_folder, recording, offline_folder):
    track_recording(recording, Settings(), offline_folder, extras=Extras(report=False))
    for name in ("live.csv", "tracks.csv"):
        rows = (live_folder / name).read_text().splitlines()
        assert len(rows) > 10
        assert rows == (offline_folder / name).read_text().splitlines()


@pytest.mark.parametrize("single_process", [False, True], ids=["separate", "all_in_one"])
def test_the_nodes_give_the_ids_and_positions_of_the_command(ros, scene, tmp_path, single_process):
    out, bag = tmp_path / "live", scene / "bag"
    said = replay(
        ros, out, bag=str(bag), truth=str(scene / "truth.csv"), single_process=single_process
    )
    assert_same_tables(out, Recording(bag), tmp_path / "offline")
    summary = json.loads((out / "summary.json").read_text())
    assert "IDF1" in said
    assert f"open {out / 'report.html'}" in said
    assert len(summary["sensors"]) == 2
    assert "tracker.gate" in summary["settings"]
    assert (out / "overview.png").exists()
    assert (out / "report.html").exists()


def test_a_moving_robots_ros_1_bag_gives_the_same_too(ros, shared, tmp_path):
    (bag,) = (shared / "data/bags/neato_ros1").glob("*.bag")
    replay(ros, tmp_path / "live", bag=str(bag))
    assert_same_tables(tmp_path / "live", Recording(bag), tmp_path / "offline")


def test_a_rig_files_mounts_act_as_static_tf_does(ros, shared, tmp_path):
    (bag,) = (shared / "data/bags/two_hokuyo").glob("*.bag")
    rig = tmp_path / "rig.yaml"
    rig.write_text(
        "sensors:\n"
        "- {topic: front_scan, mount: {parent: map, frame: front_scanner, xyz: [0.236, 0, 0]}}\n"
        "- topic: rear_scan\n"
        "  mount: {parent: map, frame: rear_scanner, xyz: [-0.238, 0, 0], rpy: [0, 0, 3.1416]}\n"
    )
    replay(ros, tmp_path / "live", bag=str(bag), rig=str(rig))
    mounts = [
        fixed_transform("map", "front_scanner", [0.236, 0, 0, 0, 0, 0]),
        fixed_transform("map", "rear_scanner", [-0.238, 0, 0, 0, 0, 3.1416]),
    ]
    assert_same_tables(tmp_path / "live", Recording(bag, mounts=mounts), tmp_path / "offline")


def test_the_player_waits_for_its_subscribers_and_keeps_the_clock(ros, scene, scene_topics):
    ticks = ros.collect("/clock", Clock)
    first, _ = scene_topics
    player = ros.start(
        "replay", {"bag": str(scene / "bag"), "topics": [first], "chain": [], "rate": 10}
    )
    ros.wait_until(lambda: ros.probe.count_publishers(first))
    ros.spin(0.5)
    assert not ticks
    scans = ros.collect(first, LaserScan)
    ros.wait_until(lambda: player.poll() is not None and len(scans) == 120, "every scan")
    times = [to_stamp(tick.clock) for tick in ticks]
    assert times == sorted(times)
    assert to_stamp(scans[0].header.stamp) <= times[0] < times[-1]
    assert times[-1] < to_stamp(scans[-1].header.stamp) + 10**8
    assert player.returncode == 0


def test_an_interrupted_replay_leaves_no_results(ros, scene, tmp_path):
    player = ros.start("replay", {"bag": str(scene / "bag"), "out": str(tmp_path / "cut-short")})
    ros.wait_until(lambda: ros.probe.count_subscribers("/tracks"))
    player.terminate()
    assert player.wait(30) == 0
    assert not list(tmp_path.glob("*cut-short*"))


def test_a_missing_bag_gets_one_message_and_exit_2(ros, tmp_path):
    player = ros.start("replay", {"bag": str(tmp_path / "absent")})
    assert player.wait(60) == 2
    (line,) = ros.log(player).splitlines()
    assert "absent" in line


def test_a_bag_of_poses_on_the_topic_detections_is_tracked_too(ros, tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        for step in range(40):
            data = serialize_message(poses_at(step))
            bag.write_raw("/detections", "geometry_msgs/msg/PoseArray", stamp_at(step), data)
    replay(ros, tmp_path / "live", bag=str(tmp_path / "bag"), single_process=True)
    assert_same_tables(tmp_path / "live", Recording(tmp_path / "bag"), tmp_path / "offline")
