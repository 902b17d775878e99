"""Publishes a bag's chosen topics, and /clock."""

import time
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Transform
from trackflow_ros.frames.choice import TransformFilter
from trackflow_ros.nodes.runtime.output_topic import OutputTopic
from trackflow_ros.nodes.sensor_search import message_class
from trackflow_ros.nodes.transforms import encode_transforms
from trackflow_ros.recordings import Bag, ChosenTopics, RawMessage
from trackflow_ros.recordings.cdr import CdrWriter
from trackflow_ros.recordings.messages import TRANSFORM_TYPE, to_stamp, to_transforms

# Wall seconds between ticks of /clock. Each tick wakes every node that uses simulated time.
_CLOCK_PERIOD = 0.02


class Player:
    """Sensors keep their topics; all transforms go to /tf and /tf_static."""

    def __init__(self, node: Node, bag: Bag, inputs: ChosenTopics) -> None:
        self._bag, self._inputs = bag, inputs
        self._outputs = {
            topic: OutputTopic(node, topic, message_class(bag.topics[topic].type), latched=is_map)
            for topics, is_map in ((inputs.sensors, False), (inputs.maps, True))
            for topic in topics
        }
        self._moving = OutputTopic(node, "/tf", TFMessage, encode_transforms, depth=1000)
        self._fixed = OutputTopic(node, "/tf_static", TFMessage, encode_transforms, latched=True)
        self._clock = OutputTopic(node, "/clock", Clock, _encode_clock, depth=1)
        self.sensor_outputs = [self._outputs[topic] for topic in inputs.sensors]
        self.outputs = [*self._outputs.values(), self._moving, self._fixed]
        self._fixed_links = {mount.child: mount for mount in inputs.mounts}
        self._links = TransformFilter(inputs.mounts)
        self._clock_offset: int | None = None
        self._ticked_at = 0.0

    def messages(self) -> Iterator[tuple[RawMessage, Any]]:
        """One pass over the bag. The mounts are published as it begins."""
        if self._inputs.mounts:
            self._fixed.publish(self._fixed_links.values())
        return self._bag.messages(self._inputs.topics)

    def output_of(self, raw: RawMessage) -> OutputTopic:
        if raw.type != TRANSFORM_TYPE:
            return self._outputs[raw.topic]
        return self._fixed if raw.topic.endswith("tf_static") else self._moving

    def publish(self, raw: RawMessage, message: Any) -> None:
        output = self.output_of(raw)
        if raw.type == TRANSFORM_TYPE:
            transforms = to_transforms(message, output is self._fixed)
            self._publish_transforms(output, self._links.select(raw.topic, transforms))
        elif data := self._bag.cdr(raw):
            output.publish(bytes(data))
        if raw.topic in self._inputs.sensors:
            self._calibrate(raw.time, to_stamp(message.header.stamp))

    def tick(self, record_time: int) -> None:
        """Publish the clock for this moment of the recording, if a tick is due."""
        now = time.monotonic()
        if self._clock_offset is not None and now - self._ticked_at >= _CLOCK_PERIOD:
            self._ticked_at = now
            self._clock.publish(record_time + self._clock_offset)

    def _calibrate(self, record_time: int, stamp: int) -> None:
        """The clock follows the stamps where they are far from the record times."""
        if self._clock_offset is None and stamp:
            self._clock_offset = stamp - record_time if abs(stamp - record_time) > SECOND else 0

    def _publish_transforms(self, output: OutputTopic, transforms: list[Transform]) -> None:
        if output is self._fixed:
            # Each message holds all fixed links, since a late subscriber may get only the last.
            self._fixed_links.update({each.child: each for each in transforms})
            transforms = list(self._fixed_links.values())
        else:
            for each in transforms:
                self._fixed_links.pop(each.child, None)
        output.publish(transforms)


def _encode_clock(stamp: int) -> bytes:
    writer = CdrWriter()
    writer.values("i", *divmod(max(stamp, 0), SECOND))
    return writer.finish()
