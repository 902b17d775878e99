"""Alpha, Q and W from a history, by expectation-maximisation.

EM gains quickly at first and then crawls, most of all under heavy noise. A few quasi-Newton steps
on the same likelihood finish the climb.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.filtering.episodes import Episodes, group_episodes, lone_episodes
from trackflow_ros.filtering.expectation import expected_moments, log_likelihood, misfits
from trackflow_ros.filtering.kalman import axis_noise
from trackflow_ros.filtering.models import GroupModel, JointModel
from trackflow_ros.filtering.observations import Observations

Model = TypeVar("Model", GroupModel, JointModel)

_EM_STEPS = 5
_LARGEST_MISFIT = 4.0  # standard deviations
_ALPHA_RANGE = (1e-6, 1 - 1e-6)
# How far the search for a noise density may go from its start, either way.
_REACH = np.log(1e5)


def learn(observations: Observations, groups: IntArray) -> GroupModel:
    """The most likely ClustKFM, given each observation's group (0 for none).

    Without groups this is the independent filter. Objects in no group have a noise of their own.
    """
    lone, members = _independent_noises(observations, groups)
    model = GroupModel(lone, members, members, coupling_rate=0.0)
    if (episodes := group_episodes(observations, groups)) is None:
        return model
    model = replace(model, coupling_rate=GroupModel.rate_for(0.5, episodes.interval))
    for _ in range(_EM_STEPS):
        model = em_step(episodes, model)
    model = _most_likely(episodes, model)
    fitting = misfits(episodes, model) < _LARGEST_MISFIT
    if fitting.all() or fitting.mean() < 0.5:
        return model
    # A few who do not really keep together would loosen the coupling for all. They are left out
    # for its shape, but still count for the size of the noises.
    shape = _most_likely(episodes.select(fitting), model)
    ratio = shape.group_noise / shape.member_noise
    return _climb(
        episodes,
        lambda values: replace(shape, member_noise=values[0], group_noise=ratio * values[0]),
        [model.member_noise],
    )


def learn_joint(observations: Observations, groups: IntArray) -> JointModel:
    """The most likely joint baseline."""
    lone, members = _independent_noises(observations, groups)
    if (episodes := group_episodes(observations, groups)) is None:
        return JointModel(lone, members, 0.0)
    return _climb(episodes, lambda values: JointModel(lone, *values), [members / 2, members / 2])


def em_step(episodes: Episodes, model: GroupModel) -> GroupModel:
    """A model under which the episodes are at least as likely. Alpha stays within 0 and 1.

    A member's step leaves the residual (p' - p - v dt, v' - v) - alpha (y' - v) (dt, 1). Weighted
    by the inverse process noise its square is quadratic in alpha, and its mean is the best Q.
    """
    dts, products, wander = expected_moments(episodes, model)
    weights = np.linalg.inv(axis_noise(1.0, 1.0))
    units = np.column_stack([1 / dts, np.ones((len(dts), 2))])
    products = products * units[:, :, None] * units[:, None, :] / dts[:, None, None]
    constant = np.einsum("kij,ij->", products[:, :2, :2], weights)
    linear, square = products[:, :2, 2] @ weights.sum(axis=1), products[:, 2, 2] * weights.sum()

    def member_noise(rate: float) -> float:
        alphas = -np.expm1(-rate * dts)
        return float(constant + alphas @ (alphas * square - 2 * linear)) / (2 * len(dts))

    best = minimize_scalar(
        lambda alpha: member_noise(GroupModel.rate_for(alpha, episodes.interval)),
        bounds=_ALPHA_RANGE,
        method="bounded",
    )
    rate = GroupModel.rate_for(best.x, episodes.interval)
    # Rounding can take a mean square that is all but zero below it.
    least = 1e-6 * min(model.member_noise, model.group_noise)
    return GroupModel(model.lone_noise, max(member_noise(rate), least), max(wander, least), rate)


def _independent_noises(observations: Observations, groups: IntArray) -> tuple[float, float]:
    """The most likely acceleration noise of lone objects, and of members taken one by one."""
    # At this density a step's process noise is about the measurement noise.
    balanced = float(np.median(observations.noises)) ** 2 / observations.interval**3
    lone, members = (
        _independent_noise(lone_episodes(observations, np.flatnonzero(rows)), balanced)
        for rows in (groups == 0, groups != 0)
    )
    return lone or members or balanced, members or lone or balanced


def _independent_noise(episodes: Episodes | None, balanced: float) -> float | None:
    if episodes is None:
        return None

    def misfit(logarithm: float) -> float:
        return -log_likelihood(episodes, JointModel(0.0, balanced * np.exp(logarithm), 0.0))

    best = minimize_scalar(misfit, bounds=(-20, 25), method="bounded", options={"xatol": 0.02})
    return balanced * float(np.exp(best.x))


def _most_likely(episodes: Episodes, start: GroupModel) -> GroupModel:
    return _climb(
        episodes,
        lambda values: GroupModel(start.lone_noise, *values),
        [start.member_noise, start.group_noise, start.coupling_rate],
        np.log([GroupModel.rate_for(alpha, episodes.interval) for alpha in _ALPHA_RANGE]),
    )


def _climb(
    episodes: Episodes,
    model_of: Callable[[list[float]], Model],
    start: Sequence[float],
    last_bounds: FloatArray | None = None,
) -> Model:
    """The most likely model near `start`, searched over the logarithms of its values."""
    bounds = np.log(start)[:, None] + [-_REACH, _REACH]
    if last_bounds is not None:
        bounds[-1] = last_bounds
    best = minimize(
        lambda logs: -log_likelihood(episodes, model_of(np.exp(logs).tolist())),
        np.log(start),
        method="L-BFGS-B",
        bounds=bounds,
        options={"eps": 1e-4, "gtol": 0.3, "maxfun": 120},
    )
    return model_of(np.exp(best.x).tolist())
