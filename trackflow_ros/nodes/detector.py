"""The detector node: sensor topics and transforms to `detections`."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from nav_msgs.msg import OccupancyGrid
from tf2_msgs.msg import TFMessage

from trackflow_ros.base.arrays import nanoseconds
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Reading, Transform
from trackflow_ros.base.settings import setting
from trackflow_ros.configuration.rig import parse_mount
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.detector import RigDetectors
from trackflow_ros.frames.choice import TransformFilter, robot_of, tf_topics_above
from trackflow_ros.msg import DetectionArray
from trackflow_ros.nodes.runtime import ChainNode, Health, NodeOptions, run_nodes
from trackflow_ros.nodes.runtime.subscribing import InputTopic
from trackflow_ros.nodes.sensor_search import CLASH, SensorSearch, message_class
from trackflow_ros.nodes.transforms import MOUNTS_MEANING, encode_transforms
from trackflow_ros.recordings.bags.topic_choice import is_same_sensor
from trackflow_ros.recordings.cloud_messages import LIVOX_PACKAGES, decode_livox
from trackflow_ros.recordings.messages import (
    SCAN_TYPE,
    decode_scan,
    decode_transforms,
    to_map,
    to_reading,
)
from trackflow_ros.recordings.wire import encode_detections

_DECODERS: dict[str, Callable[[bytes], Reading]] = {
    SCAN_TYPE: decode_scan,
    **{f"{package}/msg/CustomMsg": decode_livox for package in LIVOX_PACKAGES},
}


@dataclass(frozen=True)
class DetectorOptions(NodeOptions):
    """The detector node's own parameters."""

    scan_topics: tuple[str, ...] = setting(
        (),
        "LaserScan, PointCloud2, Livox CustomMsg, PoseArray, Detection2DArray or Detection3DArray "
        "topics. Empty: those found in the node's namespace.",
    )
    frame: str = setting(
        "", "The frame to track in. Empty: odom, map or world above the sensor, or else its own."
    )
    map_topic: str = setting("", "An OccupancyGrid whose walls are ruled out. Empty: none.")
    mounts: tuple[str, ...] = setting((), MOUNTS_MEANING)
    clock_offsets: tuple[str, ...] = setting(
        (), "Each 'TOPIC SECONDS'. The seconds are added to the stamps of that sensor."
    )


class DetectorNode(ChainNode):
    """Runs a detector for each of its sensors."""

    default_name = "detector"
    sections: ClassVar = {"": DetectorOptions, "detector": DetectorSettings}
    kernels = ("detection", "numerics")

    def build(self) -> None:
        options = self.settings(DetectorOptions)
        self._detectors = RigDetectors(self.settings(DetectorSettings), options.frame or None)
        self._search = SensorSearch(self, options.scan_topics)
        self._sensors: dict[str, InputTopic] = {}
        self._first_readings: dict[str, Reading] = {}
        self._left_out: set[str] = set()
        self._unusable: dict[str, str] = {}
        self._detections = self.offer("detections", DetectionArray, encode_detections)
        mounts = [parse_mount(text) for text in options.mounts]
        self._links = TransformFilter(mounts)
        self._offsets = dict(map(self._clock_offset, options.clock_offsets))
        self._tf_topics: set[str] = set()
        for mount in mounts:
            self._detectors.add_transform(mount)
        if mounts:
            self.offer("/tf_static", TFMessage, encode_transforms, latched=True).publish(mounts)
        for topic in ("/tf_static", "/tf", "tf_static", "tf"):
            self._follow_transforms(topic)
        self._map = None
        if topic := options.map_topic:
            self._map = self.listen(
                topic, OccupancyGrid, self._on_map, auxiliary=True, latched=True
            )

    def survey(self) -> None:
        found = self._search.look()
        if not self._search.named:
            found = self._of_one_robot(found)
        for topic in self._sensors.keys() - found.keys():
            if topic in self._search.clashing:
                self._leave_out(topic, f"it {CLASH}")
            elif not self._search.named:
                self._leave_out(topic, f"{', '.join(found)} is rawer")
        for topic, kind in found.items():
            if not (topic in self._sensors or topic in self._left_out or topic in self._unusable):
                self._take_up(topic, kind)
        for topic in self._sensors:
            for tf_topic in tf_topics_above(topic, self._search.tf_topics):
                self._follow_transforms(tf_topic)

    def restart(self) -> None:
        self._publish(self._detectors.flush())
        self._detectors.reset()

    def retune(self) -> None:
        self._detectors.retune(self.settings(DetectorSettings))

    def stage_counts(self) -> Counter[str]:
        return self._detectors.counts

    def inspect(self, health: Health) -> None:
        # Silence starts here, so this node logs it.
        health.problems.update(health.symptoms)
        health.symptoms.clear()
        if self._search.named:  # a complaint below says more than "nobody publishes"
            for topic in (each.topic for each in self._sensors.values() if not each.publishers):
                health.problems.pop(topic, None)
        for complaint in self._search.complaints(self.settings(NodeOptions).silence_timeout):
            # Its own key, so that it is logged again when the list of topics changes.
            health.problems[complaint] = complaint
        health.problems.update(self._unusable)
        # The detectors have logged theirs already.
        health.symptoms.update(self._detectors.problems)
        frames = {
            topic: each.frame for topic, each in self._detectors.detectors.items() if each.frame
        }
        health.values["frame"] = ", ".join(sorted(set(frames.values())))
        if len(set(frames.values())) > 1:
            places = " and ".join(f"{topic} in {frame!r}" for topic, frame in frames.items())
            health.problems["frames"] = (
                f"no transform joins {places}, so only one is tracked; "
                "publish their mounts, or list them in a rig file"
            )
        if self._map and not self._map.received and frames:
            health.problems["map"] = f"no map has come on {self._map.topic}; tracking without it"

    def _clock_offset(self, text: str) -> tuple[str, int]:
        try:
            topic, seconds = text.split()
            offset = nanoseconds(float(seconds))
        except (ValueError, OverflowError):
            raise InputError(f"a clock offset is 'TOPIC SECONDS', not {text!r}") from None
        return self._search.resolved(topic), offset

    def _follow_transforms(self, topic: str) -> None:
        static, resolved = topic.endswith("tf_static"), self.resolve_topic_name(topic)
        if resolved not in self._tf_topics:
            self._tf_topics.add(resolved)
            handle = partial(self._on_transforms, resolved)
            decode = partial(decode_transforms, static=static)
            self.listen(topic, TFMessage, handle, decode, auxiliary=True, latched=static)

    def _of_one_robot(self, found: dict[str, str]) -> dict[str, str]:
        """Robots with their own `tf` may use equal frame names, so only the first is followed."""
        robots = {t: robot_of(t, self._search.tf_topics) for t in (*self._sensors, *found)}
        first = next(iter(robots), "")
        for topic, robot in robots.items():
            if robot != robots[first] and topic not in self._left_out:
                self._left_out.add(topic)
                choice = f"namespace:={robot}" if robot else f"scan_topics:={topic}"
                self._leave_out(
                    topic,
                    f"it is on another robot than {first}, with its own tf; "
                    f"track it in a launch with {choice}",
                )
        return {topic: kind for topic, kind in found.items() if robots[topic] == robots[first]}

    def _take_up(self, topic: str, kind: str) -> None:
        try:
            message_type = message_class(kind)
        except InputError as error:
            self._unusable[topic] = f"{topic} is not tracked: {error}"
            return
        # rclpy's own objects would take longer to make than detection does.
        decode = _DECODERS.get(kind)
        self._sensors[topic] = self.listen(
            topic, message_type, partial(self._on_sensor, topic, kind), decode
        )
        how = "as asked" if self._search.named else "found automatically"
        self.get_logger().info(f"listening to {topic} ({kind.rpartition('/')[2]}), {how}")

    def _leave_out(self, topic: str, reason: str) -> None:
        if source := self._sensors.pop(topic, None):
            self.inputs.remove(source)
        self._first_readings.pop(topic, None)
        self._detectors.detectors.pop(topic, None)
        self.get_logger().info(f"{topic} is left out: {reason}")

    def _on_sensor(self, topic: str, kind: str, message: Any) -> None:
        reading: Reading = message if kind in _DECODERS else to_reading(message, kind)
        if reading.stamp and (offset := self._offsets.get(topic)):
            reading = replace(reading, stamp=reading.stamp + offset)
        if topic in self._first_readings or self._admit(topic, reading):
            self._publish(self._detectors.add_reading(topic, reading))

    def _admit(self, topic: str, reading: Reading) -> bool:
        """Judge a topic by its first message: one that repeats a sensor would double its tracks."""
        if topic in self._left_out:
            return False
        for other, first in self._first_readings.items():
            if not self._search.named and is_same_sensor(first, reading):
                self._left_out.add(topic)
                self._leave_out(topic, f"it carries the same sensor as {other}")
                return False
        self._first_readings[topic] = reading
        return True

    def _on_transforms(self, topic: str, transforms: list[Transform]) -> None:
        for transform in self._links.select(topic, transforms):
            self._publish(self._detectors.add_transform(transform))

    def _on_map(self, message: Any) -> None:
        self._detectors.set_map(to_map(message))

    def _publish(self, found: list[Detections]) -> None:
        for detections in found:
            self._detections.publish(detections)
            self.diagnostics.note_output(detections.stamp)


def main() -> int:
    return run_nodes(DetectorNode)
