"""Array types, and the unit of time stamps."""

from typing import Any  # noqa: F401 (the aliases are quoted for NumPy 1.21)

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray["np.floating[Any]"]
ComplexArray = NDArray["np.complexfloating[Any, Any]"]
IntArray = NDArray["np.signedinteger[Any]"]
BoolArray = NDArray[np.bool_]
TextArray = NDArray[np.object_]

# Stamps are integer nanoseconds: a float cannot hold a date to the nanosecond.
SECOND = 1_000_000_000


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def repeated(text: str, count: int) -> TextArray:
    """`np.full` would make a new string for each row."""
    texts = np.empty(count, object)
    texts.fill(text)
    return texts


def no_tags(count: int) -> TextArray:
    return repeated("", count)


def as_rows(points: ComplexArray) -> FloatArray:
    """Points x + iy as rows (n, 2), sharing their memory where they are contiguous."""
    return np.ascontiguousarray(points).view(np.float64).reshape(-1, 2)


def as_points(rows: FloatArray) -> ComplexArray:
    return rows[:, 0] + 1j * rows[:, 1]
