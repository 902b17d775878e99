"""Which frame to track in, when the user names none."""

from trackflow_ros.frames.history import TransformHistory

_STILL_FRAMES = ("odom", "odom_combined", "map", "world")


def is_still(frame: str) -> bool:
    """Whether the name is one that ROS gives to frames that do not move, prefixed or not."""
    return frame.rpartition("/")[2] in _STILL_FRAMES or frame.endswith("_odom")


def choose_frame(history: TransformHistory, sensor_frame: str) -> str:
    """The nearest still frame above the sensor, or else the root of its tree.

    So `odom` wins over `map`, which may jump (REP 105).
    """
    lineage = history.lineage(sensor_frame)
    return next(filter(is_still, lineage), lineage[-1])
