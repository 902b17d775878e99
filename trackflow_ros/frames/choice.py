"""Which transforms to follow, and which frame to track in when the user names none."""

from collections.abc import Iterable

from trackflow_ros.base.readings import Transform
from trackflow_ros.frames.transform_history import TransformHistory, is_still


def choose_frame(history: TransformHistory, sensor_frame: str) -> str:
    """The nearest still frame above the sensor, or else the root of its tree.

    So `odom` wins over `map`, which may jump (REP 105).
    """
    lineage = history.lineage(sensor_frame)
    return next(filter(is_still, lineage), lineage[-1])


def tf_topics_above(topic: str, tf_topics: Iterable[str]) -> list[str]:
    """Those of `tf_topics` that lie in the namespace of `topic`, or in one around it."""
    return [each for each in tf_topics if topic.startswith(f"{_namespace(each)}/")]


def robot_of(topic: str, tf_topics: Iterable[str]) -> str:
    """The innermost namespace around `topic` that has its own transforms; empty for the root."""
    return max(map(_namespace, tf_topics_above(topic, tf_topics)), key=len, default="")


class TransformFilter:
    """Lets each link come from one source: a user's mount, or else the innermost namespace.

    Robots in namespaces often use equal frame names, each on its own `tf`.
    """

    def __init__(self, mounts: Iterable[Transform] = ()) -> None:
        self.sources: dict[str, str] = {}  # the namespace that gives each child frame
        self._mounted = {mount.child for mount in mounts}

    def select(self, topic: str, transforms: Iterable[Transform]) -> list[Transform]:
        """Those of the `transforms` from `topic` that count."""
        namespace, kept = _namespace(topic), []
        for each in transforms:
            overruled = self.sources.get(each.child, "").startswith(f"{namespace}/")
            if not overruled and each.child not in self._mounted:
                self.sources[each.child] = namespace
                kept.append(each)
        return kept


def _namespace(topic: str) -> str:
    return topic.rpartition("/")[0]
