"""Waits for work more cheaply than rclpy's executor does."""

from collections.abc import Mapping
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from trackflow_ros.base.arrays import nanoseconds
from trackflow_ros.nodes.runtime.subscribing import Subscriptions


class Spinner:
    """Hands messages straight to each node's `Subscriptions`, and the rest to an executor.

    The executor spends about a millisecond on each wake, which at a station's 300 scans a second
    is more than the tracking takes. It is therefore woken for services alone.
    """

    def __init__(self, inputs_by_node: Mapping[Node, Subscriptions]) -> None:
        self._inputs_by_node = inputs_by_node
        self._context = next(iter(inputs_by_node)).context
        self._executor = SingleThreadedExecutor(context=self._context)
        for node in inputs_by_node:
            self._executor.add_node(node)
        self._services: list[Any] = []  # their handles, gathered again after each service or timer

    def spin_once(self, timeout: float) -> None:
        """Handle what is ready, waiting up to `timeout` seconds for something to be."""
        nodes = self._inputs_by_node
        subscriptions = [each for inputs in nodes.values() for each in inputs.subscriptions()]
        services = self._services or [each.handle for node in nodes for each in node.services]
        timers = [timer for node in nodes for timer in node.timers]
        wait_set = rclpy_implementation.WaitSet(
            len(subscriptions), 0, len(timers), 0, len(services), 0, self._context.handle
        )
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for service in services:
            wait_set.add_service(service)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        wait_set.wait(nanoseconds(timeout))
        ready = set(wait_set.get_ready_entities("subscription"))
        asked, due = map(wait_set.get_ready_entities, ("service", "timer"))
        self._services = [] if asked or due else services
        for node, inputs in nodes.items():
            if any(each.handle.pointer in ready for each in inputs.subscriptions()):
                _read_clock(node)
                inputs.work()
        for timer in timers:
            if due and timer.is_ready():
                timer.handle.call_timer()
                timer.callback()
        if asked:
            self._executor.spin_once(timeout_sec=0.0)


def _read_clock(node: Node) -> None:
    """/clock wakes nobody, as a simulator may send it a thousand times a second."""
    for subscription in node.subscriptions:
        if not subscription.raw and (
            taken := subscription.handle.take_message(subscription.msg_type, False)
        ):
            subscription.callback(taken[0])
