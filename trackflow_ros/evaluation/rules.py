"""Scoring what a run left on disk."""

from dataclasses import dataclass
from pathlib import Path

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.evaluation.metrics import Scores, score
from trackflow_ros.evaluation.region import Region
from trackflow_ros.recordings import read_table

FINAL, LIVE = "tracks.csv", "live.csv"


@dataclass(frozen=True)
class Rules:
    """The options of `score`."""

    match: float = 0.5
    region: Region | None = None
    labelled_only: bool = False

    def score_file(self, truth: Table, path: Path) -> Scores:
        tracks = read_tracks(path)
        try:
            return score(
                truth, tracks, self.match, region=self.region, labelled_only=self.labelled_only
            )
        except InputError as error:
            raise InputError(f"cannot score {path}: {error}") from error


def read_tracks(path: Path) -> Table:
    return read_table(path, need_ids=True, allow_empty=True)


def tables_of(run: Path) -> list[Path]:
    """The track tables in a run's folder; anything else stands for itself."""
    return [run / name for name in (FINAL, LIVE) if (run / name).is_file()] or [run]
