"""A process's life: start the nodes, spin, and flush on SIGINT or SIGTERM."""

import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rclpy
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from trackflow_ros.base.errors import InputError, describe_failure
from trackflow_ros.nodes.runtime.chain_node import ChainNode
from trackflow_ros.nodes.runtime.spinner import Spinner
from trackflow_ros.numerics.preloading import preload
from trackflow_ros.runs.warm_up import compile_all

# Seconds that the last messages get to leave, or to reach the next node in the same process.
_LINGER = 0.15
_SIGNAL_CHECK = 0.2


@contextmanager
def ros_process() -> Iterator[Callable[[], bool]]:
    """Initialise ROS, and give a function that tells whether the process was asked to stop.

    rclpy's own signal handlers shut the context down at once, after which nothing can be
    published. A user's mistake ends the process with one message and exit code 2.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _frame: signals.append(received))
    logging.getLogger("trackflow_ros").setLevel(logging.INFO)
    try:
        with _mistakes_reported():
            _initialise()
            yield lambda: bool(signals)
    finally:
        rclpy.try_shutdown()
        # Python restores the default handlers as it exits, and launch repeats its signal.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)


@contextmanager
def _mistakes_reported() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        print(f"Error: {describe_failure(error)}", file=sys.stderr)
        sys.exit(2)


def _initialise() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start with these arguments: {error}") from None


@contextmanager
def _discovering() -> Iterator[None]:
    """Finding the other processes can take DDS two seconds, and begins with a process's first node.

    So a hidden node without services stands in while the code is loaded.
    """
    node = Node(
        f"_starting_{os.getpid()}",
        use_global_arguments=False,
        enable_rosout=False,
        start_parameter_services=False,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
    )
    yield
    node.destroy_node()


def run_nodes(*kinds: type[ChainNode]) -> int:
    """Run nodes, upstream first, in this process until a signal comes. Returns the exit code."""
    if folders := [folder for kind in kinds for folder in kind.kernels]:
        with _mistakes_reported():  # before ROS starts, while a signal still ends the process
            compile_all()
    with ros_process() as stopping:
        with _discovering():
            if folders:
                preload(*folders)
            nodes = [kind() for kind in kinds]
        for node in nodes:
            node.start()
        spinner = Spinner({node: node.inputs for node in nodes})
        # What the imports left is permanent; a full collection over it would stall a cycle.
        gc.freeze()
        while not stopping():
            spinner.spin_once(_SIGNAL_CHECK)
        for node in nodes:
            node.stop()
            time.sleep(_LINGER)
        for node in nodes:
            node.destroy_node()
    return 0
