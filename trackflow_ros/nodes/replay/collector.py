"""Turns what the chain publishes into the result folder of `trackflow track`."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from rclpy.node import Node

from trackflow_ros.base.errors import InputError
from trackflow_ros.msg import DetectionArray, TrackArray, Trajectory
from trackflow_ros.nodes.runtime.subscribing import InputTopic, Subscriptions
from trackflow_ros.pipeline import Output
from trackflow_ros.recordings import Bag, RawMessage, wire
from trackflow_ros.recordings.messages import READING_TYPES, to_reading
from trackflow_ros.runs import Results


def new_result_folder(bag: Path) -> Path:
    """A folder under ./out that is named after the bag and does not exist yet."""
    name = bag.resolve().stem
    folders = (Path("out", f"{name}-{number}" if number > 1 else name) for number in count(1))
    return next(folder for folder in folders if not folder.exists())


class Collector:
    """Subscribes to the chain's topics and hands their content to `results`."""

    def __init__(self, node: Node, inputs: Subscriptions, results: Results) -> None:
        self._results = results
        self.trajectory_topic = node.resolve_topic_name("trajectories")
        # Set by whoever knows that no trajectory row to come is older.
        self.final_before: int | None = None

        def collect(topic: str, kind: Any, decode: Callable[[bytes], Any]) -> None:
            def handle(data: bytes) -> None:
                results.add(Output(**{topic: [decode(data)]}), self.final_before)

            inputs.add(InputTopic(node.resolve_topic_name(topic), kind, handle))

        collect("detections", DetectionArray, wire.decode_detections)
        collect("tracks", TrackArray, wire.decode_tracks)
        collect("trajectories", Trajectory, wire.decode_trajectory)

    def note_input(self, raw: RawMessage, message: Any) -> None:
        if raw.type in READING_TYPES:
            # The detector counts and reports a malformed message.
            with suppress(InputError):
                self._results.add_input(raw.topic, to_reading(message, raw.type))

    def finish(
        self, bag: Bag, own: dict[str, Any], reports: list[dict[str, Any]]
    ) -> dict[str, Any]:
        """Write the results. `own` and `reports` are what this node and the chain have to say."""
        counts: Counter[str] = bag.counts.copy()
        said: dict[str, list[str]] = {"warnings": [], "notes": []}
        settings = {}
        for report in (own, *reports):
            counts.update(report.get("counts", {}))
            settings.update(report.get("settings", {}))
            for kind, lines in said.items():
                lines += report[kind]
        if not self._results.cycles:
            cause = [*said["warnings"][::-1], "no message is usable"][0]
            raise InputError(f"nothing in {bag.path} could be tracked: {cause}")
        details = {"input": str(bag.path), "counts": dict(sorted(counts.items())), **said}
        return self._results.finish({**details, "settings": settings})
