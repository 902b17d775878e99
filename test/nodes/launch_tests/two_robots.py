"""launch_testing: tracking.launch.py twice, for robots whose frames have equal names."""

import unittest

from launch_testing import post_shutdown_test
from launch_testing.asserts import assertExitCodes
from trackflow_ros.msg import TrackArray

from launch import LaunchDescription
from test.support.launching import including, probe_network
from test.support.walkers import Feed, robot_at
from trackflow_ros.recordings.wire import decode_tracks

PLACES = {"/robot1": 5.0, "/robot2": -5.0}


def generate_test_description():
    first = including("tracking.launch.py", namespace="robot1", single_process="true")
    second = including("tracking.launch.py", namespace="robot2", own_tf="true")
    return LaunchDescription([*first.entities[:-1], *second.entities])


class TestRunning(unittest.TestCase):
    def test_each_robot_tracks_in_its_own_odom(self):
        with probe_network() as ros:
            tracks = {n: ros.collect(f"{n}/tracks", TrackArray, decode_tracks) for n in PLACES}
            feed = Feed(*(each for n, y in PLACES.items() for each in robot_at(ros, n, y)))
            ros.wait_until(
                lambda: all(sum(len(t.ids) for t in each) > 20 for each in tracks.values()),
                "tracks from both robots",
                meanwhile=feed,
            )
        for name, y in PLACES.items():
            self.assertEqual({each.frame for each in tracks[name]}, {"odom"})
            places = {round(state[1]) for each in tracks[name] for state in each.states}
            self.assertEqual(places, {y})


@post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_0(self, proc_info):
        assertExitCodes(proc_info)
