"""The result folder of one run, filled as the run goes and moved into place at its end."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from trackflow_ros import __version__
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import Reading
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.evaluation import Scores
from trackflow_ros.evaluation.rules import FINAL, LIVE
from trackflow_ros.pipeline import Output
from trackflow_ros.recordings import BagWriter, whole_folder
from trackflow_ros.reporting.capture.archive import FILE_NAME
from trackflow_ros.reporting.overview import write_overview
from trackflow_ros.reporting.recorder import Recorder
from trackflow_ros.runs.extras import BAG_STORAGES, EXPORT_NAMES, REPORT, Extras
from trackflow_ros.runs.result_bag import ResultBag
from trackflow_ros.runs.sensor_health import SensorHealth
from trackflow_ros.runs.source import Event
from trackflow_ros.runs.track_tables import FinalTable, LiveTable

SUMMARY_VERSION = 1
SUMMARY = "summary.json"
OVERVIEW = "overview.png"
# All that a run may write, and `trackflow report` after it. --overwrite replaces just these.
RESULT_NAMES = (
    *(FINAL, LIVE, SUMMARY, OVERVIEW, FILE_NAME, REPORT, "scored.html"),
    *dict.fromkeys(EXPORT_NAMES.values()),
)


class Results:
    """Takes a run's inputs and outputs in order, in bounded memory. See `open_results`."""

    def __init__(self, folder: Path, extras: Extras) -> None:
        self.scores: dict[str, Scores] = {}
        self.cycles = 0
        self.health = SensorHealth()
        self._folder, self._extras = folder, extras
        self._files = ExitStack()
        live, final = (
            self._files.enter_context((folder / name).open("w", encoding="utf-8", newline=""))
            for name in (LIVE, FINAL)
        )
        self._live, self._final = LiveTable(live), FinalTable(final)
        self._bag = None
        for storage in set(BAG_STORAGES) & set(extras.exports):
            self._bag = ResultBag(
                self._files.enter_context(BagWriter(folder / EXPORT_NAMES[storage], storage))
            )
        self._recorder = Recorder()
        self._totals: Counter[str] = Counter()
        self._start: int | None = None
        self._latest: Tracks | None = None

    def add_input(self, topic: str, event: Event) -> None:
        """Note what went into the pipeline, for the input's health and the exported bag."""
        if isinstance(event, Reading | Detections):
            self.health.add(topic, event)
        self.export_input(topic, event)

    def export_input(self, topic: str, event: Event) -> None:
        if self._bag:
            self._bag.add_input(topic, event)

    def add(self, output: Output, final_before: int | None = None) -> None:
        """No trajectory row to come may be older than `final_before`; None promises nothing."""
        if not (output.detections or output.tracks or output.trajectories):
            return
        for trajectory in output.trajectories:
            self._final.add(trajectory)
            self._totals["trajectories"] += trajectory.finished
        for tracks in output.tracks:
            self._add_cycle(tracks)
        if final_before is not None:
            self._final.release(final_before)
        self._totals["detections"] += sum(map(len, output.detections))
        self._recorder.add(
            detections=output.detections, tracks=output.tracks, trajectories=output.trajectories
        )
        if self._bag:
            self._bag.add(output)

    def finish(self, details: Mapping[str, Any]) -> dict[str, Any]:
        """Write everything that is left, and return the summary, which includes `details`."""
        self._live.flush()
        self._final.flush()
        self._files.close()
        if verdict := self._extras.judge(self._folder):
            self.scores = {FINAL: verdict.final, LIVE: verdict.live}
        summary = self._summary(details)
        text = json.dumps(summary, indent=2, default=str)
        (self._folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
        capture = self._recorder.capture()
        capture.save(self._folder / FILE_NAME)
        self._extras.write(self._folder, capture, summary, verdict)
        write_overview(self._folder / OVERVIEW, capture, str(summary["input"] or ""))
        return summary

    def close(self) -> None:
        self._files.close()

    def _add_cycle(self, tracks: Tracks) -> None:
        self._live.add(tracks)
        if self._latest is None:
            self._start = tracks.stamp
        else:
            self._totals["duration"] += max(0, tracks.stamp - self._latest.stamp)
        self._latest = tracks
        self.cycles += 1
        self._totals["relinks"] += len(tracks.relinks)
        self._totals["most_at_once"] = max(self._totals["most_at_once"], len(tracks))

    def _summary(self, details: Mapping[str, Any]) -> dict[str, Any]:
        totals = ("detections", "trajectories", "most_at_once", "relinks")
        return {
            "format": "trackflow-summary",
            "version": SUMMARY_VERSION,
            "trackflow": __version__,
            "input": details.get("input"),
            "frame": None if self._latest is None else self._latest.frame,
            "start_s": None if self._start is None else self._start / SECOND,
            "duration_s": round(self._totals["duration"] / SECOND, 3),
            "cycles": self.cycles,
            **{name: int(self._totals[name]) for name in totals},
            "scores": {name: scores.as_dict() for name, scores in self.scores.items()},
            "sensors": self.health.as_dict(),
            **details,
        }


@contextmanager
def open_results(
    folder: Path, overwrite: bool = False, extras: Extras | None = None, inputs: Iterable[Path] = ()
) -> Iterator[Results]:
    """The results appear in `folder` when the block ends, after `finish`, without an exception."""
    with (
        whole_folder(folder, RESULT_NAMES, overwrite, inputs) as staging,
        closing(Results(staging, extras or Extras())) as results,
    ):
        yield results
