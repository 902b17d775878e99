"""The paper's experiments: learning, and the sweeps over noise, group size and missing rate."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from benchmarks._support import SHARED
from test.support.groups import Sample, sample_groups
from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.filtering import ApproximateFilter, ExactFilter, Observations, estimate
from trackflow_ros.filtering.geography import LocalPlane
from trackflow_ros.filtering.maximum_likelihood import learn, learn_joint
from trackflow_ros.grouping.offline import kmeans_groups

STEPS, OBJECTS, WARM_UP = 100, 100, 10
SETTINGS = (  # noise in m, group size, missing rate
    *((noise, 10, 0.0) for noise in (50, 100, 250, 500)),
    *((100, size, 0.0) for size in (5, 25, 50)),
    *((100, 10, missing) for missing in (0.25, 0.5)),
    (500, 50, 0.5),
)
LEARNING_HEADER = ("Noise", "Alpha", "Learned alpha", "Q (true 1)", "W (true 1)")
SWEEP_HEADER = (
    *("Noise, m", "Size", "Missing", "Independent, m^2"),
    *("Joint", "Exact", "Approximate", "Approximate / exact error"),
)


def learning_rows() -> Iterator[list[object]]:
    for noise, alpha in [*((1, alpha) for alpha in (0.1, 0.3, 0.5, 0.7, 0.9)), (10, 0.5)]:
        sample = sample_groups(groups=10, steps=200, alpha=alpha, noise=noise, missing=0.1)
        model = learn(sample.observations, sample.groups)
        learned = (model.alpha(1), model.member_noise, model.group_noise)
        yield [noise, alpha, *(f"{value:.2f}" for value in learned)]


def sweep_rows(draw: Callable[[float, int, float], Sample]) -> Iterator[list[object]]:
    """How many times lower each model's squared error is than the independent filter's."""
    for noise, size, missing in SETTINGS:
        sample = draw(noise, size, missing)
        observations, groups = sample.observations, sample.groups
        model, scored = learn(observations, groups), observations.times >= WARM_UP
        independent, *errors = (
            sample.squared_error(estimate(observations, labels, live), scored)
            for labels, live in (
                (0 * groups, ApproximateFilter(learn(observations, 0 * groups))),
                (groups, ExactFilter(learn_joint(observations, groups))),
                (groups, ExactFilter(model)),
                (groups, ApproximateFilter(model)),
            )
        )
        ratios = [*(independent / error for error in errors), errors[2] / errors[1]]
        yield [noise, size, f"{missing:.0%}", f"{independent:,.0f}", *(f"{r:.2f}" for r in ratios)]


def generated(noise: float, size: int, missing: float) -> Sample:
    return sample_groups(
        groups=OBJECTS // size, size=size, steps=STEPS, q=1, w=25, noise=noise, missing=missing
    )


def vultures(noise: float, size: int, missing: float) -> Sample:
    """As in the paper: flights of 100 fixes, put on one clock, and clustered by k-means."""
    flights, rng = _flights(), np.random.default_rng(0)
    everyone = _observed(flights, noise, 0, rng).observations
    states = np.hstack([everyone.positions, 0 * everyone.positions])
    labels = kmeans_groups(everyone, states, len(flights) // (2 * size))[: len(flights)]
    large = [label for label in np.unique(labels) if label and (labels == label).sum() >= size]
    chosen = [rng.permutation(np.flatnonzero(labels == label))[:size] for label in large]
    chosen = np.concatenate(chosen[: OBJECTS // size])
    sample = _observed(flights[chosen], noise, missing, rng)
    return sample._replace(groups=np.tile(labels[chosen], STEPS))


def _observed(
    flights: FloatArray, noise: float, missing: float, rng: np.random.Generator
) -> Sample:
    truth = flights.swapaxes(0, 1).reshape(-1, 2)
    steps, ids = np.divmod(np.arange(len(truth)), len(flights))
    measured = truth + rng.normal(0, noise, truth.shape)
    measured[(rng.random(len(ids)) < missing) & (steps > 0)] = np.nan
    return Sample(Observations(steps * SECOND, ids, measured, np.full(len(ids), noise)), ids, truth)


@cache
def _flights() -> FloatArray:
    """(flights, STEPS, 2), each in metres from its own start."""
    import pyreadr

    fixes = pyreadr.read_r(SHARED / "data" / "vultures" / "vultures.rda")["vultures"]
    flights = []
    for _, bird in fixes.groupby("individual.local.identifier", observed=True):
        degrees = bird[["location.long", "location.lat"]].to_numpy()
        for start in range(0, len(degrees) - STEPS + 1, STEPS):
            flight = degrees[start : start + STEPS]
            flights.append(LocalPlane(flight[:1]).to_metres(flight))
    return np.array(flights)
