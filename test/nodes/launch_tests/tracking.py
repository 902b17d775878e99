"""launch_testing: tracking.launch.py in a namespace, with a node killed on the way."""

import os
import signal
import unittest

from geometry_msgs.msg import PoseArray
from launch_testing import post_shutdown_test
from launch_testing.asserts import assertExitCodes
from trackflow_ros.msg import TrackArray

from test.support.launching import including, probe_network
from test.support.walkers import Feed, poses_at
from trackflow_ros.recordings.wire import decode_tracks


def generate_test_description():
    return including("tracking.launch.py", namespace="hall", frame="map")


class TestRunning(unittest.TestCase):
    def test_tracks_arrive_also_after_the_associator_is_killed(self, proc_info):
        with probe_network() as ros:
            tracks = ros.collect("/hall/tracks", TrackArray, decode_tracks)
            feed = Feed((ros.publisher("/hall/people", PoseArray), poses_at))

            def newest_ids():
                return set(tracks[-1].ids.tolist()) if tracks else set()

            self.assertEqual(ros.wait_until(newest_ids, meanwhile=feed), {1})
            (started,) = [each for each in proc_info if "associator" in each.process_name]
            os.kill(started.pid, signal.SIGKILL)
            ros.wait_until(lambda: newest_ids() - {1}, "tracks under a new id", meanwhile=feed)


@post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_0(self, proc_info):
        self.assertEqual(len(proc_info.process_names()), 5)
        assertExitCodes(proc_info)
