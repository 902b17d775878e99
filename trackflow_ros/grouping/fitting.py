"""From positions with ids to estimates: find the groups, learn the model, run the filter."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.filtering import (
    ApproximateFilter,
    Estimates,
    ExactFilter,
    GroupModel,
    JointModel,
    Observations,
    estimate,
)
from trackflow_ros.filtering.maximum_likelihood import learn, learn_joint
from trackflow_ros.grouping.offline import find_groups, without_loners

log = logging.getLogger(__name__)

_MODELS = ("group", "exact", "joint", "independent")
_LARGEST_EXACT_GROUP = 500


class Fit(NamedTuple):
    estimates: Estimates
    groups: IntArray  # of each observation, 0 for none
    model: GroupModel | JointModel

    def describe(self, interval: float) -> str:
        """What was learned, in words; alpha is for a step of `interval` seconds."""
        model, count = self.model, np.count_nonzero(np.unique(self.groups))
        lines = [f"Groups: {count}, with {np.mean(self.groups != 0):.0%} of the rows."]
        if count:
            lines.append(
                f"In a group: Q {model.member_noise:.3g}, W {model.group_noise:.3g} m^2/s^3"
            )
            if isinstance(model, GroupModel):
                lines[-1] += f", alpha {model.alpha(interval):.3f} for a step of {interval:.3g} s"
            lines[-1] += "."
        if not self.groups.all():
            lines.append(f"Alone: Q {model.lone_noise:.3g} m^2/s^3.")
        return "\n".join(lines)


def fit_history(
    observations: Observations,
    groups: IntArray | Callable[[Observations, FloatArray], IntArray] = find_groups,
    *,
    model: str = "group",
    smooth: bool = False,
    advance: Callable[[int], object] = lambda rows: None,
) -> Fit:
    """Learn how objects move, alone and in groups, and estimate their state at each observation.

    Args:
        observations: Positions with ids.
        groups: (n,) each observation's group, 0 for none; or a function that finds them from the
            observations and their independently smoothed states.
        model: "group" (the approximate ClustKFM of Larusso and Singh), "exact", "joint" or
            "independent".
        smooth: Let each estimate use later positions too.
        advance: Called with the number of rows done since its last call.

    Returns:
        A tuple of `estimates`, with `states` (n, 4) in m and m/s and their `covariances`
        (n, 4, 4); `groups` (n,); and the learned `model`.

    Raises:
        InputError: The model is unknown, or a group is too large for "exact" or "joint".
    """
    if model not in _MODELS:
        raise InputError(f"unknown model {model!r}; {suggestion(model, _MODELS)}")
    if model == "independent":
        labels = np.zeros(len(observations), dtype=np.int64)
    elif callable(groups):
        alone = fit_history(observations, model="independent", smooth=True, advance=advance)
        labels = groups(observations, alone.estimates.states)
    else:
        labels = without_loners(observations, _held_through_gaps(observations, groups))
    if model in ("exact", "joint"):
        _check_sizes(observations, labels)
    if model == "joint":
        learned: GroupModel | JointModel = learn_joint(observations, labels)
    else:
        learned = learn(observations, labels)
    if model != "exact" and isinstance(learned, GroupModel):
        live: ApproximateFilter | ExactFilter = ApproximateFilter(learned)
    else:
        live = ExactFilter(learned)
    estimates = estimate(observations, labels, live, smooth=smooth, advance=advance)
    if unknown := len(np.setdiff1d(observations.ids, observations.ids[observations.seen])):
        log.warning("%d of the ids have no position at all, so their estimates are empty", unknown)
    return Fit(estimates, labels, learned)


def _held_through_gaps(observations: Observations, groups: IntArray) -> IntArray:
    """A row with neither position nor group has the group of the object's row before."""
    order = np.concatenate(observations.rows_of_objects)
    stated = (observations.seen | (groups != 0))[order]
    stated |= np.diff(observations.objects[order], prepend=-1) != 0
    held = np.empty_like(groups)
    held[order] = groups[order][np.maximum.accumulate(np.where(stated, np.arange(len(order)), 0))]
    return held


def _check_sizes(observations: Observations, groups: IntArray) -> None:
    members = np.unique(np.column_stack([groups, observations.objects])[groups != 0], axis=0)
    largest = np.unique(members[:, 0], return_counts=True)[1].max(initial=0)
    if largest > _LARGEST_EXACT_GROUP:
        raise InputError(
            f"a group of {largest} is too large for exact inference, which takes up to "
            f"{_LARGEST_EXACT_GROUP}; the model `group` takes any size"
        )
