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


def no_tags(count: int) -> TextArray:
    return np.full(count, "", dtype=object)
