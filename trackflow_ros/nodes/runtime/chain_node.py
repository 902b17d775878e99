"""The base of every node in the chain."""

import json
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.serialization import deserialize_message
from std_msgs.msg import String
from std_srvs.srv import Trigger

from trackflow_ros.base.errors import describe_failure
from trackflow_ros.base.settings import StageSettings, setting
from trackflow_ros.nodes.runtime.health import Diagnostics, Health, LogBridge
from trackflow_ros.nodes.runtime.output_topic import OutputTopic
from trackflow_ros.nodes.runtime.parameters import Parameters, Section
from trackflow_ros.nodes.runtime.subscribing import InputTopic, Subscriptions

# Hidden topics, private to the replay node: the message counts after each piece of work, and a
# few times a second those and all else that it needs to know.
PROGRESS_TOPIC = "_progress"
STATUS_TOPIC = "_status"
_SURVEY_PERIOD = 0.2
_SURVEYS_PER_REPORT = 5

_package_log = logging.getLogger("trackflow_ros")


@dataclass(frozen=True)
class NodeOptions(StageSettings):
    """The parameters that every node has."""

    autostart: bool = setting(True, "Configure and activate without a lifecycle manager.")
    max_delay: float = setting(
        0.2,
        "Most work that may wait; older input is dropped and counted. 0 keeps all.",
        unit="s",
        within=(0.0, 3600.0),
        live=True,
    )
    silence_timeout: float = setting(
        2.0,
        "An input counts as silent after this long.",
        unit="s",
        within=(0.1, 86400.0),
        live=True,
    )


def _as_json(report: Mapping[str, object]) -> String:
    return String(data=json.dumps(report, default=int))


class ChainNode(LifecycleNode):
    """A managed node round one stage.

    A subclass names itself and its settings, and overrides `build`, and as needed `restart`,
    `retune`, `survey`, `inspect` and `stage_counts`. Input arrives only while the node is active.
    """

    default_name: ClassVar[str]
    # Parameter prefix to settings. The prefix "" holds `NodeOptions`, or a subclass of it.
    sections: ClassVar[Mapping[str, type[StageSettings]]] = {"": NodeOptions}
    # The folders of the package whose compiled code is loaded before the node starts.
    kernels: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **node_arguments: Any) -> None:
        super().__init__(self.default_name, allow_undeclared_parameters=True, **node_arguments)
        self._built = self._active = False
        self._failure: Exception | None = None
        try:
            self._section_values = Parameters(
                self, self.sections, lambda: self._built, self._retune
            )
        except Exception:
            # From Kilted on, a shutdown would call a subclass's own method on this half-made node.
            LifecycleNode.destroy_node(self)
            raise
        self.inputs = Subscriptions(
            self, self._working, lambda: self.settings(NodeOptions).max_delay
        )
        self.outputs: list[OutputTopic] = []
        self._core_log = LogBridge(self)
        self.diagnostics = Diagnostics(self, self.inputs, self.outputs)
        self._stage_services: list[Any] = []
        self._progress = OutputTopic(self, f"~/{PROGRESS_TOPIC}", String, _as_json, depth=10)
        self._status = OutputTopic(self, f"~/{STATUS_TOPIC}", String, _as_json, depth=10)
        self._surveys = self._resets = 0
        self._created_at = time.monotonic()
        self.create_service(Trigger, "~/reset", self._on_reset)
        # On the steady clock, because a missing /clock is one of the things to report.
        self.create_timer(
            _SURVEY_PERIOD, self._on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def build(self) -> None:
        """Create the stage, and its topics and services with `listen`, `offer` and `serve`."""
        raise NotImplementedError

    def restart(self) -> None:
        """Publish what is pending and forget the past: on reset, deactivation and exit."""

    def retune(self) -> None:
        """Hand changed settings to the stage. An `InputError` refuses the change."""

    def survey(self) -> None:
        """Look at the ROS graph; called a few times a second while active."""

    def inspect(self, health: Health) -> None:
        """Add the stage's own values and problems to the diagnostics."""

    def stage_counts(self) -> Counter[str]:
        """The oddities that the stage has counted."""
        return Counter()

    def progress(self) -> dict[str, object]:
        """How far the node has got, for the replay node."""
        return {
            "time": time.monotonic(),
            "received": {source.topic: source.received for source in self.inputs.sources},
            "published": {output.topic: output.published for output in self.outputs},
        }

    def settings(self, kind: type[Section]) -> Section:
        """The current values of one of `sections`."""
        return self._section_values.of(kind)

    def listen(
        self,
        topic: str,
        message_type: Any,
        handle: Callable[[Any], None],
        decode: Callable[[bytes], Any] | None = None,
        *,
        auxiliary: bool = False,
        latched: bool = False,
    ) -> InputTopic:
        """Call `handle` with each message, or with what `decode` makes of its bytes.

        An `InputError` from either is counted and reported, and the node goes on.
        """
        convert = decode or (lambda data: deserialize_message(data, message_type))
        name = self.resolve_topic_name(topic)
        source = InputTopic(
            name, message_type, lambda data: handle(convert(data)), auxiliary, latched
        )
        self.inputs.add(source)
        return source

    def offer(
        self,
        topic: str,
        message_type: Any,
        encode: Callable[[Any], Any] | None = None,
        *,
        depth: int = 100,
        latched: bool = False,
    ) -> OutputTopic:
        self.outputs.append(
            OutputTopic(self, topic, message_type, encode, depth=depth, latched=latched)
        )
        return self.outputs[-1]

    def serve(self, name: str, service_type: Any, answer: Callable[[Any, Any], Any]) -> None:
        self._stage_services.append(self.create_service(service_type, name, answer))

    def start(self) -> None:
        """Configure and activate, unless that is left to a lifecycle manager."""
        if self.settings(NodeOptions).autostart:
            self.trigger_configure()
            if self._failure:
                raise self._failure
            self.trigger_activate()

    def stop(self) -> None:
        """Finish the waiting input and flush the stage."""
        if self._active:
            self.inputs.work()
            self.inputs.close()
            self._active = False
            with self._working():
                self.restart()

    def on_configure(self, _state: Any) -> Any:
        self._failure = None
        try:
            with self._working():
                self.build()
        except Exception as error:  # rclpy would swallow it without a word
            self._failure = error
            if not self.settings(NodeOptions).autostart or self.executor:
                self.get_logger().error(f"cannot configure: {describe_failure(error)}")
            self._dismantle()
            return TransitionCallbackReturn.FAILURE
        self._built = True
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, _state: Any) -> Any:
        self.inputs.open()
        self._active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, _state: Any) -> Any:
        self.stop()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, _state: Any) -> Any:
        self._dismantle()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, _state: Any) -> Any:
        self.stop()
        return TransitionCallbackReturn.SUCCESS

    def _dismantle(self) -> None:
        self._built = False
        self.inputs.sources.clear()
        while self.outputs:
            self.destroy_publisher(self.outputs.pop().publisher)
        while self._stage_services:
            self.destroy_service(self._stage_services.pop())

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Inside, the core logs through this node, also where several share a process."""
        _package_log.addHandler(self._core_log)
        try:
            yield
        finally:
            _package_log.removeHandler(self._core_log)
        if self._active and self._progress.wanted:
            self._progress.publish({"progress": self.progress()})

    def _retune(self) -> None:
        if self._built:
            self.retune()

    def _on_reset(self, _request: Any, response: Any) -> Any:
        response.success = self._active
        response.message = "flushed and reset" if self._active else "the node is not active"
        if self._active:
            self.inputs.work()
            with self._working():
                self.restart()
            self._resets += 1
            self._report_status()
        return response

    def _on_timer(self) -> None:
        self._surveys += 1
        if self._active:
            self.inputs.follow_publishers()
            with self._working():
                self.survey()
            self._report_status()
        if self._surveys % _SURVEYS_PER_REPORT == 0:
            self._report_health()

    def _report_status(self) -> None:
        if self._status.wanted:
            status = {
                "progress": self.progress(),
                "listeners": {output.topic: output.listeners() for output in self.outputs},
                "counts": self.stage_counts() + self.inputs.counts,
                "settings": self._section_values.stage_values(),
                "resets": self._resets,
                **self._core_log.said,
            }
            self._status.publish(status)

    def _report_health(self) -> None:
        if not self._active:
            self.diagnostics.publish(Health(), "inactive" if self._built else "unconfigured")
            return
        timeout = self.settings(NodeOptions).silence_timeout
        health = self.diagnostics.measure(timeout)
        health.values.update(self.stage_counts() + self.inputs.counts)
        waited = time.monotonic() - self._created_at
        if not self.get_clock().now().nanoseconds and waited > timeout:
            health.symptoms["clock"] = "use_sim_time is set, but nothing has come on /clock"
        self.inspect(health)
        self.diagnostics.publish(health, "running")
