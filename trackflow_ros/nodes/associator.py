"""The associator node: `fragments` to `tracks`, `poses`, `boxes` and `trajectories`."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import ClassVar

from geometry_msgs.msg import PoseArray

from trackflow_ros.base.settings import setting
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.grouping import GroupSettings
from trackflow_ros.msg import TrackArray
from trackflow_ros.msg import Trajectory as TrajectoryMessage
from trackflow_ros.nodes.id_ledger import IdLedger, LedgerOptions
from trackflow_ros.nodes.runtime import ChainNode, Health, run_nodes
from trackflow_ros.nodes.trajectory_log import TrajectoryLog
from trackflow_ros.recordings.standard_outputs import encode_boxes, encode_poses
from trackflow_ros.recordings.wire import decode_tracks, encode_tracks, encode_trajectory
from trackflow_ros.stitching import Associator, AssociatorSettings

# A flush publishes every open trajectory at once.
_TRAJECTORY_DEPTH = 5000


@dataclass(frozen=True)
class AssociatorOptions(LedgerOptions):
    """The associator node's own parameters."""

    trajectory_log: str = setting(
        "", "A CSV file to which final trajectories are appended as they close. Empty: none."
    )


class AssociatorNode(ChainNode):
    """Joins the fragments of Trackflow's tracker, or of any other, into identities."""

    default_name = "associator"
    sections: ClassVar = {
        "": AssociatorOptions,
        "associator": AssociatorSettings,
        "groups": GroupSettings,
    }
    kernels = ("stitching", "grouping", "filtering", "numerics")
    # Outlives a clean-up, so that configuring again does not reuse ids either.
    _ledger = IdLedger(None)

    def build(self) -> None:
        options = self.settings(AssociatorOptions)
        log_file = options.trajectory_log
        self._log = TrajectoryLog(Path(log_file).expanduser()) if log_file else None
        # A log outlasts a launch, so its ids are noted beside it.
        path = Path(f"{log_file}.ids").expanduser() if log_file else options.ledger_path(self)
        self._ledger = IdLedger(path, self._ledger.next_id)
        self._associator = Associator(
            self.settings(AssociatorSettings), self.settings(GroupSettings), self._ledger.next_id
        )
        self._counts: Counter[str] = Counter()
        self._track_count = 0
        self._tracks = self.offer("tracks", TrackArray, encode_tracks)
        self._standard = [self.offer("poses", PoseArray, encode_poses)]
        with suppress(ImportError):
            boxes_type = import_module("vision_msgs.msg").Detection3DArray
            self._standard.append(self.offer("boxes", boxes_type, encode_boxes))
        self._trajectories = self.offer(
            "trajectories", TrajectoryMessage, encode_trajectory, depth=_TRAJECTORY_DEPTH
        )
        self.listen("fragments", TrackArray, self._on_fragments, decode_tracks)

    def restart(self) -> None:
        self._release(self._associator.flush())

    def destroy_node(self) -> None:
        if self.outputs:
            self._trajectories.deliver()
        super().destroy_node()

    def retune(self) -> None:
        self._associator.settings = self.settings(AssociatorSettings)
        self._associator.group_settings = self.settings(GroupSettings)

    def stage_counts(self) -> Counter[str]:
        return self._associator.counts + self._counts

    def progress(self) -> dict[str, object]:
        return {**super().progress(), "final_before": self._associator.final_before}

    def inspect(self, health: Health) -> None:
        health.values["tracks"] = self._track_count
        health.values["graph size"] = self._associator.graph_size
        if self._log and self._log.problem:
            health.problems["log"] = self._log.problem

    def _on_fragments(self, fragments: Tracks) -> None:
        tracks, finished = self._associator.step(fragments)
        self._ledger.cover(self._associator.next_id, tracks.group_ids)
        self._tracks.publish(tracks)
        for output in self._standard:
            output.publish(tracks)
        self.diagnostics.note_output(tracks.stamp)
        self._track_count = len(tracks)
        self._release(finished)

    def _release(self, trajectories: list[Trajectory]) -> None:
        if not trajectories:
            return
        self._ledger.cover(self._associator.next_id, *(each.group_ids for each in trajectories))
        if self._log and not self._log.write(trajectories):
            self._counts["unlogged_trajectories"] += len(trajectories)
        for trajectory in trajectories:
            self._trajectories.publish(trajectory)


def main() -> int:
    return run_nodes(AssociatorNode)
