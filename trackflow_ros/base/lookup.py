"""Find ids in an unsorted array."""

import numpy as np

from trackflow_ros.base.arrays import IntArray


def rows_of(wanted: IntArray, ids: IntArray) -> IntArray:
    """Where each of `wanted` stands in `ids`, or -1."""
    if not len(ids):
        return np.full(wanted.shape, -1)
    order = np.argsort(ids)
    rows = order.take(np.searchsorted(ids, wanted, sorter=order), mode="clip")
    return np.where(ids[rows] == wanted, rows, -1)
