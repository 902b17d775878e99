"""launch_testing: replay.launch.py on the folder given as scene:=, which holds `bag`."""

import unittest

from launch.substitutions import LaunchConfiguration
from launch_testing import post_shutdown_test
from launch_testing.asserts import assertExitCodes
from trackflow_ros.msg import TrackArray

from test.support.launching import including, probe_network


def generate_test_description():
    bag = [LaunchConfiguration("scene"), "/bag"]
    return including("replay.launch.py", bag=bag, rate="4", loop="true")


class TestRunning(unittest.TestCase):
    def test_tracks_arrive(self):
        with probe_network() as ros:
            messages = ros.collect("/tracks", TrackArray)
            ros.wait_until(lambda: messages and messages[-1].tracks, "tracks")
            self.assertEqual(messages[-1].header.frame_id, "map")


@post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_0(self, proc_info):
        self.assertEqual(len(proc_info.process_names()), 6)
        assertExitCodes(proc_info)
