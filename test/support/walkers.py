"""ROS messages of people who walk along x at 1 m/s, ten steps a second."""

from array import array
from functools import partial

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseArray, TransformStamped
from rclpy.time import Time
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.recordings.wire import encode_detections, encode_tracks

START = 1_700_000_000 * SECOND


def stamp_at(step):
    return START + step * SECOND // 10


def header_at(step, frame="map"):
    return Header(stamp=Time(nanoseconds=stamp_at(step)).to_msg(), frame_id=frame)


def positions_at(step, lanes):
    return np.array([[step / 10, lane] for lane in lanes], dtype=float).reshape(-1, 2)


def poses_at(step, lanes=(0.0,), frame="map"):
    poses = [Pose(position=Point(x=x, y=y)) for x, y in positions_at(step, lanes).tolist()]
    return PoseArray(header=header_at(step, frame), poses=poses)


def detections_at(step, lanes=(0.0,)):
    return encode_detections(Detections.at(stamp_at(step), positions_at(step, lanes)))


def fragments_at(step, lanes_by_id):
    """What a plain tracker publishes: ids, positions and velocities, and nothing else."""
    positions = positions_at(step, lanes_by_id.values())
    states = np.hstack([positions, np.tile([1.0, 0.0], (len(positions), 1))])
    return encode_tracks(Tracks.of(stamp_at(step), np.array([*lanes_by_id]), states))


def empty_scan_at(step, frame="map"):
    """A round room of 5 m radius."""
    return LaserScan(
        header=header_at(step, frame),
        angle_min=-1.5,
        angle_max=1.5,
        angle_increment=0.01,
        range_max=10.0,
        ranges=array("f", [5.0] * 301),
    )


def robot_at(ros, namespace, y):
    """Sources for a `Feed`: a robot that stands at `y` in its own `odom`, and sees a walker."""

    def pose_at(step):
        pose = TransformStamped(header=header_at(step, "odom"), child_frame_id="base_link")
        pose.transform.translation.y = y
        return TFMessage(transforms=[pose])

    people = partial(poses_at, frame="base_link")
    return [
        (ros.probe.create_publisher(TFMessage, f"{namespace}/tf", 100), pose_at),
        (ros.probe.create_publisher(PoseArray, f"{namespace}/people", 100), people),
    ]


class Feed:
    """Each call publishes the next step, on every publisher given with its message maker."""

    def __init__(self, *sources):
        self.sources, self.step = list(sources), 0

    def __call__(self, steps=1):
        for _ in range(steps):
            for publisher, message_at in self.sources:
                publisher.publish(message_at(self.step))
            self.step += 1
