"""What the exact and the approximate group filter have in common."""

from abc import ABC, abstractmethod

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.filtering.gaussian_blocks import Blocks

_LEAST_VARIANCE = 1e-12


class LiveFilter(ABC):
    """A Kalman filter over a changing set of rows, some of which move in groups.

    Every step makes new arrays, so those handed out earlier stay valid. Do not write to them.
    """

    def __init__(self) -> None:
        self._group_ids = np.zeros(0, dtype=np.int64)
        self._names_given = 0

    def __len__(self) -> int:
        return len(self._group_ids)

    @property
    @abstractmethod
    def states(self) -> FloatArray:
        """(n, 4): x, y, vx, vy."""

    @property
    @abstractmethod
    def covariances(self) -> FloatArray:
        """(n, 4, 4)."""

    @abstractmethod
    def add(self, states: FloatArray, covariances: FloatArray) -> None:
        """Append rows, in no group."""

    @abstractmethod
    def keep(self, mask: BoolArray) -> None:
        """Drop the rows where `mask` is false."""

    @abstractmethod
    def regroup(self, group_ids: IntArray) -> None:
        """Set each row's group, 0 for none. A group that stays keeps what it has learned."""

    @abstractmethod
    def predict(
        self, dt: float, row_dts: FloatArray | None = None, noise_scales: FloatArray | None = None
    ) -> list[FloatArray]:
        """Advance by `dt` seconds, or each row by its own time and the groups by `dt`.

        `noise_scales` multiplies each row's process noise; a group takes its members' mean.
        Returns the transition matrices of `blocks`, for smoothing.
        """

    @abstractmethod
    def update(self, rows: IntArray, positions: FloatArray, covariances: FloatArray) -> None:
        """Correct by a position (m, 2) with its covariance (m, 2, 2) for each of `rows`.

        A row is named at most once a call. Its companions are corrected too.
        """

    @property
    @abstractmethod
    def blocks(self) -> list[Blocks]:
        """The whole belief, for smoothing."""

    @property
    @abstractmethod
    def row_names(self) -> IntArray:
        """(n, 4): the names of each row's state in `blocks`."""

    def _new_names(self, count: int, width: int) -> IntArray:
        first, self._names_given = self._names_given, self._names_given + count * width
        return np.arange(first, self._names_given).reshape(count, width)

    def _first_velocities(self, slots: IntArray, count: int) -> tuple[FloatArray, FloatArray]:
        """A prior for the velocity of each of `count` groups, given each row's group in `slots`.

        It is the members' mean, weighted by precision, and as uncertain as a typical member.
        """
        variances = 0.5 * (self.covariances[:, 2, 2] + self.covariances[:, 3, 3])
        weights = 1 / np.maximum(variances, _LEAST_VARIANCE)
        totals = np.maximum(np.bincount(slots, weights, count), np.finfo(float).tiny)
        sums = [np.bincount(slots, weights * self.states[:, axis], count) for axis in (2, 3)]
        return np.column_stack(sums) / totals[:, None], np.bincount(slots, None, count) / totals
