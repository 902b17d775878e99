"""A dataclass of arrays with one row for each thing, which grows and shrinks as a whole."""

from typing import TypeVar

import numpy as np

from trackflow_ros.base.arrays import BoolArray, IntArray

Self = TypeVar("Self", bound="Columns")


class Columns:
    """Base of dataclasses whose fields are all arrays of the same length."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def select(self: Self, rows: BoolArray | IntArray | slice) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def joined(self: Self, more: Self) -> Self:
        other = vars(more)
        return type(self)(
            **{name: np.concatenate([column, other[name]]) for name, column in vars(self).items()}
        )

    def extend(self: Self, more: Self) -> None:
        """As `joined`, in place."""
        vars(self).update(vars(self.joined(more)))
