"""Where each coordinate frame was at each moment, without ROS."""

from trackflow_ros.frames.choice import choose_frame
from trackflow_ros.frames.history import TransformHistory, is_still
from trackflow_ros.frames.pose import Pose

__all__ = ["Pose", "TransformHistory", "choose_frame", "is_still"]
