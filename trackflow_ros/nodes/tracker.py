"""The tracker node: `detections` to `fragments`."""

import time
from collections import Counter
from typing import ClassVar

from trackflow_ros.base.detections import Detections
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.calibration.drift import DriftMonitor
from trackflow_ros.grouping import GroupSettings
from trackflow_ros.msg import DetectionArray, TrackArray
from trackflow_ros.nodes.id_ledger import IdLedger, LedgerOptions
from trackflow_ros.nodes.runtime import ChainNode, Health, run_nodes
from trackflow_ros.recordings.wire import decode_detections, encode_tracks
from trackflow_ros.tracking import Tracker, TrackerSettings

# The counts that mean input is going unused, and what to tell the user while one grows.
_LOSSES = {
    "late_messages": "a sensor lags the others; synchronise the clocks or raise tracker.max_wait",
    "repeated_stamps": "a sensor's stamps do not advance",
    "wrong_frames": "detections come in different frames; give every detector the same frame",
    "oversized_messages": "messages hold more than tracker.max_detections",
    "refused_tracks": "there are more objects than tracker.max_tracks",
}


class TrackerNode(ChainNode):
    """Fuses the detections of all sensors into fragments."""

    default_name = "tracker"
    # Groups are formed in the associator; their section is here so that released files load.
    sections: ClassVar = {"": LedgerOptions, "tracker": TrackerSettings, "groups": GroupSettings}
    kernels = ("tracking", "filtering", "numerics", "calibration")
    # Outlives a clean-up, so that configuring again does not reuse ids either.
    _ledger = IdLedger(None)

    def build(self) -> None:
        path = self.settings(LedgerOptions).ledger_path(self)
        self._ledger = IdLedger(path, self._ledger.next_id)
        self._tracker = Tracker(
            self.settings(TrackerSettings), GroupSettings(enabled=False), self._ledger.next_id
        )
        self._heard_at: dict[str, float] = {}
        self._reported: Counter[str] = Counter()
        self._fragment_count = 0
        self._drift = DriftMonitor()
        self._fragments = self.offer("fragments", TrackArray, encode_tracks)
        self.listen("detections", DetectionArray, self._on_detections, decode_detections)

    def restart(self) -> None:
        self._publish(self._tracker.flush())
        self._tracker.reset()
        self._heard_at.clear()
        self._drift = DriftMonitor()

    def retune(self) -> None:
        self._tracker.settings = self.settings(TrackerSettings)

    def stage_counts(self) -> Counter[str]:
        return self._tracker.counts

    def inspect(self, health: Health) -> None:
        health.values["fragments"] = self._fragment_count
        grown = self._tracker.counts - self._reported
        self._reported = self._tracker.counts.copy()
        health.symptoms.update({kind: _LOSSES[kind] for kind in _LOSSES if grown[kind]})
        if self._drift.drift:
            health.symptoms["drift"] = str(self._drift.drift)
        # A detector on another machine cannot report its own absence.
        since = time.monotonic() - self.settings(LedgerOptions).silence_timeout
        silent = [sensor for sensor, heard_at in self._heard_at.items() if heard_at < since]
        if silent:
            health.symptoms["sensors"] = f"no detections from {', '.join(silent)}"

    def _on_detections(self, detections: Detections) -> None:
        self._heard_at[detections.sensor or "an unnamed sensor"] = time.monotonic()
        self._publish(self._tracker.push(detections))
        self._drift.add(detections)

    def _publish(self, cycles: list[Tracks]) -> None:
        for fragments in cycles:
            self._ledger.cover(self._tracker.next_id, fragments.group_ids)
            self._fragments.publish(fragments)
            self.diagnostics.note_output(fragments.stamp)
            self._fragment_count = len(fragments)


def main() -> int:
    return run_nodes(TrackerNode)
