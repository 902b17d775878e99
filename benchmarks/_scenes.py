"""The scenes of ../shared/scenes as detections, and the core run on any detections."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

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
OWNED = 0.25  # m from a person within which a sighting is theirs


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


def hidden_error(truth: Table, cycles: Iterable[Detections], live: Iterable[Tracks]) -> float:
    """The mean squared error of hidden members of true groups, in m^2, capped at 1 m.

    Each is looked for under the id that it last had in view. An absent id counts as 1 m.
    """
    assert truth.ids is not None
    assert truth.groups is not None
    members, found = truth.groups.nonzero()[0], {each.stamp: each.positions for each in cycles}
    stamps, last_ids, errors = truth.stamps[members], np.zeros(truth.ids.max() + 1, int), []
    for tracks in live:
        rows = members[slice(*stamps.searchsorted([tracks.stamp, tracks.stamp + 1]))]
        people, places = truth.ids[rows], truth.positions[rows]
        seen = cdist(places, found[tracks.stamp]).min(axis=1, initial=np.inf) < OWNED
        apart = cdist(places, np.vstack([tracks.positions, [1e9, 0]]))
        ids, sighted = np.append(tracks.ids, -1), np.append(tracks.measured_variances > 0, False)
        nearest = np.where(sighted, apart, np.inf)
        named = seen & (nearest.min(axis=1) < OWNED)
        last_ids[people[named]] = ids[nearest.argmin(axis=1)[named]]
        own = np.where(ids == last_ids[people, None], apart, 1.0).min(axis=1)
        errors += own[~seen & (last_ids[people] > 0)].tolist()
    return float(np.mean(np.square(errors)))
