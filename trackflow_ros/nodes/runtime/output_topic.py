"""One published topic."""

from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

# Fast DDS asks for acknowledgements every 3 s, and launch grows impatient after 5.
_DELIVERY_WAIT = Duration(seconds=4)


class OutputTopic:
    """A reliable publisher that counts, and converts only for a subscriber.

    `encode` turns what is published into a message or its bytes.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        message_type: Any,
        encode: Callable[[Any], Any] | None = None,
        *,
        depth: int = 100,
        latched: bool = False,
    ) -> None:
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        qos = QoSProfile(depth=depth, durability=durability)
        self.publisher = node.create_publisher(message_type, topic, qos)
        self.topic: str = self.publisher.topic_name
        self.published = 0
        self._node = node
        self._encode, self._latched = encode, latched

    @property
    def wanted(self) -> bool:
        """Whether anyone subscribes."""
        return bool(self.publisher.get_subscription_count())

    def listeners(self) -> list[str]:
        """The names of the nodes that will get what is published."""
        subscribers = self._node.get_subscriptions_info_by_topic(self.topic) if self.wanted else []
        return [each.node_name for each in subscribers]

    def deliver(self) -> None:
        """Wait for the subscribers to confirm all messages, since none is resent after an exit."""
        self.publisher.wait_for_all_acked(_DELIVERY_WAIT)

    def publish(self, item: Any) -> None:
        self.published += 1
        if self._latched or self.wanted:
            self.publisher.publish(self._encode(item) if self._encode else item)
