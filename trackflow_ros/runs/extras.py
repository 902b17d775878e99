"""What a finished run can be turned into: scores, the report, films and MOTChallenge text."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.evaluation.mot import write_mot
from trackflow_ros.evaluation.rules import FINAL, Rules, read_tracks
from trackflow_ros.reporting.capture.archive import Capture
from trackflow_ros.reporting.report import Verdict, write_report
from trackflow_ros.reporting.video import check_format, choose_frames, write_video

log = logging.getLogger(__name__)

REPORT = "report.html"
BAG_STORAGES = ("mcap", "sqlite3")
EXPORT_NAMES = {
    **dict.fromkeys(BAG_STORAGES, "tracks_bag"),
    "mot": "mot",
    "gif": "tracks.gif",
    "mp4": "tracks.mp4",
}


@dataclass(frozen=True)
class Extras:
    """What to make besides the tables, the summary and the overview picture."""

    report: bool = True
    exports: tuple[str, ...] = ()  # keys of EXPORT_NAMES
    truth: Table | None = None
    rules: Rules = field(default_factory=Rules)

    def __post_init__(self) -> None:
        if set(BAG_STORAGES) <= set(self.exports):
            raise InputError("export the bag as mcap or as sqlite3, not both")
        for name in self._films:
            check_format(Path(name))

    @property
    def has_bag(self) -> bool:
        return not set(BAG_STORAGES).isdisjoint(self.exports)

    def judge(self, folder: Path) -> Verdict | None:
        """Score the tables in `folder`. Truth that does not fit must not cost the run's results."""
        try:
            return None if self.truth is None else Verdict.of(folder, self.truth, self.rules)
        except InputError as error:
            log.warning("the tracks cannot be scored: %s", error.__cause__ or error)
            return None

    def write(
        self, folder: Path, capture: Capture, summary: Mapping[str, Any], verdict: Verdict | None
    ) -> None:
        """Add to `folder`, which has the run's tables."""
        if self.report:
            write_report(folder / REPORT, capture, summary, verdict)
        for name in self._films:
            frames = choose_frames(Path(name), capture, None)
            write_video(folder / name, capture, frames, lambda: None)
        if "mot" in self.exports:
            target = folder / EXPORT_NAMES["mot"]
            target.mkdir()
            truth = verdict.truth if verdict else None
            write_mot(target, read_tracks(folder / FINAL), truth, self.rules)

    @property
    def _films(self) -> list[str]:
        return [EXPORT_NAMES[kind] for kind in ("gif", "mp4") if kind in self.exports]
