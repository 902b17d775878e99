"""The scenes of ../shared/scenes as detections, and the core run on any detections."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from benchmarks._support import SHARED
from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.table import Table
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.grouping import GroupSettings
from trackflow_ros.pipeline import Pipeline, Settings
from trackflow_ros.recordings import read_table, table_detections
from trackflow_ros.stitching import Associator
from trackflow_ros.stitching.costs.fitted import Coefficients
from trackflow_ros.tracking import Tracker

SCENES = ("seq_eth", "zara01", "students03")


class Tracked(NamedTuple):
    live: list[Tracks]
    trajectories: list[Trajectory]
    seconds: FloatArray  # of processor time, for each input


def scene(name: str) -> tuple[list[Detections], Table]:
    """Detections and truth."""
    folder = SHARED / "scenes" / name
    cycles = list(table_detections(read_table(folder / "detections.csv")))
    return cycles, read_table(folder / "truth.csv", need_ids=True)


def track(cycles: Iterable[Detections], settings: Settings | None = None) -> Tracked:
    pipeline, live, trajectories, seconds = Pipeline(settings), [], [], []
    for detections in [*cycles, None]:
        began = time.process_time()
        output = pipeline.finish() if detections is None else pipeline.add_detections(detections)
        seconds.append(time.process_time() - began)
        live += output.tracks
        trajectories += output.trajectories
    return Tracked(live, trajectories, np.array(seconds))


def fragments_of(cycles: Iterable[Detections], settings: Settings) -> list[Tracks]:
    tracker = Tracker(settings.tracker, GroupSettings(enabled=False))
    return [each for found in cycles for each in tracker.push(found)] + tracker.flush()


def associate(fragments: list[Tracks], settings: Settings, coefficients: Coefficients) -> Tracked:
    """The second half of `track`, with other coefficients than the shipped ones."""
    associator = Associator(settings.associator, settings.groups, coefficients=coefficients)
    began = time.process_time()
    live, finished = zip(*map(associator.step, fragments), strict=True)
    trajectories = [each for some in finished for each in some] + associator.flush()
    return Tracked(list(live), trajectories, np.array([time.process_time() - began]))
