"""Tables as arrays of records, which compiled loops read by field name: `rows[3].speed`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trackflow_ros.base.arrays import BoolArray, IntArray

Records = NDArray[Any]
NONE = -1  # in place of a row


def record(**fields: type) -> "np.dtype[Any]":
    """The type of a row with these fields, each `float`, `int` or `bool`."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def plain(array: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """A copy in the one layout for which the loops are compiled, of an array from outside."""
    return np.array(array, dtype, order="C")


def padded(column: NDArray[Any], count: int) -> NDArray[Any]:
    """The column with rows of zeros added, up to `count`.

    Room is kept behind it for the next rows, so go on with the result and not with `column`.
    """
    if len(column) == count:
        return column
    room = column.base
    if room is None or room.shape[1:] != column.shape[1:] or len(room) < count:
        room = np.zeros((count + count // 2, *column.shape[1:]), column.dtype)
        room[: len(column)] = column
    return room[:count]


def renumbered(rows: IntArray, kept: BoolArray) -> IntArray:
    """The same rows once their table has only the `kept` ones; NONE for any that has gone."""
    return np.append(np.where(kept, kept.cumsum() - 1, NONE), NONE)[rows]
