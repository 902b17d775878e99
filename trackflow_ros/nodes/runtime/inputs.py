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
class Inlet:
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


class Inputs:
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
        self.inlets: list[Inlet] = []
        self.counts: Counter[str] = Counter()
        self.cost = 0.0
        self.last_refusal = ""

    def add(self, inlet: Inlet) -> None:
        self.inlets.append(inlet)
        if self._open:
            self._follow(inlet)

    def remove(self, inlet: Inlet) -> None:
        self._unsubscribe(inlet)
        self.inlets.remove(inlet)

    def subscriptions(self) -> list[Any]:
        return [inlet.subscription for inlet in self.inlets if inlet.subscription]

    def open(self) -> None:
        self._open = True
        for inlet in self.inlets:
            inlet.heard_at = time.monotonic()
            self._follow(inlet)

    def close(self) -> None:
        self._open = False
        for inlet in self.inlets:
            self._unsubscribe(inlet)

    def follow_publishers(self) -> None:
        if self._open:
            for inlet in self.inlets:
                self._follow(inlet)

    def work(self, woken: Inlet | None = None, first: bytes = b"") -> None:
        """Handle all that waits. `first` is what an executor already took from `woken`."""
        urgent: list[tuple[Inlet, bytes]] = []
        queues = {}
        for inlet in self.inlets:
            waiting = [*([first] if inlet is woken else []), *_take_all(inlet)]
            if not waiting:
                continue
            inlet.received += len(waiting)
            inlet.heard_at = time.monotonic()
            if inlet.auxiliary:
                urgent += [(inlet, data) for data in waiting]
            else:
                queues[inlet] = waiting
        with self._working():
            for inlet, data in urgent:
                self._handle(inlet, data)
            for inlet, data in self._without_excess(queues):
                began = time.monotonic()
                self._handle(inlet, data)
                self.cost += _COST_WEIGHT * (time.monotonic() - began - self.cost)

    def _without_excess(self, queues: dict[Inlet, list[bytes]]) -> list[tuple[Inlet, bytes]]:
        """The messages, oldest first. Each topic loses the same share, and never its newest."""
        needed = self.cost * sum(map(len, queues.values()))
        allowed = self._max_delay()
        share = allowed / needed if 0 < allowed < needed else 1.0
        ordered = []
        for inlet, waiting in queues.items():
            keep = math.ceil(share * len(waiting))
            if keep < len(waiting):
                self.counts["dropped_under_overload"] += len(waiting) - keep
            # The queues filled over the same time, so a place in one tells a message's age.
            ordered += [(place / keep, inlet, data) for place, data in enumerate(waiting[-keep:])]
        return [(inlet, data) for _, inlet, data in sorted(ordered, key=lambda each: each[0])]

    def _handle(self, inlet: Inlet, data: bytes) -> None:
        try:
            inlet.handle(data)
        except InputError as error:
            self.counts["refused_messages"] += 1
            self.last_refusal = f"refused a message on {inlet.topic}: {error}"

    def _follow(self, inlet: Inlet) -> None:
        """Subscribe as reliably as all publishers allow; a stricter request would match none."""
        offers = [each.qos_profile for each in self._node.get_publishers_info_by_topic(inlet.topic)]
        inlet.publishers = len(offers)
        if inlet.subscription and not offers:
            return
        qos = QoSProfile(depth=_QUEUE_DEPTH)
        if any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        keeping = [offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers]
        if inlet.latched and (any(keeping) or not offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if inlet.subscription and inlet.qos == qos:
            return
        self._unsubscribe(inlet)
        inlet.qos = qos
        inlet.subscription = self._node.create_subscription(
            inlet.message_type, inlet.topic, lambda data: self.work(inlet, data), qos, raw=True
        )

    def _unsubscribe(self, inlet: Inlet) -> None:
        if inlet.subscription:
            self._node.destroy_subscription(inlet.subscription)
        inlet.subscription = None


def _take_all(inlet: Inlet) -> list[bytes]:
    taken: list[bytes] = []
    if inlet.subscription:
        with inlet.subscription.handle:
            take = inlet.subscription.handle.take_message
            while len(taken) < _QUEUE_DEPTH and (message := take(inlet.message_type, True)):
                taken.append(message[0])
    return taken
