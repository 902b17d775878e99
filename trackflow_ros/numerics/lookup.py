"""Find ids in an unsorted array."""

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.numerics.compiling import compiled

_SCATTER = 2654435761  # Knuth's multiplicative hash


def rows_of(wanted: IntArray, ids: IntArray) -> IntArray:
    """Where each of `wanted` first stands in `ids`, or -1."""
    rows = np.array(wanted, np.int64, order="C")
    _look_up(rows.ravel(), np.array(ids, np.int64), np.zeros(2 << len(ids).bit_length(), np.int64))
    return rows


@compiled
def _look_up(wanted: IntArray, ids: IntArray, table: IntArray) -> None:
    """Replace `wanted` by their rows, through a hash table of rows + 1 with linear probing."""
    mask = len(table) - 1
    for index in range(len(ids) + len(wanted)):
        key = ids[index] if index < len(ids) else wanted[index - len(ids)]
        slot = (key * _SCATTER >> 16) & mask
        while table[slot] and ids[table[slot] - 1] != key:
            slot = (slot + 1) & mask
        if index >= len(ids):
            wanted[index - len(ids)] = table[slot] - 1
        elif not table[slot]:
            table[slot] = index + 1
