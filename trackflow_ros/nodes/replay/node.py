"""The replay itself: wait, play at a pace, flush, and write the results."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from pathlib import Path

from rclpy.node import Node

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.configuration.rig import parse_mount
from trackflow_ros.nodes.replay.collector import Collector, new_result_folder
from trackflow_ros.nodes.replay.follower import Follower
from trackflow_ros.nodes.replay.player import Player
from trackflow_ros.nodes.replay.settings import ReplayOptions
from trackflow_ros.nodes.runtime.health import LogBridge
from trackflow_ros.nodes.runtime.main_loop import ros_process
from trackflow_ros.nodes.runtime.parameters import Parameters
from trackflow_ros.nodes.runtime.spinner import Spinner
from trackflow_ros.nodes.runtime.subscribing import Subscriptions
from trackflow_ros.recordings import choose_inputs, open_bag, read_table
from trackflow_ros.runs import Extras, open_results
from trackflow_ros.runs.summary_text import summary_text

# Seconds between looks at the parameter services and the signal flag, when nothing else wakes.
_LONGEST_WAIT = 0.02
_PROGRESS_EVERY = 10.0


class _InterruptedError(Exception):
    """A signal ended the replay early."""


class Replay:
    """One run of the replay node. Its resources live on `stack`."""

    def __init__(self, node: Node, stack: ExitStack, stopping: Callable[[], bool]) -> None:
        self._node, self._stopping = node, stopping
        parameters = Parameters(node, {"": ReplayOptions}, lambda: True, lambda: None)
        self._options = options = parameters.of(ReplayOptions)
        options.check()
        self._log = LogBridge(node)
        logging.getLogger("trackflow_ros").addHandler(self._log)
        self._bag = stack.enter_context(open_bag(Path(options.bag).expanduser()))
        mounts = [parse_mount(text) for text in options.mounts]
        chosen = choose_inputs(self._bag, options.topics, options.frame or None, mounts)
        self._player = Player(node, self._bag, chosen)
        self._inputs = Subscriptions(node, nullcontext, lambda: 0.0)
        self._collector = None if options.loop or not options.chain else self._open_results(stack)
        self._follower = Follower(
            node, self._inputs, self._player.outputs, options.chain, self._spin, options.hold_back
        )
        self._spinner = Spinner({node: self._inputs})
        self._spun_at = self._said_at = time.monotonic()

    def run(self) -> str:
        """Play the bag, and return what there is to say once the results are in place."""
        self._inputs.open()
        self._follower.wait_for_subscribers(self._player.sensor_outputs)
        seconds = (self._bag.end - self._bag.start) / SECOND
        self._node.get_logger().info(f"playing {self._bag.path}, {seconds:.1f} s long")
        self._play()
        while self._options.loop:
            self._play()
        self._follower.flush()
        if not self._collector:
            for output in self._player.sensor_outputs:
                output.deliver()
            return "Played to the end."
        reports = list(self._follower.reports.values())
        summary = self._collector.finish(self._bag, self._log.said, reports)
        return summary_text(summary, self._results.scores, self._out)

    def _open_results(self, stack: ExitStack) -> Collector:
        options = self._options
        self._out = (
            Path(options.out).expanduser() if options.out else new_result_folder(self._bag.path)
        )
        truth_files = [Path(options.truth).expanduser()] if options.truth else []
        extras = Extras(truth=read_table(truth_files[0], need_ids=True) if truth_files else None)
        inputs = [self._bag.path, *truth_files]
        self._results = stack.enter_context(
            open_results(self._out, options.overwrite, extras, inputs)
        )
        return Collector(self._node, self._inputs, self._results)

    def _play(self) -> None:
        rate, player = self._options.rate, self._player
        began: float | None = None  # when the bag's start would have played
        for raw, message in player.messages():
            if rate:
                offset = (raw.time - self._bag.start) / SECOND / rate
                began = time.monotonic() - offset if began is None else began
                self._wait_until(began + offset, raw.time)
            if self._options.hold_back:
                self._follower.hold_back(player.output_of(raw))
            player.tick(raw.time)
            player.publish(raw, message)
            if self._collector:
                self._collector.note_input(raw, message)
            self._attend(raw.time)

    def _wait_until(self, due: float, record_time: int) -> None:
        while (left := due - time.monotonic()) > _LONGEST_WAIT:
            self._player.tick(record_time - round(left * self._options.rate * SECOND))
            time.sleep(_LONGEST_WAIT)
            self._attend(record_time)
        time.sleep(max(left, 0.0))

    def _attend(self, record_time: int) -> None:
        """Between messages: collect output, and now and then answer services and say how far."""
        now = time.monotonic()
        if now - self._spun_at > _LONGEST_WAIT:
            self._spin(timeout=0.0)
        if now - self._said_at > _PROGRESS_EVERY and not self._options.loop:
            self._said_at = now
            share = (record_time - self._bag.start) / max(self._bag.end - self._bag.start, 1)
            self._node.get_logger().info(f"played {share:.0%}")

    def _spin(self, timeout: float = _LONGEST_WAIT) -> None:
        if self._stopping():
            raise _InterruptedError
        self._spinner.spin_once(timeout)
        self._spun_at = time.monotonic()
        if self._collector and self._follower.has_all_of(self._collector.trajectory_topic):
            *_, last = self._follower.reports.values()
            self._collector.final_before = last.get("progress", {}).get("final_before")


def main() -> int:
    with ros_process() as stopping:
        node = Node("replay", allow_undeclared_parameters=True)
        try:
            with ExitStack() as stack:
                replay = Replay(node, stack, stopping)
                last_words = replay.run()
            print(last_words, flush=True)
        except _InterruptedError:
            node.get_logger().info("stopped before the end, so no results are written")
        node.destroy_node()
    return 0
