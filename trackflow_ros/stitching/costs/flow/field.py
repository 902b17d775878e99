"""The flow field of Suzuki and others, with several streams a cell and learned turns."""

import logging
import math
from itertools import product
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.filtering import kalman
from trackflow_ros.stitching.costs.flow import headings, particles, storage
from trackflow_ros.stitching.costs.flow.cells import MOST_CELLS, Cells, cell_keys
from trackflow_ros.stitching.costs.flow.walks import samples_along

_log = logging.getLogger(__name__)

_CORNERS = np.array(list(product((0, 1), repeat=3)))
_ROWS_A_BATCH = 2000
_LEAST_ARROW_PASSES = 0.5
_LEAST_ARROW_SHARE = 0.2  # of the cell's busiest stream


class Arrows(NamedTuple):
    """The streams through the cells, a row each. A two-way cell has two."""

    positions: FloatArray  # (n, 2) the cell's centre
    velocities: FloatArray  # (n, 2)
    passes: FloatArray  # (n,) about how many went that way


class FlowField:
    """Which ways people go through each square cell of the floor, how fast, and how they turn."""

    def __init__(self, cell_size: float = 0.5) -> None:
        if not (math.isfinite(cell_size) and cell_size >= 0.01):
            raise InputError(f"the cell size must be at least 0.01 m, not {cell_size!r}")
        self.cell_size = float(cell_size)
        self._cells = Cells()
        self._said_full = False

    def __len__(self) -> int:
        """The number of cells with data."""
        return len(self._cells)

    def learn(self, stamps: IntArray, states: FloatArray) -> None:
        """Add one object's walk, or a piece of it: stamps in ns, and states (x, y, vx, vy)."""
        for first in range(0, len(stamps) - 1, _ROWS_A_BATCH):
            rows = slice(first, first + _ROWS_A_BATCH + 1)
            self._add(*samples_along(stamps[rows], states[rows], self.cell_size / 2))

    def link_log_likelihood(
        self,
        end_states: FloatArray,
        end_covariances: FloatArray,
        pairs_end: IntArray,
        start_states: FloatArray,
        start_covariances: FloatArray,
        gaps: FloatArray,
        acceleration_noise: float,
        seed: int = 0,
    ) -> FloatArray:
        """The log density of each start state, `gaps` seconds after the end that it is paired with.

        `pairs_end` indexes the ends; the other arrays from it on have a row a pair. The density is
        per m^2 (m/s)^2, and is the constant-velocity Gaussian's where the field has no data.
        A negative gap counts as none.
        """
        gaps = np.maximum(gaps, 0.0)
        predicted, kinematic = kalman.predict(
            end_states[pairs_end], end_covariances[pairs_end], gaps, acceleration_noise
        )
        offsets = (start_states - predicted)[:, None]
        logs = particles.gaussian_log_density(offsets, kinematic + start_covariances)[:, 0]
        if not len(self):
            return logs
        order = np.argsort(pairs_end, kind="stable")
        for first in range(0, len(order), _ROWS_A_BATCH):
            pairs = order[first : first + _ROWS_A_BATCH]
            ends, owners = np.unique(pairs_end[pairs], return_inverse=True)
            steps = np.rint(gaps[pairs] / particles.STEP).astype(np.int64)
            clouds, beliefs = particles.scatter(
                self._cells,
                self.cell_size,
                end_states[ends],
                end_covariances[ends],
                int(steps.max()),
                acceleration_noise,
                seed,
            )
            steered = beliefs[steps, owners] > 1e-6
            pairs, steps, owners = pairs[steered], steps[steered], owners[steered]
            remainders = kalman.transition(gaps[pairs] - steps * particles.STEP)
            flowing = particles.cloud_log_density(
                clouds[steps, owners] @ kalman.transposed(remainders),
                kinematic[pairs],
                start_states[pairs],
                start_covariances[pairs],
            )
            belief = beliefs[steps, owners]
            logs[pairs] = np.logaddexp(np.log(belief) + flowing, np.log1p(-belief) + logs[pairs])
        return logs

    def arrows(self) -> Arrows:
        """The main streams, for drawing."""
        indices, sums = self._cells.contents()
        peaks, velocities, passes = headings.streams(sums.astype(float))
        least = np.maximum(_LEAST_ARROW_SHARE * passes.max(axis=1), _LEAST_ARROW_PASSES)
        shown = peaks & (passes >= least[:, None])
        centres = (indices[shown.nonzero()[0]] + 0.5) * self.cell_size
        return Arrows(centres, velocities[shown], passes[shown])

    def save(self, path: str | PathLike[str]) -> None:
        storage.write(Path(path), self.cell_size, *self._cells.contents())

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "FlowField":
        cell_size, indices, sums = storage.read(Path(path))
        field = cls(cell_size)
        keys, first = np.unique(cell_keys(*indices.T), return_index=True)
        field._cells.add(keys, sums[first])
        return field

    def _add(self, states: FloatArray, curvatures: FloatArray, lengths: FloatArray) -> None:
        """Share each sample among the four nearest cells and the two nearest headings."""
        speeds = np.hypot(states[:, 2], states[:, 3])
        heading = np.arctan2(states[:, 3], states[:, 2]) / headings.HEADING_STEP
        places = np.column_stack([states[:, :2] / self.cell_size - 0.5, heading])
        fractions = (places % 1)[:, None]
        shares = np.where(_CORNERS, fractions, 1 - fractions).prod(axis=2)
        shares *= (lengths / self.cell_size)[:, None]
        corners = (np.floor(places).astype(np.int64)[:, None] + _CORNERS).reshape(-1, 3)
        keys, cells = np.unique(cell_keys(corners[:, 0], corners[:, 1]), return_inverse=True)
        values = np.column_stack([np.ones(len(speeds)), speeds, speeds**2, curvatures])
        sums = np.zeros((len(keys), headings.HEADINGS, headings.SUMS))
        weighted = (shares[..., None] * values[:, None]).reshape(-1, headings.SUMS)
        np.add.at(sums, (cells, corners[:, 2] % headings.HEADINGS), weighted)
        if self._cells.add(keys, sums) and not self._said_full:
            self._said_full = True
            _log.warning(
                "the flow field has reached %d cells and drops the least used; "
                "cells larger than %g m would cover more ground",
                MOST_CELLS,
                self.cell_size,
            )
