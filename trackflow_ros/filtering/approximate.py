"""Approximate inference, linear in the number of rows whatever the size of their groups.

Members are taken to be independent given their group's state g = (y, c): its velocity y, and the
way c that it has lately covered. Without c, the position error that all members share would be
counted as independent, which costs up to three times the squared error under heavy noise.
Each row holds the joint Gaussian of its own state and g; only the step from one cycle to the next
is approximate.
"""

from functools import lru_cache

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.filtering import kalman
from trackflow_ros.filtering.blocks import Blocks
from trackflow_ros.filtering.live import LiveFilter
from trackflow_ros.filtering.models import GroupModel

# The variables of one axis, in the order of a row's Gaussian.
_POSITION, _VELOCITY, _GROUP_VELOCITY, _WAY = range(4)
_AXIS_IDENTITY = np.eye(4)
# Noise on c, as a share of that of y's last step, keeps the two from becoming one variable.
_WAY_JITTER = 1e-3
# What a group learns from one member: a 4 x 4 precision beside a 4-vector.
_MESSAGE = np.arange(4 * 5)
_ALONE_OR_NOT = np.arange(2)
_MANY_GROUPS = 40


class ApproximateFilter(LiveFilter):
    """Rows in no group share a dummy group, to which they are not coupled."""

    def __init__(self, model: GroupModel) -> None:
        super().__init__()
        self._model = model
        self._names = self._new_names(0, 8)
        self._means: FloatArray = np.zeros((0, 8))
        self._joint: FloatArray = np.zeros((0, 8, 8))
        self._fading = np.zeros(0)  # the share of c that the next step keeps
        self._index_groups()

    @property
    def states(self) -> FloatArray:
        return self._means[:, :4]

    @property
    def covariances(self) -> FloatArray:
        return self._joint[:, :4, :4]

    @property
    def blocks(self) -> list[Blocks]:
        return [Blocks(self._names, self._means, self._joint)]

    @property
    def row_names(self) -> IntArray:
        return self._names[:, :4]

    def add(self, states: FloatArray, covariances: FloatArray) -> None:
        count = len(states)
        if not count:
            return
        means, joint = np.zeros((count, 8)), np.zeros((count, 8, 8))
        means[:, :4], joint[:, :4, :4], joint[:, 4:, 4:] = states, covariances, _AXIS_IDENTITY
        self._names = np.concatenate([self._names, self._new_names(count, 8)])
        self._means = np.concatenate([self._means, means])
        self._joint = np.concatenate([self._joint, joint])
        self._fading = np.concatenate([self._fading, np.ones(count)])
        self._group_ids = np.concatenate([self._group_ids, np.zeros(count, dtype=np.int64)])
        self._index_groups()

    def keep(self, mask: BoolArray) -> None:
        if mask.all():
            return
        self._names, self._group_ids = self._names[mask], self._group_ids[mask]
        self._means, self._joint = self._means[mask], self._joint[mask]
        self._fading = self._fading[mask]
        self._index_groups()

    def regroup(self, group_ids: IntArray) -> None:
        moved = np.flatnonzero(group_ids != self._group_ids)
        if not len(moved):
            return
        old_groups, old_leaders = self._group_ids[self._leaders], self._leaders
        self._group_ids = np.array(group_ids, dtype=np.int64)
        self._index_groups()
        groups = self._group_ids[self._leaders]
        means, covariances = np.zeros((len(groups), 4)), np.zeros((len(groups), 4, 4))
        means[:, :2], variances = self._first_velocities(self._slots, len(groups))
        covariances[:] = variances[:, None, None] * _AXIS_IDENTITY
        fading = np.ones(len(groups))
        places = np.minimum(np.searchsorted(old_groups, groups), len(old_groups) - 1)
        known = old_groups[places] == groups
        leaders = old_leaders[places[known]]
        means[known], covariances[known] = self._means[leaders, 4:], self._joint[leaders, 4:, 4:]
        fading[known] = self._fading[leaders]
        alone = groups == 0
        means[alone], covariances[alone], fading[alone] = 0, _AXIS_IDENTITY, 1

        slots = self._slots[moved]
        self._names, self._means = self._names.copy(), self._means.copy()
        self._joint = self._joint.copy()
        self._names[moved, 4:] = self._new_names(len(moved), 4)
        self._means[moved, 4:], self._fading[moved] = means[slots], fading[slots]
        self._joint[moved, :4, 4:] = self._joint[moved, 4:, :4] = 0
        self._joint[moved, 4:, 4:] = covariances[slots]

    def predict(
        self, dt: float, row_dts: FloatArray | None = None, noise_scales: FloatArray | None = None
    ) -> list[FloatArray]:
        if row_dts is None:  # all rows then move in one of two ways
            ways = _common_motion(self._model, dt)
            step, noise = (each.take(self._grouped, axis=0) for each in ways)
        else:
            step, noise = _motion(self._model, dt, row_dts, self._grouped)
        if noise_scales is not None:
            shared = np.bincount(self._slots, noise_scales) / np.bincount(self._slots)
            noise *= np.where(self._grouped, shared[self._slots], noise_scales)[:, None, None]
        step[:, 6, 6] = step[:, 7, 7] = self._fading
        self._means = kalman.applied(step, self._means)
        self._joint = kalman.sandwich(step, self._joint)
        self._joint += noise
        self._fading = np.ones(len(self))
        return [step]

    def update(self, rows: IntArray, positions: FloatArray, covariances: FloatArray) -> None:
        if not len(rows):
            return
        count, slots = len(self), self._slots
        group_precisions = _inverse(self._joint.take(self._leaders, axis=0)[:, 4:, 4:])
        # Given g, a member is N(mean + loadings (g - E g), own).
        loadings = self._joint[:, :4, 4:] @ group_precisions.take(slots, axis=0)
        own = self.covariances - loadings @ self._joint[:, 4:, :4]

        noises, weights = np.zeros((2, count, 2, 2))
        measured = np.zeros((count, 2))
        noises[rows], measured[rows] = covariances, positions
        weights[rows] = kalman.inverse_2x2(own.take(rows, axis=0)[:, :2, :2] + covariances)
        gains = own[:, :, :2] @ weights
        innovations = measured - self._means[:, :2]
        evidence = np.concatenate([loadings[:, :2], innovations[:, :, None]], axis=2)

        messages = kalman.transposed(loadings[:, :2]) @ (weights @ evidence)
        sums = np.asarray(np.bincount(self._message_bins, messages.ravel()), dtype=float)
        sums = sums.reshape(-1, 4, 5)
        group_covariances = kalman.symmetric(_inverse(group_precisions + sums[:, :, :4]))
        shifts = kalman.applied(group_covariances, sums[:, :, 4]).take(slots, axis=0)
        # Measurements wipe out old shared error, so c forgets too: at half the mean gain.
        fading = 1 - np.bincount(slots, gains[:, 0, 0] + gains[:, 1, 1]) * self._fading_weights
        self._fading = self._fading * fading.take(slots)

        corrections = gains @ evidence
        loadings -= corrections[:, :, :4]
        own_shifts = corrections[:, :, 4] + kalman.applied(loadings, shifts)
        self._means = self._means + np.concatenate([own_shifts, shifts], axis=1)
        joint = np.empty_like(self._joint)
        joint[:, 4:, 4:] = shared = group_covariances.take(slots, axis=0)
        joint[:, :4, 4:] = cross = loadings @ shared
        joint[:, 4:, :4] = back = kalman.transposed(cross)
        joint[:, :4, :4] = kalman.symmetric(kalman.joseph(own, gains, noises) + loadings @ back)
        self._joint = joint

    def _index_groups(self) -> None:
        # As `np.unique` with all its returns, at a third of the time.
        order = self._group_ids.argsort(kind="stable")
        ordered = self._group_ids[order]
        first = np.ones(len(order), dtype=bool)
        np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
        groups, self._leaders = ordered[first], order[first]
        self._slots = groups.searchsorted(self._group_ids)
        sizes = np.bincount(self._slots)
        self._grouped = (self._group_ids != 0).astype(np.intp)
        self._fading_weights = (groups != 0) / (4 * sizes)
        self._message_bins = (self._slots[:, None] * len(_MESSAGE) + _MESSAGE).ravel()


def _motion(
    model: GroupModel, dt: float, row_dts: float | FloatArray, grouped: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Transition and noise (n, 8, 8) of rows that are in a group (1) or not (0)."""
    alphas, group_dts = grouped * model.alpha(row_dts), grouped * dt
    step = np.zeros((len(grouped), 4, 4))
    step[:, _POSITION, _POSITION] = step[:, _GROUP_VELOCITY, _GROUP_VELOCITY] = 1
    step[:, _VELOCITY, _VELOCITY] = 1 - alphas
    step[:, _VELOCITY, _GROUP_VELOCITY] = alphas
    step[:, _POSITION] += step[:, _VELOCITY] * np.reshape(row_dts, (-1, 1))
    step[:, _WAY, _GROUP_VELOCITY] = group_dts
    pushed = step[:, :, _GROUP_VELOCITY, None]
    noise = pushed * pushed.swapaxes(1, 2) * (model.group_noise * group_dts)[:, None, None]
    noise[:, _WAY, _WAY] *= 1 + _WAY_JITTER
    densities = np.where(grouped, model.member_noise, model.lone_noise)
    noise[:, :2, :2] += kalman.axis_noise(row_dts, densities)
    return kalman.both_axes(step), kalman.both_axes(noise)


@lru_cache(maxsize=16)
def _common_motion(model: GroupModel, dt: float) -> tuple[FloatArray, FloatArray]:
    """Of a row alone and of one in a group. A steady sensor repeats its few time steps."""
    return _motion(model, dt, dt, _ALONE_OR_NOT)


def _inverse(matrices: FloatArray) -> FloatArray:
    """Of positive definite matrices. Sweeping many at once beats a LAPACK call for each."""
    if len(matrices) < _MANY_GROUPS:
        return np.linalg.inv(matrices)
    swept = matrices.transpose(1, 2, 0).copy()
    for pivot in range(len(swept)):
        scale = 1 / swept[pivot, pivot]
        column = swept[pivot] * scale
        swept -= column[:, None] * swept[pivot]
        column[pivot] = -scale
        swept[pivot] = swept[:, pivot] = column
    return np.negative(swept.transpose(2, 0, 1), order="C")
