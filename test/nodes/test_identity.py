"""Ids and trajectories across signals, resets, rewinds and crashes."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseArray
from std_srvs.srv import Trigger
from trackflow_ros.msg import TrackArray, Trajectory

from test.support.walkers import Feed, fragments_at, poses_at, stamp_at
from trackflow_ros.recordings import read_table
from trackflow_ros.recordings.wire import decode_tracks, decode_trajectory

PEOPLE = {"scan_topics": ["/people"]}


@pytest.fixture
def tracks(ros):
    return ros.collect("/tracks", TrackArray, decode_tracks)


@pytest.fixture
def trajectories(ros):
    return ros.collect("/trajectories", Trajectory, decode_trajectory)


def ids_in(tracks):
    return {int(each) for cycle in tracks for each in cycle.ids}


def well_seen(tracks, identity):
    """Whether an id has been live for long enough to get a final trajectory."""
    return sum(identity in cycle.ids for cycle in tracks) > 15


def one_fragment(ros):
    return Feed((ros.publisher("/fragments", TrackArray), lambda n: fragments_at(n, {7: 0.0})))


def test_the_associator_alone_joins_another_trackers_fragments(ros, tracks):
    poses = ros.collect("/poses", PoseArray)
    ros.start("associator", remappings=(("fragments", "/theirs"),))

    def theirs_at(step):
        return fragments_at(step, {} if 30 <= step < 45 else {4 if step < 30 else 9: 2.0})

    feed = Feed((ros.publisher("/theirs", TrackArray), theirs_at))
    ros.wait_for_listener("/associator", "/poses")
    ros.wait_until(lambda: tracks and tracks[-1].stamp > stamp_at(60) and poses, meanwhile=feed)
    assert (tracks[-1].ids.tolist(), tracks[-1].fragment_ids.tolist()) == ([1], [9])
    (pose,) = poses[-1].poses
    assert (pose.position.y, pose.orientation.w) == pytest.approx((2, 1), abs=0.01)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_flushes_the_trajectories_and_exits_0(ros, tracks, trajectories, number):
    associator = ros.start("associator")
    ros.wait_for_listener("/associator", "/trajectories")
    ros.wait_until(lambda: well_seen(tracks, 1), meanwhile=one_fragment(ros))
    associator.send_signal(number)
    (trajectory,) = ros.wait_until(lambda: trajectories)
    assert (trajectory.id, trajectory.finished) == (1, True)
    assert associator.wait(30) == 0


def test_a_rewind_and_a_reset_each_flush_and_go_on_with_new_ids(ros, tracks, trajectories):
    ros.start("all_in_one", PEOPLE)
    feed = Feed((ros.publisher("/people", PoseArray), poses_at))
    feed.step = 300
    ros.wait_until(lambda: well_seen(tracks, 1), meanwhile=feed)
    feed.step -= 300
    ros.wait_until(lambda: well_seen(tracks, 2) and trajectories, meanwhile=feed)
    assert ros.call("/associator/reset", Trigger).success
    ros.wait_until(lambda: ids_in(tracks[-1:]) == {3} and trajectories[1:], meanwhile=feed)
    assert [(each.id, each.finished) for each in trajectories] == [(1, True), (2, True)]


def test_after_each_node_is_killed_tracks_return_and_no_id_names_two_walkers(ros, tracks, tmp_path):
    parameters = {**PEOPLE, "state_folder": str(tmp_path / "state")}
    nodes = {name: ros.start(name, parameters) for name in ("detector", "tracker", "associator")}
    lanes = [0]
    feed = Feed((ros.publisher("/people", PoseArray), lambda step: poses_at(step, lanes)))
    fragments = ros.collect("/fragments", TrackArray, decode_tracks)

    def walker_is_tracked():
        # On both topics, since each subscription connects in its own time.
        return all(
            cycles and any(abs(cycles[-1].positions[:, 1] - lanes[0]) < 1)
            for cycles in (tracks, fragments)
        )

    ros.wait_until(walker_is_tracked, meanwhile=feed)
    for name, running in nodes.items():
        running.kill()
        running.wait()
        lanes[0] += 100
        ros.start(name, parameters)
        ros.wait_until(walker_is_tracked, f"tracks after killing the {name}", meanwhile=feed)
    for cycles in (tracks, fragments):
        owners = {
            (int(each), round(y / 100))
            for cycle in cycles
            for each, y in zip(cycle.ids, cycle.positions[:, 1], strict=True)
        }
        assert len(owners) == len(ids_in(cycles)) >= 4


def test_the_log_keeps_what_was_written_before_a_kill_and_goes_on(
    ros, tracks, trajectories, tmp_path
):
    log = tmp_path / "log.csv"
    first = ros.start("associator", {"trajectory_log": str(log)})
    ros.wait_for_listener("/associator", "/trajectories")
    feed = one_fragment(ros)
    ros.wait_until(lambda: well_seen(tracks, 1), meanwhile=feed)
    ros.call("/associator/reset", Trigger)
    (written,) = ros.wait_until(lambda: trajectories)
    first.kill()
    first.wait()
    with log.open("a") as file:
        file.write("1700000099.5,1,3.")

    second = ros.start("associator", {"trajectory_log": str(log)})
    (new_id,) = ros.wait_until(lambda: ids_in(tracks) - {1}, meanwhile=feed)
    ros.wait_until(lambda: well_seen(tracks, new_id), meanwhile=feed)
    second.terminate()
    second.wait()
    table = read_table(log, need_ids=True)
    assert set(table.ids) == {1, new_id}
    assert table.stamps[table.ids == 1].tolist() == written.stamps.tolist()


def test_the_subscriber_example_prints_tracks(ros, tmp_path):
    example = Path(__file__).resolve().parents[2] / "examples" / "subscriber.py"
    printed = tmp_path / "printed.txt"
    with printed.open("w") as output:
        running = subprocess.Popen([sys.executable, example], stdout=output)
    try:
        ros.publisher("/tracks", TrackArray).publish(fragments_at(15, {3: 2.0}))
        assert ros.wait_until(printed.read_text).strip() == "id 3 at 1.50, 2.00"
    finally:
        running.kill()
        running.wait()
