"""The labelled recordings of ../shared/real: track a scene, and score it with their own scorer."""

import importlib.util
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks._support import SHARED
from trackflow_ros.base.arrays import SECOND, repeated
from trackflow_ros.base.tracks import Status, Tracks, Trajectory
from trackflow_ros.pipeline import Output, Pipeline, Settings
from trackflow_ros.runs.source import Event, Recording, feed, open_source

REAL = SHARED / "real"
COLUMNS = ["t", "id", "x", "y", "seen", "class"]


class Run(NamedTuple):
    """One scene's two track tables."""

    scene: Path
    live: pd.DataFrame
    final: pd.DataFrame


def scenes(pattern: str) -> list[Path]:
    """The scenes whose names match, such as `boxes_*`; none where the folder is absent."""
    return sorted(path for path in REAL.glob(pattern) if path.is_dir())


def track(scene: Path, settings: Settings, change: Callable[[Event], Event] | None = None) -> Run:
    """Track a scene as `trackflow track` does. `change` may alter each event on its way in."""
    with open_source(Recording(scene / "bag.mcap.zstd")) as source:
        pipeline = Pipeline(settings, source.frame)
        outputs = [
            feed(pipeline, topic, change(event) if change else event)
            for topic, event in source.events
        ]
        outputs.append(pipeline.finish())
    return run_of(scene, outputs)


def run_of(scene: Path, outputs: list[Output]) -> Run:
    live = (_live(tracks) for output in outputs for tracks in output.tracks)
    final = (_final(path) for output in outputs for path in output.trajectories)
    return Run(scene, _table(live), _table(final))


def score(runs: Iterable[Run], table: str, kind: str | None = None) -> dict[str, float]:
    """The figures of the runs' `live` or `final` tables together, for one class or for all."""
    return dict(scorer().score([(run.scene, getattr(run, table)) for run in runs], kind))


@cache
def scorer() -> ModuleType:
    spec = importlib.util.spec_from_file_location("real_score", REAL / "score.py")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _live(tracks: Tracks) -> tuple[np.ndarray, ...]:
    times, seen = np.full(len(tracks), tracks.stamp / SECOND), tracks.statuses == Status.SEEN.value
    return times, tracks.ids, *tracks.positions.T, seen.astype(int), tracks.classes


def _final(path: Trajectory) -> tuple[np.ndarray, ...]:
    count = len(path.stamps)
    ids, classes = np.full(count, path.id), repeated(path.class_name, count)
    return path.stamps / SECOND, ids, *path.states[:, :2].T, path.seen.astype(int), classes


def _table(parts: Iterable[tuple[np.ndarray, ...]]) -> pd.DataFrame:
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    table = pd.DataFrame(dict(zip(COLUMNS, columns or np.zeros((len(COLUMNS), 0)), strict=True)))
    # Scanners and lidars that tell no class are scored as whatever class is asked for.
    return table if (table["class"] != "").any() else table.drop(columns="class")
