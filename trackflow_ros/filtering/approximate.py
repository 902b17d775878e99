"""Approximate ClustKFM (Larusso and Singh), linear in the rows whatever the size of their groups.

Members are taken to be independent given their group's state g = (y, c): its velocity y, and the
way c that it has lately covered. Without c, the position error that all members share would be
counted as independent, which costs up to three times the squared error under heavy noise.
Each row holds the joint Gaussian of its own state and g; only the step from one cycle to the next
is approximate.
"""

from math import expm1

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.filtering.gaussian_blocks import Blocks
from trackflow_ros.filtering.group_filter import LiveFilter
from trackflow_ros.filtering.kalman import predict_one, update_one, white_acceleration
from trackflow_ros.filtering.models import GroupModel
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.lookup import rows_of
from trackflow_ros.numerics.matrices import inverse, invert
from trackflow_ros.numerics.record_arrays import NONE, Records, plain, record

# Where each pair of variables, x and y, stands in a row's Gaussian; the position is first.
_VELOCITY, _GROUP_VELOCITY, _WAY = 2, 4, 6
_GROUP = _GROUP_VELOCITY
_IDENTITY = np.eye(8)
# Noise on c, as a share of that of y's last step, keeps the two from becoming one variable.
_WAY_JITTER = 1e-3
# A sum over a group's members, and their number, in the row of the first.
_TOTAL = record(sum=float, members=int)


class ApproximateFilter(LiveFilter):
    """A row in no group has a dummy g, to which it is not coupled."""

    def __init__(self, model: GroupModel) -> None:
        super().__init__()
        self._model = model
        self._names = self._new_names(0, 8)
        self._means: FloatArray = np.zeros((0, 8))
        self._joint: FloatArray = np.zeros((0, 8, 8))
        self._fading = np.zeros(0)  # the share of c that the next step keeps
        self._led = self._group_ids, self._group_ids  # the last `_leaders`, and for which groups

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
        means, joint = np.zeros((count, 8)), _IDENTITY[None].repeat(count, 0)
        means[:, :4], joint[:, :4, :4] = states, covariances
        self._names = np.concatenate([self._names, self._new_names(count, 8)])
        self._means = np.concatenate([self._means, means])
        self._joint = np.concatenate([self._joint, joint])
        self._fading = np.concatenate([self._fading, [1.0] * count])
        self._group_ids = np.concatenate([self._group_ids, [0] * count])

    def keep(self, mask: BoolArray) -> None:
        if len(rows := mask.nonzero()[0]) < len(mask):
            self._names, self._group_ids = self._names.take(rows, 0), self._group_ids[rows]
            self._means, self._joint = self._means.take(rows, 0), self._joint.take(rows, 0)
            self._fading = self._fading[rows]

    def regroup(self, group_ids: IntArray) -> None:
        moved = (group_ids != self._group_ids).nonzero()[0]
        if not len(moved):
            return
        groups = group_ids[moved]
        members = rows_of(groups, self._group_ids)  # from whom each copies its group's state
        means, fading = self._means[members, 4:], self._fading[members]
        covariances = self._joint[members, 4:, 4:]
        if len(new := (members == NONE).nonzero()[0]):
            slots = rows_of(group_ids, group_ids)
            velocities, variances = self._first_velocities(slots, len(self))
            slots, means[new], fading[new] = slots[moved[new]], 0, 1
            means[new, :2] = velocities[slots]
            covariances[new] = variances[slots, None, None] * _IDENTITY[4:, 4:]
        self._group_ids, self._names = plain(group_ids, int), self._names.copy()
        self._means, self._joint = self._means.copy(), self._joint.copy()
        self._names[moved, 4:] = self._new_names(len(moved), 4)
        self._means[moved, 4:], self._fading[moved] = means, fading
        self._joint[moved, :4, 4:] = self._joint[moved, 4:, :4] = 0
        self._joint[moved, 4:, 4:] = covariances

    def predict(
        self, dt: float, row_dts: FloatArray | None = None, noise_scales: FloatArray | None = None
    ) -> list[FloatArray]:
        count, model = len(self), self._model
        self._means, self._joint = self._means.copy(), self._joint.copy()
        steps = _IDENTITY[None].repeat(count, 0)
        _predict(
            self._means,
            self._joint,
            self._fading,
            self._leaders(),
            float(dt),
            np.full(count, float(dt)) if row_dts is None else plain(row_dts),
            np.ones(count) if noise_scales is None else plain(noise_scales),
            plain([model.lone_noise, model.member_noise, model.group_noise, model.coupling_rate]),
            np.zeros(count, _TOTAL),
            steps,
        )
        return [steps]

    def update(self, rows: IntArray, positions: FloatArray, covariances: FloatArray) -> None:
        if not len(rows):
            return
        count, leaders = len(self), self._leaders()
        means, joint = self._means, self._joint = self._means.copy(), self._joint.copy()
        precisions, pulls = np.empty((count, 4, 4)), np.zeros((count, 4))
        totals, scratch = np.zeros(count, _TOTAL), np.empty((4, 2))
        _condition(joint, leaders, precisions)
        seen = plain(rows, int), plain(positions), plain(covariances)
        _correct(means, joint, leaders, *seen, precisions, pulls, totals, scratch)
        _marginalise(means, joint, self._fading, leaders, precisions, pulls, totals)

    def _leaders(self) -> IntArray:
        """The first row of each row's group; NONE for a row alone."""
        if self._led[0] is not self._group_ids:
            leaders = rows_of(self._group_ids, self._group_ids)
            leaders[self._group_ids == 0] = NONE
            self._led = self._group_ids, leaders
        return self._led[1]


@compiled
def _predict(
    means: FloatArray,
    joint: FloatArray,
    fading: FloatArray,
    leaders: IntArray,
    dt: float,
    row_dts: FloatArray,
    scales: FloatArray,
    model: FloatArray,
    totals: Records,
    steps: FloatArray,
) -> None:
    """The step of `GroupModel`, and c' = fading c + y' dt. `steps` come as identities."""
    lone_noise, member_noise, group_noise, coupling_rate = model[0], model[1], model[2], model[3]
    for row in range(len(means)):
        if leaders[row] != NONE:
            totals[leaders[row]].sum += scales[row]
            totals[leaders[row]].members += 1
    for row in range(len(means)):
        mean, p, step, own_dt, fade = means[row], joint[row], steps[row], row_dts[row], fading[row]
        fading[row] = 1.0
        if leaders[row] == NONE:
            predict_one(mean, p, own_dt, lone_noise * scales[row], 0.0, lone_noise * scales[row])
            step[0, 2] = step[1, 3] = own_dt
            continue
        scale = totals[leaders[row]].sum / totals[leaders[row]].members
        alpha, wander = -expm1(-coupling_rate * own_dt), scale * group_noise * dt
        pp, pv, vv = white_acceleration(own_dt, scale * member_noise)
        for x in range(2):
            p[_GROUP_VELOCITY + x, _GROUP_VELOCITY + x] += wander
        for x in range(2):
            v, y, c = _VELOCITY + x, _GROUP_VELOCITY + x, _WAY + x
            step[v, v], step[v, y], step[c, c], step[c, y] = 1 - alpha, alpha, fade, dt
            step[x, v], step[x, y] = own_dt * (1 - alpha), own_dt * alpha
            mean[v] += alpha * (mean[y] - mean[v])
            mean[x], mean[c] = mean[x] + own_dt * mean[v], fade * mean[c] + dt * mean[y]
            for k in range(8):
                p[v, k] += alpha * (p[y, k] - p[v, k])
                p[x, k], p[c, k] = p[x, k] + own_dt * p[v, k], fade * p[c, k] + dt * p[y, k]
            for k in range(8):
                p[k, v] += alpha * (p[k, y] - p[k, v])
                p[k, x], p[k, c] = p[k, x] + own_dt * p[k, v], fade * p[k, c] + dt * p[k, y]
            p[x, x], p[x, v], p[v, x] = p[x, x] + pp, p[x, v] + pv, p[v, x] + pv
            p[v, v], p[c, c] = p[v, v] + vv, p[c, c] + _WAY_JITTER * wander * dt * dt


@compiled
def _condition(joint: FloatArray, leaders: IntArray, precisions: FloatArray) -> None:
    """Given g, a member is N(mean + L (g - E g), own).

    Puts `own` in place of its covariance, and L in place of its covariance with g.
    """
    for row in range(len(joint)):
        if leaders[row] == NONE:
            continue
        p, precision = joint[row], precisions[leaders[row]]
        if leaders[row] == row:
            for i in range(4):
                for j in range(4):
                    precision[i, j] = p[_GROUP + i, _GROUP + j]
            invert(precision)
        for i in range(4):
            for j in range(4):
                loading = 0.0
                for k in range(4):
                    loading += p[_GROUP + k, i] * precision[k, j]
                p[i, _GROUP + j] = loading
                for k in range(4):
                    p[i, k] -= loading * p[_GROUP + j, k]


@compiled
def _correct(
    means: FloatArray,
    joint: FloatArray,
    leaders: IntArray,
    rows: IntArray,
    positions: FloatArray,
    noises: FloatArray,
    precisions: FloatArray,
    pulls: FloatArray,
    totals: Records,
    gain: FloatArray,
) -> None:
    """Update each row given g, and add what it says of g to its group's information."""
    for index in range(len(rows)):
        mean, p, leader = means[rows[index]], joint[rows[index]], leaders[rows[index]]
        x, y = positions[index, 0], positions[index, 1]
        xx, xy, yy = noises[index, 0, 0], noises[index, 0, 1], noises[index, 1, 1]
        dx, dy = x - mean[0], y - mean[1]
        wxx, wxy, wyy = inverse(p[0, 0] + xx, p[0, 1] + xy, p[1, 1] + yy)
        update_one(mean, p, x, y, xx, xy, yy, gain)
        if leader == NONE:
            continue
        totals[leader].sum += (gain[0, 0] + gain[1, 1]) / 2
        for i in range(4):
            of_x, of_y = p[0, _GROUP + i], p[1, _GROUP + i]
            by_x, by_y = of_x * wxx + of_y * wxy, of_x * wxy + of_y * wyy
            pulls[leader, i] += by_x * dx + by_y * dy
            for j in range(4):
                precisions[leader, i, j] += by_x * p[0, _GROUP + j] + by_y * p[1, _GROUP + j]
        for j in range(_GROUP, 8):
            of_x, of_y = p[0, j], p[1, j]
            for i in range(4):
                p[i, j] -= gain[i, 0] * of_x + gain[i, 1] * of_y


@compiled
def _marginalise(
    means: FloatArray,
    joint: FloatArray,
    fading: FloatArray,
    leaders: IntArray,
    precisions: FloatArray,
    pulls: FloatArray,
    totals: Records,
) -> None:
    """Undo `_condition`, with each group's new belief about g."""
    for row in range(len(means)):
        if leaders[row] != NONE:
            totals[leaders[row]].members += 1
        if leaders[row] == row:
            invert(precisions[row])
    for row in range(len(means)):
        leader = leaders[row]
        if leader == NONE:
            continue
        mean, p, shared = means[row], joint[row], precisions[leader]
        # Measurements wipe out old shared error, so c forgets too: at half the mean gain.
        fading[row] *= 1 - totals[leader].sum / (2 * totals[leader].members)
        for i in range(4):
            for j in range(4):
                cross = 0.0
                for k in range(4):
                    cross += p[i, _GROUP + k] * shared[k, j]
                p[_GROUP + j, i] = cross
                p[_GROUP + i, _GROUP + j] = (shared[i, j] + shared[j, i]) / 2
                mean[i] += cross * pulls[leader, j]
                mean[_GROUP + i] += shared[i, j] * pulls[leader, j]
        for i in range(4):
            for j in range(i + 1):
                total = (p[i, j] + p[j, i]) / 2
                for k in range(_GROUP, 8):
                    total += p[i, k] * p[k, j]
                p[i, j] = p[j, i] = total
            for k in range(_GROUP, 8):
                p[i, k] = p[k, i]
