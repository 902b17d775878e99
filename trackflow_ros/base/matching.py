"""Best one-to-one choice among sparse candidate pairs."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from trackflow_ros.base.arrays import FloatArray, IntArray

_PAIRS_A_BATCH = 200  # small components share one dense solve, which saves the calls
_FEW_ARCS = 300  # for fewer, setting SciPy's search up takes longer than the search
_LARGEST_DENSE = 4_000_000  # cells
_GAIN_LEVELS = 2.0**24


def component_labels(count: int, sources: IntArray, targets: IntArray) -> IntArray:
    """The connected component of each of `count` vertices, numbered from 0."""
    if len(sources) <= _FEW_ARCS:
        return _few_component_labels(count, sources, targets)
    arcs = csr_matrix((np.ones(len(sources), dtype=bool), (sources, targets)), (count, count))
    return connected_components(arcs, directed=False)[1]


def _few_component_labels(count: int, sources: IntArray, targets: IntArray) -> IntArray:
    """Each vertex takes its neighbours' lowest label until none changes."""
    labels = np.arange(count)
    while ((first := labels[sources]) != (second := labels[targets])).any():
        np.minimum.at(labels, np.maximum(first, second), np.minimum(first, second))
        while ((lower := labels[labels]) != labels).any():
            labels = lower
    return ((labels == np.arange(count)).cumsum() - 1)[labels]


def best_matching(rows: IntArray, columns: IntArray, gains: FloatArray) -> IntArray:
    """Indices of the pairs with the largest total gain that use no row or column twice.

    Pairs must be distinct. One whose gain is not positive is never chosen.
    """
    useful = np.flatnonzero(gains > 0)
    rows, columns = rows[useful], columns[useful]
    if 0 < len(useful) <= _PAIRS_A_BATCH // 4:
        return useful[_solve(rows, columns, gains[useful])]
    alone = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1)
    chosen = [useful[alone]]
    if not alone.all():
        useful, rows, columns = useful[~alone], rows[~alone], columns[~alone]
        for batch in _batches(rows, columns):
            pairs = useful[batch]
            chosen.append(pairs[_solve(rows[batch], columns[batch], gains[pairs])])
    return np.sort(np.concatenate(chosen))


def _batches(rows: IntArray, columns: IntArray) -> list[IntArray]:
    """The pairs' indices, in batches of whole components."""
    if len(rows) <= _PAIRS_A_BATCH:
        return [np.arange(len(rows))]
    height = int(rows.max()) + 1
    labels = component_labels(height + int(columns.max()) + 1, rows, height + columns)[rows]
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    batch_starts = starts[np.unique(starts // _PAIRS_A_BATCH, return_index=True)[1]]
    return np.split(order, batch_starts[1:])


def _ranks(values: IntArray) -> tuple[IntArray, int]:
    """The values renumbered from 0 without gaps, and how many different ones there are."""
    if values[-1] > 20 * _PAIRS_A_BATCH:  # counting up to a large value is slower than sorting
        distinct, ranks = np.unique(values, return_inverse=True)
        return ranks, len(distinct)
    distinct = np.bincount(values).nonzero()[0]
    return distinct.searchsorted(values), len(distinct)


def _solve(rows: IntArray, columns: IntArray, gains: FloatArray) -> IntArray:
    (rows, height), (columns, width) = _ranks(rows), _ranks(columns)
    if height * width <= _LARGEST_DENSE:
        costs = np.zeros((height, width))
        costs[rows, columns] = -gains
        matched_rows, matched_columns = linear_sum_assignment(costs)
    else:
        # Whole numbers, because rounding errors can keep SciPy's sparse solver going for ever.
        levels = np.rint(gains * (_GAIN_LEVELS / gains.max()))
        spare = np.arange(height)  # a column of its own lets each row stay unmatched
        weights = _GAIN_LEVELS + 1 - np.concatenate([levels, np.zeros(height)])
        cells = (np.concatenate([rows, spare]), np.concatenate([columns, width + spare]))
        indices = tuple(each.astype(np.int32) for each in cells)
        matched_rows, matched_columns = min_weight_full_bipartite_matching(
            csr_matrix((weights, indices))
        )
    partners = np.full(height, -1)
    partners[matched_rows] = matched_columns
    return np.flatnonzero(partners[rows] == columns)
