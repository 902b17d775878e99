"""A node's subscriptions, and its policy under overload."""

import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from trackflow_ros.base.errors import InputError

# Deep, so that messages are dropped here, where they are counted, and not unseen in DDS.
_QUEUE_DEPTH = 1000
# The cost of a message is a running mean with this weight on the newest.
_COST_WEIGHT = 0.05


@dataclass(eq=False)
class InputTopic:
    """One subscribed topic."""

    topic: str
    message_type: Any
    handle: Callable[[bytes], None]
    # Transforms and maps: may be absent, go first, and are never dropped.
    auxiliary: bool = False
    latched: bool = False
    received: int = 0
    publishers: int = 0
    heard_at: float = field(default_factory=time.monotonic)
    subscription: Any = None
    qos: QoSProfile | None = None


class Subscriptions:
    """Takes all that waits on any topic at once, and drops the oldest of too long a backlog.

    `working` is entered round each batch, and `max_delay` gives the most seconds of work to keep,
    0 for all.
    """

    def __init__(
        self,
        node: Node,
        working: Callable[[], AbstractContextManager[None]],
        max_delay: Callable[[], float],
    ) -> None:
        self._node, self._working, self._max_delay = node, working, max_delay
        self._open = False
        self.sources: list[InputTopic] = []
        self.counts: Counter[str] = Counter()
        self.cost = 0.0
        self.last_refusal = ""

    def add(self, source: InputTopic) -> None:
        self.sources.append(source)
        if self._open:
            self._follow(source)

    def remove(self, source: InputTopic) -> None:
        self._unsubscribe(source)
        self.sources.remove(source)

    def subscriptions(self) -> list[Any]:
        return [source.subscription for source in self.sources if source.subscription]

    def open(self) -> None:
        self._open = True
        for source in self.sources:
            source.heard_at = time.monotonic()
            self._follow(source)

    def close(self) -> None:
        self._open = False
        for source in self.sources:
            self._unsubscribe(source)

    def follow_publishers(self) -> None:
        if self._open:
            for source in self.sources:
                self._follow(source)

    def work(self, woken: InputTopic | None = None, first: bytes = b"") -> None:
        """Handle all that waits. `first` is what an executor already took from `woken`."""
        urgent: list[tuple[InputTopic, bytes]] = []
        queues = {}
        for source in self.sources:
            waiting = [*([first] if source is woken else []), *_take_all(source)]
            if not waiting:
                continue
            source.received += len(waiting)
            source.heard_at = time.monotonic()
            if source.auxiliary:
                urgent += [(source, data) for data in waiting]
            else:
                queues[source] = waiting
        with self._working():
            for source, data in urgent:
                self._handle(source, data)
            for source, data in self._without_excess(queues):
                began = time.monotonic()
                self._handle(source, data)
                self.cost += _COST_WEIGHT * (time.monotonic() - began - self.cost)

    def _without_excess(
        self, queues: dict[InputTopic, list[bytes]]
    ) -> list[tuple[InputTopic, bytes]]:
        """The messages, oldest first. Each topic loses the same share, and never its newest."""
        needed = self.cost * sum(map(len, queues.values()))
        allowed = self._max_delay()
        share = allowed / needed if 0 < allowed < needed else 1.0
        ordered = []
        for source, waiting in queues.items():
            keep = math.ceil(share * len(waiting))
            if keep < len(waiting):
                self.counts["dropped_under_overload"] += len(waiting) - keep
            # The queues filled over the same time, so a place in one tells a message's age.
            ordered += [(place / keep, source, data) for place, data in enumerate(waiting[-keep:])]
        return [(source, data) for _, source, data in sorted(ordered, key=lambda each: each[0])]

    def _handle(self, source: InputTopic, data: bytes) -> None:
        try:
            source.handle(data)
        except InputError as error:
            self.counts["refused_messages"] += 1
            self.last_refusal = f"refused a message on {source.topic}: {error}"

    def _follow(self, source: InputTopic) -> None:
        """Subscribe as reliably as all publishers allow; a stricter request would match none."""
        offers = [
            each.qos_profile for each in self._node.get_publishers_info_by_topic(source.topic)
        ]
        source.publishers = len(offers)
        if source.subscription and not offers:
            return
        qos = QoSProfile(depth=_QUEUE_DEPTH)
        if any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        keeping = [offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers]
        if source.latched and (any(keeping) or not offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if source.subscription and source.qos == qos:
            return
        self._unsubscribe(source)
        source.qos = qos
        source.subscription = self._node.create_subscription(
            source.message_type, source.topic, lambda data: self.work(source, data), qos, raw=True
        )

    def _unsubscribe(self, source: InputTopic) -> None:
        if source.subscription:
            self._node.destroy_subscription(source.subscription)
        source.subscription = None


def _take_all(source: InputTopic) -> list[bytes]:
    taken: list[bytes] = []
    if source.subscription:
        with source.subscription.handle:
            take = source.subscription.handle.take_message
            while len(taken) < _QUEUE_DEPTH and (message := take(source.message_type, True)):
                taken.append(message[0])
    return taken
