"""The programs in examples/, run as a user would."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped
from trackflow_ros.msg import TrackArray

from test.support.ros import PATIENCE
from trackflow_ros.base.tracks import Relink, Tracks
from trackflow_ros.recordings.wire import encode_tracks

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@contextmanager
def running(name, printed, *arguments):
    with printed.open("w") as output:
        process = subprocess.Popen([sys.executable, EXAMPLES / name, *arguments], stdout=output)
    try:
        yield
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    finally:
        process.kill()
        process.wait()


def standing(step, places, relinks=()):
    states = [[x, y, 0, 0] for x, y in places.values()]
    tracks = Tracks.of(step * 100_000_000, list(places), states)
    return encode_tracks(replace(tracks, relinks=tuple(Relink(*each) for each in relinks)))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_is_short(path):
    assert len(path.read_text().splitlines()) < 60


def test_the_follower_keeps_its_person_through_a_swap_an_absence_and_a_relink(ros, tmp_path):
    with running("follow_person.py", tmp_path / "printed", "--ros-args", "-p", "id:=2"):
        targets, tracks = ros.collect("target", PointStamped), ros.publisher("tracks", TrackArray)
        first = standing(0, {1: (9, 0), 2: (0, 0)})
        ros.wait_until(lambda: targets, "a target", lambda: tracks.publish(first))
        tracks.publish(standing(1, {1: (1, 0), 2: (9, 0)}, [(2, 1), (1, 2)]))
        tracks.publish(standing(2, {2: (9, 0)}))
        tracks.publish(standing(3, {1: (2, 0), 2: (9, 0)}))
        tracks.publish(standing(4, {2: (9, 0), 7: (3, 0)}, [(1, 7)]))
        ros.wait_until(lambda: targets[-1].header.stamp.nanosec == 400_000_000, "the last target")
    assert [each.point.x for each in targets if each.point.x] == [1, 2, 3]


def test_the_door_counter_counts_crossings_and_not_who_turns_back(ros, tmp_path):
    areas = ["outside: -1 -2 1 0", "inside: -1 0 1 2"]
    ros.start("zones", {"zones.areas": areas, "max_delay": 0.0})  # all the steps come at once
    printed = tmp_path / "printed"
    with running("door_counter.py", printed):
        ros.wait_for_listener("zones", "/zones", "door_counter")
        tracks = ros.publisher("tracks", TrackArray)
        for step, y in enumerate(np.linspace(-2.5, 2.5, 12)):
            places = {1: (0, y), 2: (0.5, y - 0.6), 3: (-0.5, -abs(y)), 4: (0.8, 1.5 - y)}
            tracks.publish(standing(step, places))
        ros.wait_until(lambda: printed.read_text().count("\n") == 3, "three crossings")
    assert printed.read_text().splitlines()[-1] == "in 2, out 1"


def test_the_table_example_measures_each_walk(tmp_path):
    rows = [f"{i / 10},{speed * i / 10},{3 * speed}" for i in range(51) for speed in (1, 1.4)]
    (tmp_path / "walks.csv").write_text("\n".join(["t,x,y", *rows]))
    command = [sys.executable, EXAMPLES / "track_table.py", tmp_path / "walks.csv"]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert sorted(float(line.split()[3]) for line in lines) == pytest.approx([5, 7], abs=0.3)
