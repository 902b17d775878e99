"""Finding sensor topics in the running ROS graph."""

import time
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node

from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings.cloud_messages import LIVOX_PACKAGES
from trackflow_ros.recordings.messages import READING_TYPES, SCAN_TYPE, TRANSFORM_TYPE

_OWN_TYPES = [f"trackflow_ros/msg/{name}Array" for name in ("Detection", "Track", "Zone")]
_KINDS = ", ".join(dict.fromkeys(name.rpartition("/")[2] for name in READING_TYPES))
# Seconds that discovery gets to show a scan, before a kind that may derive from one is taken.
_SETTLING = 1.5
CLASH = "is also one of Trackflow's own topics; name it in scan_topics, with namespace:=trackflow"


def message_class(type_name: str) -> Any:
    """The class of a message type, whose package is imported only now."""
    package, _, name = type_name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        remedy = f"sudo apt install ros-$ROS_DISTRO-{package.replace('_', '-')}"
        if package in LIVOX_PACKAGES:
            remedy = "source the workspace of Livox's driver"
        raise InputError(f"{name} needs the package {package}: {remedy}") from None


class SensorSearch:
    """The topics named, or else those of the rawest kind within the node's namespace."""

    def __init__(self, node: Node, named: Sequence[str]) -> None:
        self._node = node
        self._namespace = node.get_namespace().rstrip("/") + "/"
        self._began = time.monotonic()
        self._published: dict[str, str] = {}
        self._automatic: dict[str, str] = {}
        self._ours: set[str] = set()
        self.clashing: set[str] = set()
        self.tf_topics: list[str] = []  # each `tf` and `tf_static` that has a publisher
        self.named = [self.resolved(topic) for topic in named]
        if not named and self.resolved("scan") != f"{self._namespace}scan":
            self.named = [self.resolved("scan")]

    def look(self) -> dict[str, str]:
        """The topics to track now, with their types. Plain names come first."""
        self._read_graph()
        if self.named:
            kinds = {topic: self._published.get(topic, "") for topic in self.named}
            return {topic: kind for topic, kind in kinds.items() if kind in READING_TYPES}
        # A sensor that has gone stays chosen: it may return, and its absence is worth reporting.
        found = {t: k for t, k in self._sensor_topics().items() if t.startswith(self._namespace)}
        found = {t: k for t, k in {**self._automatic, **found}.items() if t not in self._ours}
        kind = min(found.values(), key=READING_TYPES.index, default=SCAN_TYPE)
        if kind == SCAN_TYPE or time.monotonic() - self._began > _SETTLING:
            self._automatic = {t: kind for t in sorted(found, key=len) if found[t] == kind}
        return self._automatic

    def complaints(self, patience: float) -> list[str]:
        """What has been looked for in vain for `patience` seconds."""
        if time.monotonic() - self._began < patience:
            return []
        causes = [] if self.named or self._automatic else [f"no sensor under {self._namespace}"]
        for topic in self.named:
            if topic in self.clashing:
                continue
            if topic not in self._published:
                causes.append(f"nobody publishes {topic}")
            elif (kind := self._published[topic]) not in READING_TYPES:
                causes.append(f"{topic} is a {kind}, not one of {_KINDS}")
        clashes = [f"{topic} {CLASH}" for topic in sorted(self.clashing)]
        return clashes + [f"{cause}; {self._listing()}" for cause in causes]

    def _listing(self) -> str:
        present = [f"{t} ({k.rpartition('/')[2]})" for t, k in self._sensor_topics().items()]
        if present:
            return f"scan_topics can name {', '.join(present)}"
        return f"no topic carries one of {_KINDS}. Is the driver running, in this ROS_DOMAIN_ID?"

    def resolved(self, topic: str) -> str:
        try:
            return str(self._node.resolve_topic_name(topic))
        except (InvalidTopicNameException, RuntimeError):
            raise InputError(f"{topic!r} is not a valid topic name") from None

    def _read_graph(self) -> None:
        """Note the type of each topic of interest that has a publisher."""
        wanted = {*READING_TYPES, *_OWN_TYPES, TRANSFORM_TYPE}
        offers = [
            (topic, offer.topic_type, (offer.node_namespace, offer.node_name))
            for topic, kinds in sorted(self._node.get_topic_names_and_types())
            if topic in self.named or wanted.intersection(kinds)
            for offer in self._node.get_publishers_info_by_topic(topic)
        ]
        transforms = {topic for topic, kind, _ in offers if kind == TRANSFORM_TYPE}
        self.tf_topics = sorted(t for t in transforms if t.endswith(("/tf", "/tf_static")))
        our_nodes = {node for _, kind, node in offers if kind in _OWN_TYPES}
        ours = {topic for topic, kind, node in offers if node in our_nodes and kind != SCAN_TYPE}
        sensors = {t for t, kind, node in offers if node not in our_nodes and kind in READING_TYPES}
        # A sensor on a topic that Trackflow also publishes would feed the tracks back in.
        self._ours, self.clashing = ours, ours & sensors
        hidden = ours.difference(self.named) | self.clashing
        self._published = {topic: kind for topic, kind, _ in offers if topic not in hidden}

    def _sensor_topics(self) -> dict[str, str]:
        return {topic: kind for topic, kind in self._published.items() if kind in READING_TYPES}
