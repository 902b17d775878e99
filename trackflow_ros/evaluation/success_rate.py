"""The success rate of Vyahhi and others: how many triplets of successive points are right."""

import numpy as np

from trackflow_ros.base.table import Table
from trackflow_ros.evaluation.alignment import Rows, align
from trackflow_ros.numerics.assignment import best_matching


def success_rate(truth: Table, tracks: Table, match: float = 0.5) -> float:
    """The percentage of each object's three successive rows that one track has found."""
    _, real, found = align(truth, tracks, labelled_only=True)
    return success_rate_of_rows(real, found, match)


def success_rate_of_rows(truth: Rows, tracks: Rows, match: float) -> float:
    """The same for rows on one clock. NaN where the truth has no triplet."""
    from scipy.spatial import cKDTree

    trees = [
        cKDTree(np.column_stack([rows.positions, rows.ticks * 2 * match]), balanced_tree=False)
        for rows in (truth, tracks)
    ]
    near = trees[0].sparse_distance_matrix(trees[1], match, output_type="ndarray")
    matched = near[best_matching(near["i"], near["j"], 2 * match - near["v"])]
    finders = -1 - np.arange(len(truth))  # rows that no track found agree with nothing
    finders[matched["i"]] = np.unique(tracks.ids, return_inverse=True)[1][matched["j"]]

    order = np.lexsort((truth.ticks, truth.ids))
    same_object, same_track = np.diff(truth.ids[order]) == 0, np.diff(finders[order]) == 0
    triplets = same_object[1:] & same_object[:-1]
    right = (same_track[1:] & same_track[:-1])[triplets]
    return 100 * float(right.mean()) if len(right) else float("nan")
