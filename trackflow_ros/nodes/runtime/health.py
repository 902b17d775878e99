"""What a node says about itself, on /diagnostics and in its log."""

import logging
import time
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.nodes.runtime.output_topic import OutputTopic
from trackflow_ros.nodes.runtime.subscribing import InputTopic, Subscriptions

# A problem that keeps coming back is logged no more often than this, in seconds.
_REPEAT_AFTER = 30.0
_MOST_KEPT = 100
# Seconds that the node upstream may take to start, before its absence is logged.
_START_UP = 15.0


@dataclass
class Health:
    """One round of diagnostics. A node's `inspect` adds to it."""

    values: dict[str, object] = field(default_factory=dict)
    # What is wrong, in words that name the cause, under a key that stays while it lasts.
    problems: dict[str, str] = field(default_factory=dict)
    # The same for consequences whose cause another node logs.
    symptoms: dict[str, str] = field(default_factory=dict)


class LogBridge(logging.Handler):
    """Passes what the core logs on to a node's logger, and keeps the first lines in `said`."""

    def __init__(self, node: Node) -> None:
        super().__init__(logging.INFO)
        self._logger = node.get_logger()
        self.said: dict[str, list[str]] = {"warnings": [], "notes": []}

    def emit(self, record: logging.LogRecord) -> None:
        line, is_warning = record.getMessage(), record.levelno >= logging.WARNING
        kept = self.said["warnings" if is_warning else "notes"]
        if len(kept) < _MOST_KEPT:
            kept.append(line)
        # Two calls, because rclpy ties a severity to the line that logs.
        if is_warning:
            self._logger.warning(line)
        else:
            self._logger.info(line)


class Diagnostics:
    """Measures a node's topics, publishes its health, and logs each new problem."""

    def __init__(self, node: Node, inputs: Subscriptions, outputs: list[OutputTopic]) -> None:
        self._node, self._inputs, self._outputs = node, inputs, outputs
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._latencies: deque[int] = deque(maxlen=10_000)
        self._totals: Counter[str] = Counter()
        self._measured_at = time.monotonic()
        self._lasting: set[str] = set()
        self._logged_at: dict[str, float] = {}

    def note_output(self, stamp: int) -> None:
        self._latencies.append(self._node.get_clock().now().nanoseconds - stamp)

    def measure(self, silence_timeout: float) -> Health:
        """Rates, latency and input problems since the last call."""
        inputs, health = self._inputs, Health()
        totals = Counter({each.topic: each.received for each in inputs.sources})
        totals.update({each.topic: each.published for each in self._outputs})
        now = time.monotonic()
        for topic, total in totals.items():
            rate = max(total - self._totals[topic], 0) / (now - self._measured_at)
            health.values[f"{topic} [Hz]"] = f"{rate:.1f}"
        if latencies := sorted(self._latencies):
            health.values["latency, median [s]"] = f"{latencies[len(latencies) // 2] / SECOND:.4f}"
            health.values["latency, worst [s]"] = f"{latencies[-1] / SECOND:.4f}"
        health.values["work for a message [s]"] = f"{inputs.cost:.5f}"
        totals.update(inputs.counts)
        recent = totals - self._totals
        if dropped := recent["dropped_under_overload"]:
            health.problems["overload"] = (
                f"overloaded: dropped the {dropped} oldest messages to stay current; "
                "free a processor core or lower the sensors' rate"
            )
        if recent["refused_messages"]:
            health.problems["refused"] = inputs.last_refusal
        _add_silence(health, inputs.sources, now - silence_timeout)
        self._totals, self._measured_at = totals, now
        self._latencies.clear()
        return health

    def publish(self, health: Health, summary: str) -> None:
        """`summary` is what to say when nothing is wrong."""
        self._log(health.problems)
        troubles = [*health.problems.values(), *health.symptoms.values()]
        name = f"{self._node.get_namespace().rstrip('/')}/{self._node.get_name()}"
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if troubles else DiagnosticStatus.OK,
            name=f"trackflow: {name}",
            message=" | ".join(troubles) or summary,
            hardware_id="none",
            values=[KeyValue(key=key, value=str(value)) for key, value in health.values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, problems: dict[str, str]) -> None:
        now = time.monotonic()
        for key, problem in problems.items():
            recently = now - self._logged_at.get(key, -_REPEAT_AFTER) < _REPEAT_AFTER
            if key not in self._lasting and not recently:
                self._node.get_logger().warning(problem)
                self._logged_at[key] = now
        self._lasting = set(problems)


def _add_silence(health: Health, sources: Iterable[InputTopic], since: float) -> None:
    for source in sources:
        if source.auxiliary or source.heard_at > since:
            continue
        if source.publishers:
            health.symptoms[source.topic] = f"{source.topic} is silent"
        else:
            starting = time.monotonic() - source.heard_at < _START_UP
            troubles = health.symptoms if starting else health.problems
            troubles[source.topic] = f"nobody publishes {source.topic}"
