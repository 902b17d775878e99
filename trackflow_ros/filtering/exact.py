"""Exact inference: one Gaussian over each group's stacked state, cubic in the group's size."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.filtering import kalman
from trackflow_ros.filtering.gaussian_blocks import Blocks, recut
from trackflow_ros.filtering.group_filter import LiveFilter
from trackflow_ros.filtering.models import GroupModel, JointModel


class ExactFilter(LiveFilter):
    """Groups of one size form one batch. The first batch holds the rows that are in no group."""

    def __init__(self, model: GroupModel | JointModel) -> None:
        super().__init__()
        self._model = model
        self._row_names = self._new_names(0, 4)
        self._velocity_names: dict[int, IntArray] = {}
        self._members: list[IntArray] = []  # for each batch, the rows (b, M)
        self._blocks: list[Blocks] = []
        self._rearrange([])

    @property
    def states(self) -> FloatArray:
        states = np.empty((len(self), 4))
        for rows, batch in zip(self._members, self._blocks, strict=True):
            states[rows] = batch.means[:, _own(rows)]
        return states

    @property
    def covariances(self) -> FloatArray:
        covariances = np.empty((len(self), 4, 4))
        for rows, batch in zip(self._members, self._blocks, strict=True):
            own = _own(rows)
            covariances[rows] = batch.covariances[:, own[:, :, None], own[:, None, :]]
        return covariances

    @property
    def blocks(self) -> list[Blocks]:
        return self._blocks

    @property
    def row_names(self) -> IntArray:
        return self._row_names

    def add(self, states: FloatArray, covariances: FloatArray) -> None:
        if len(states):
            names = self._new_names(len(states), 4)
            self._row_names = np.concatenate([self._row_names, names])
            self._group_ids = np.concatenate([self._group_ids, np.zeros(len(names), np.int64)])
            self._rearrange([Blocks(names, states, covariances)])

    def keep(self, mask: BoolArray) -> None:
        if not mask.all():
            self._row_names, self._group_ids = self._row_names[mask], self._group_ids[mask]
            self._rearrange([])

    def regroup(self, group_ids: IntArray) -> None:
        if np.array_equal(group_ids, self._group_ids):
            return
        groups, slots = np.unique(group_ids, return_inverse=True)
        velocities, variances = self._first_velocities(slots, len(groups))
        new = ~np.isin(groups, [0, *self._velocity_names])
        names = self._new_names(int(new.sum()), 2)
        self._velocity_names.update(zip(groups[new].tolist(), names, strict=True))
        self._group_ids = np.array(group_ids, dtype=np.int64)
        self._rearrange([Blocks(names, velocities[new], variances[new, None, None] * np.eye(2))])

    def predict(
        self, dt: float, row_dts: FloatArray | None = None, noise_scales: FloatArray | None = None
    ) -> list[FloatArray]:
        dts = np.full(len(self), float(dt)) if row_dts is None else row_dts
        alone = dts[self._members[0][:, 0]]
        steps = [kalman.transition(alone)]
        noises = [kalman.noise(alone, self._model.lone_noise)]
        for rows in self._members[1:]:
            step, noise = self._model.stacked(dt, dts[rows])
            steps.append(kalman.both_axes(step))
            noises.append(kalman.both_axes(noise))
        if noise_scales is not None:
            for rows, noise in zip(self._members, noises, strict=True):
                noise *= noise_scales[rows].mean(axis=1)[:, None, None]
        self._blocks = [
            Blocks(names, kalman.applied(step, means), kalman.sandwich(step, covariances) + noise)
            for (names, means, covariances), step, noise in zip(
                self._blocks, steps, noises, strict=True
            )
        ]
        return steps

    def update(self, rows: IntArray, positions: FloatArray, covariances: FloatArray) -> None:
        seen = np.zeros(len(self), dtype=bool)
        measured, noises = np.zeros((len(self), 2)), np.tile(np.eye(2), (len(self), 1, 1))
        seen[rows], measured[rows], noises[rows] = True, positions, covariances
        self._blocks = [
            _corrected(batch, seen[members], measured[members], noises[members])
            if seen[members].any()
            else batch
            for members, batch in zip(self._members, self._blocks, strict=True)
        ]

    def _rearrange(self, additions: list[Blocks]) -> None:
        """Cut the belief along the present groups; what links two groups is dropped."""
        alone = np.flatnonzero(self._group_ids == 0)
        order = np.argsort(self._group_ids, kind="stable")[len(alone) :]
        groups, starts, sizes = np.unique(
            self._group_ids[order], return_index=True, return_counts=True
        )
        self._velocity_names = {group: self._velocity_names[group] for group in groups.tolist()}
        velocity_names = np.array(list(self._velocity_names.values()))
        self._members, layouts = [alone[:, None]], [self._row_names[alone]]
        for size in np.unique(sizes):
            rows = order[starts[sizes == size, None] + np.arange(size)]
            member_names = self._row_names[rows].reshape(len(rows), -1)
            self._members.append(rows)
            layouts.append(np.hstack([member_names, velocity_names[sizes == size]]))
        self._blocks = recut([*self._blocks, *additions], layouts)


def _own(rows: IntArray) -> IntArray:
    """(M, 4): where each member's state lies in the stacked state."""
    return np.arange(4 * rows.shape[1]).reshape(-1, 4)


def _corrected(batch: Blocks, seen: BoolArray, measured: FloatArray, noises: FloatArray) -> Blocks:
    """A Joseph-form update. An unseen member has a zero row in the measurement matrix."""
    groups, members = seen.shape
    size = batch.means.shape[1]
    own = np.arange(2 * members).reshape(-1, 2)
    picks = np.eye(size)[(2 * own - own % 2).ravel()] * np.repeat(seen, 2, axis=1)[:, :, None]
    noise = np.zeros((groups, 2 * members, 2 * members))
    noise[:, own[:, :, None], own[:, None, :]] = noises
    cross = picks @ batch.covariances
    gains = kalman.transposed(np.linalg.solve(cross @ kalman.transposed(picks) + noise, cross))
    innovations = measured.reshape(groups, -1) - kalman.applied(picks, batch.means)
    kept = kalman.sandwich(np.eye(size) - gains @ picks, batch.covariances)
    covariances = kalman.symmetric(kept + kalman.sandwich(gains, noise))
    return Blocks(batch.names, batch.means + kalman.applied(gains, innovations), covariances)
