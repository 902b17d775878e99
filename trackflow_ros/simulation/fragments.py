"""True paths cut into the fragments that a cautious tracker would deliver."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray
from trackflow_ros.base.table import Table

SHORTEST = 3  # rows; no tracker reports less


@dataclass(frozen=True, eq=False)
class Fragments:
    """The input of `trackflow stitch`, and its right answer."""

    table: Table  # ids count the fragments in the order of their start
    truth: Table
    owners: dict[int, int]  # the true id of each fragment


def cut(truth: Table, views: list[BoolArray], noise: float, rng: np.random.Generator) -> Fragments:
    """A fragment for each unbroken run of an object's rows in one view. Views may overlap."""
    assert truth.ids is not None
    by_object = np.argsort(truth.ids, kind="stable")
    runs = []
    for view in views:
        seen = np.flatnonzero(view[by_object])
        breaks = (np.diff(seen) > 1) | (np.diff(truth.ids[by_object[seen]]) != 0)
        pieces = np.split(by_object[seen], np.flatnonzero(breaks) + 1)
        runs += [rows for rows in pieces if len(rows) >= SHORTEST]
    runs.sort(key=lambda rows: rows[0])
    rows = np.concatenate([np.empty(0, dtype=int), *runs])
    ids = np.repeat(np.arange(1, len(runs) + 1), [len(run) for run in runs])
    order = np.argsort(truth.stamps[rows], kind="stable")
    positions = rng.normal(truth.positions[rows[order]], noise)
    owners = {number: int(truth.ids[run[0]]) for number, run in enumerate(runs, start=1)}
    return Fragments(Table(truth.stamps[rows[order]], positions, ids[order]), truth, owners)
