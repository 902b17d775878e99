"""Knows how far each node of the chain has got, so that the replay can wait for it."""

import json
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from trackflow_ros.base.errors import InputError
from trackflow_ros.nodes.runtime.chain_node import PROGRESS_TOPIC, STATUS_TOPIC
from trackflow_ros.nodes.runtime.output_topic import OutputTopic
from trackflow_ros.nodes.runtime.subscribing import InputTopic, Subscriptions
from trackflow_ros.recordings.cdr import CdrReader

# Messages that may wait for one node: enough to keep it busy, and far fewer than DDS holds.
_WINDOW = 16
_SAY_AFTER = 5.0
_GIVE_UP_AFTER = 60.0

Link = tuple[str, str]  # a node, and a topic that it subscribes to


class Follower:
    """Compares what was published on each topic with what each subscriber has handled.

    `spin` handles this node's own input, waiting a little for some if there is none. Following
    `closely` costs the nodes a report for each message, and `hold_back` needs it.
    """

    def __init__(
        self,
        node: Node,
        inputs: Subscriptions,
        outputs: Sequence[OutputTopic],
        chain: Sequence[str],
        spin: Callable[[], None],
        closely: bool,
    ) -> None:
        self._node, self._inputs, self._outputs, self._spin = node, inputs, outputs, spin
        self.reports: dict[str, dict[str, Any]] = {name: {} for name in chain}
        self._resets = {name: node.create_client(Trigger, f"{name}/reset") for name in chain}
        self._earlier: dict[Link, int] = {}
        for name in chain:
            for kind in (STATUS_TOPIC, PROGRESS_TOPIC) if closely else (STATUS_TOPIC,):
                topic = node.resolve_topic_name(f"{name}/{kind}")
                inputs.add(
                    InputTopic(topic, String, partial(self._on_report, name), auxiliary=True)
                )

    def wait_for_subscribers(self, sensors: Sequence[OutputTopic]) -> None:
        self._wait(lambda: self._missing(sensors), give_up=False)
        # The chain may have served another replay before this one.
        self._earlier = self._backlogs()

    def hold_back(self, output: OutputTopic) -> None:
        """Wait until a message on `output` will be handled, and in its turn."""
        # DDS keeps no order between topics, so each must be through before another goes on.
        others = {each.topic for each in self._outputs if each is not output}
        self._wait(lambda: self._lagging(lambda topic: 0 if topic in others else _WINDOW))

    def flush(self) -> None:
        """Let each node in turn finish its input and publish all that it holds."""
        for name, client in self._resets.items():
            self._wait(lambda: self._lagging(lambda _: 0))
            resets = self.reports[name]["resets"]
            client.call_async(Trigger.Request())
            self._wait(partial(self._not_reset, name, resets))
        self._wait(lambda: self._lagging(lambda _: 0))

    def has_all_of(self, topic: str) -> bool:
        """Whether this node has every message that the reports so far tell of."""
        return self._backlogs().get((self._node.get_name(), topic), 0) <= 0

    def _on_report(self, name: str, data: bytes) -> None:
        report, known = json.loads(CdrReader(data).text()), self.reports[name]
        # The two topics may overtake each other, and an older count must not replace a newer.
        if report["progress"]["time"] < known.get("progress", report["progress"])["time"]:
            del report["progress"]
        known.update(report)

    def _not_reset(self, name: str, resets: int) -> str:
        return f"the {name} node to flush" if self.reports[name]["resets"] == resets else ""

    def _links(self) -> dict[Link, int]:
        """How many messages each subscriber has handled."""
        links = {
            (self._node.get_name(), each.topic): each.received for each in self._inputs.sources
        }
        for name, report in self.reports.items():
            links.update({(name, topic): n for topic, n in _counts(report, "received").items()})
        return links

    def _backlogs(self) -> dict[Link, int]:
        published = Counter({output.topic: output.published for output in self._outputs})
        for report in self.reports.values():
            published.update(_counts(report, "published"))
        return {
            link: published[link[1]] - handled - self._earlier.get(link, 0)
            for link, handled in self._links().items()
            if link[1] in published
        }

    def _lagging(self, allowed: Callable[[str], int]) -> str:
        for (name, topic), backlog in self._backlogs().items():
            if backlog > allowed(topic):
                return f"the {name} node to handle {topic}"
        return ""

    def _missing(self, sensors: Sequence[OutputTopic]) -> str:
        """The first thing that still keeps a message from going all the way through."""
        for name, report in self.reports.items():
            if "listeners" not in report or not self._resets[name].service_is_ready():
                return f"the {name} node to be active"
        links = self._links()
        for output in sensors:
            in_chain = any(topic == output.topic for _, topic in links)
            if not output.wanted or (self.reports and not in_chain):
                return f"a subscriber to {output.topic}"
        own = {output.topic: output.listeners() for output in self._outputs}
        for listeners in (own, *(report["listeners"] for report in self.reports.values())):
            for name, topic in links:
                if topic in listeners and name.rpartition("/")[2] not in listeners[topic]:
                    return f"the {name} node to connect to {topic}"
        return ""

    def _wait(self, awaited: Callable[[], str], give_up: bool = True) -> None:
        """Spin until `awaited` has nothing to name."""
        current, since, said = "", 0.0, False
        while what := awaited():
            now = time.monotonic()
            if what != current:
                current, since, said = what, now, False
            elif give_up and now - since > _GIVE_UP_AFTER:
                raise InputError(f"gave up waiting for {what}; see that node's log")
            elif now - since > _SAY_AFTER and not said:
                self._node.get_logger().info(f"waiting for {what}")
                said = True
            self._spin()


def _counts(report: dict[str, Any], kind: str) -> dict[str, int]:
    return report["progress"][kind] if report else {}
