"""Transforms in, the pose of any frame at any moment out. Read `transform_history` first."""

from trackflow_ros.frames.choice import choose_frame
from trackflow_ros.frames.pose import Pose
from trackflow_ros.frames.transform_history import TransformHistory, is_still

__all__ = ["Pose", "TransformHistory", "choose_frame", "is_still"]
