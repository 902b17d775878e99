"""How well the groups in `trackflow track`'s tables agree with the labelled ones."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from benchmarks._pedestrians import SEQUENCES
from benchmarks._support import SHARED
from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.base.table import Table
from trackflow_ros.configuration import load_settings
from trackflow_ros.numerics.assignment import best_matching
from trackflow_ros.recordings import read_table
from trackflow_ros.runs.results import Extras
from trackflow_ros.runs.single import track_recording
from trackflow_ros.runs.source import Recording

MATCH = 0.5  # m
HEADER = (
    "Scene",
    "Table",
    "F1",
    "Precision",
    "Recall",
    "By frame",
    "Ever, own tracks",
    "Ever, any tracks",
)


def rows() -> Iterator[list[object]]:
    for name in SEQUENCES:
        scene = SHARED / "scenes" / name
        truth = read_table(scene / "truth_laser.csv", need_ids=True)
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(scratch) / "out"
            track_recording(
                Recording(scene / "laser"), load_settings(), out, extras=Extras(report=False)
            )
            for table in ("tracks.csv", "live.csv"):
                scores = pair_scores(truth, read_table(out / table, need_ids=True))
                yield [name, table, *(f"{score:.2f}" for score in scores)]


def pair_scores(truth: Table, tracks: Table) -> list[float]:
    """F1, precision and recall of pairs grouped for most of their time; then the other F1."""
    assert truth.ids is not None
    assert truth.groups is not None
    found, on_own_track = _matched_groups(truth, tracks)
    moments = _in_space_and_time(truth, truth)[:, 2:]
    first, second = cKDTree(moments).query_pairs(MATCH, output_type="ndarray").T
    real, said, said_of_own = (
        (groups[first] == groups[second]) & (groups[first] != 0)
        for groups in (truth.groups, found, found * on_own_track)
    )
    people = np.sort([truth.ids[first], truth.ids[second]], axis=0)
    pairs = np.unique(people[0] * (people.max() + 1) + people[1], return_inverse=True)[1]
    really, share = np.bincount(pairs, real) > 0, np.bincount(pairs, said) / np.bincount(pairs)
    return [
        *_scores(really, share > 0.5),
        _scores(real, said)[0],
        _scores(really, np.bincount(pairs, said_of_own) > 0)[0],
        _scores(really, share > 0)[0],
    ]


def _matched_groups(truth: Table, tracks: Table) -> tuple[IntArray, BoolArray]:
    """For each row of the truth, the group of the track on it, and if that is the person's own.

    People and their own tracks are matched one to one over the whole run, as for IDF1.
    """
    assert truth.ids is not None
    assert tracks.ids is not None
    assert tracks.groups is not None
    trees = [cKDTree(_in_space_and_time(table, truth)) for table in (truth, tracks)]
    near = trees[0].sparse_distance_matrix(trees[1], MATCH, output_type="ndarray")
    near = near[best_matching(near["i"], near["j"], 2 * MATCH - near["v"])]
    track_numbers = np.unique(tracks.ids, return_inverse=True)[1][near["j"]]
    keys = truth.ids[near["i"]] * len(tracks) + track_numbers
    couples, frames = np.unique(keys, return_counts=True)
    own = couples[best_matching(*np.divmod(couples, len(tracks)), frames.astype(float))]
    groups, on_own_track = np.zeros(len(truth), dtype=np.int64), np.zeros(len(truth), dtype=bool)
    groups[near["i"]], on_own_track[near["i"]] = tracks.groups[near["j"]], np.isin(keys, own)
    return groups, on_own_track


def _in_space_and_time(table: Table, truth: Table) -> FloatArray:
    """Frames, a tenth of a second each, lie far apart on a third axis."""
    frames = np.round((table.stamps - truth.stamps[0]) * 10 / SECOND)
    return np.column_stack([table.positions, 100 * frames])


def _scores(real: BoolArray, said: BoolArray) -> tuple[float, float, float]:
    right = (real & said).sum()
    return 2 * right / (real.sum() + said.sum()), right / max(said.sum(), 1), right / real.sum()
