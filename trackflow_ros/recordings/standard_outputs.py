"""Tracks as ROS's standard messages, in CDR, for consumers that do not know Trackflow's."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.recordings.cdr import CdrWriter


def encode_poses(tracks: Tracks) -> bytes:
    """A geometry_msgs/PoseArray with a pose for each track."""
    writer = _start(tracks)
    writer.align(8)
    writer.raw(_poses(tracks).tobytes())
    return writer.finish()


def encode_boxes(tracks: Tracks) -> bytes:
    """A vision_msgs/Detection3DArray (version 4): each track's id, class, confidence and box.

    The boxes stand on z = 0.
    """
    poses = _poses(tracks)
    poses[:, 2] = tracks.heights / 2
    covariances = np.zeros((len(tracks), 6, 6), "<f8")
    covariances[:, :2, :2] = tracks.covariances[:, :2, :2]
    sizes = np.column_stack([tracks.sizes, tracks.heights]).astype("<f8")
    writer = _start(tracks)
    for row, pose in enumerate(map(np.ndarray.tobytes, poses)):
        writer.header(tracks.stamp, tracks.frame)
        writer.values("I", 1)  # one hypothesis
        writer.text(tracks.classes[row])
        writer.values("d", tracks.confidences[row])
        writer.raw(pose + covariances[row].tobytes() + pose + sizes[row].tobytes())
        writer.text(str(tracks.ids[row]))
    return writer.finish()


def _start(tracks: Tracks) -> CdrWriter:
    writer = CdrWriter()
    writer.header(tracks.stamp, tracks.frame)
    writer.values("I", len(tracks))
    return writer


def _poses(tracks: Tracks) -> FloatArray:
    """(n, 7) position and quaternion. A track without a heading faces the way it moves."""
    course = np.arctan2(tracks.velocities[:, 1], tracks.velocities[:, 0])
    half_yaw = np.where(np.isfinite(tracks.yaws), tracks.yaws, course) / 2
    poses = np.zeros((len(tracks), 7), "<f8")
    poses[:, :2], poses[:, 5], poses[:, 6] = tracks.positions, np.sin(half_yaw), np.cos(half_yaw)
    return poses
