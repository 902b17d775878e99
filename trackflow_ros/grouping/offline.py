"""Groups among positions that already carry ids. Each finder takes smoothed states (n, 4).

They return a group for each observation, 0 for none.
"""

import logging
import warnings
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans2

from trackflow_ros.base.arrays import FloatArray, IntArray, nanoseconds
from trackflow_ros.filtering import Observations
from trackflow_ros.grouping.hindsight import HindsightGroups
from trackflow_ros.grouping.naming import GroupNamer
from trackflow_ros.grouping.settings import GroupSettings

log = logging.getLogger(__name__)

_BRISK_WALK = 1.6  # m/s; the default settings suit objects up to this speed
_SAMPLES = 200  # moments at which whole tracks are compared
_LEAST_SAMPLES = 20
# Two are in step if their velocities differ by less than this share of how much each varies.
_IN_STEP = 0.25
_ROWS_AT_ONCE = 500
_RESTARTS = 5


def find_groups(
    observations: Observations, states: FloatArray, distance: float | None = None
) -> IntArray:
    """Those who stay near each other; or, if that finds about as many, those who turn in step.

    The second needs no scale, and serves herds and convoys. A `distance` asks for the first alone.
    """
    settings = scaled_settings(observations, states, distance)
    near = neighbour_groups(observations, states, settings)
    if distance is None:
        in_step = lockstep_groups(observations, states)
        if 2 * np.count_nonzero(in_step) > np.count_nonzero(near):
            log.info("Groups are objects whose velocities change in step.")
            return in_step
    log.info(
        "Groups are objects that keep within %.3g m and %.3g m/s of each other.",
        settings.distance,
        settings.velocity_difference,
    )
    return near


def scaled_settings(
    observations: Observations, states: FloatArray, distance: float | None
) -> GroupSettings:
    """The settings for people, stretched to the data's speed, rate and noise."""
    people = GroupSettings()
    speed = float(np.nanpercentile(np.hypot(states[:, 2], states[:, 3]), 75))
    faster = max(speed / _BRISK_WALK, 1)
    join_time = max(people.join_time, 0.75 * observations.interval)
    reach = people.distance * faster * join_time / people.join_time
    wanted = {
        "distance": distance or max(reach, 2 * float(np.median(observations.noises))),
        "velocity_difference": people.velocity_difference * faster,
        "join_time": join_time,
    }
    limits = {name: each.within for name, each in people.declarations().items() if each.within}
    return replace(
        people, **{name: np.clip(value, *limits[name]) for name, value in wanted.items()}
    )


def neighbour_groups(
    observations: Observations, states: FloatArray, settings: GroupSettings
) -> IntArray:
    """The chain's own grouping with hindsight; membership may change over time."""
    step = settings.join_time
    cells = (observations.times / step).round().astype(np.int64)
    moments = np.unique(cells)
    lives = observations.rows_of_objects
    spans = [moments[slice(*moments.searchsorted(cells[rows[[0, -1]]] + [0, 1]))] for rows in lives]
    hindsight = HindsightGroups(settings)
    hindsight.observe_rows(
        np.concatenate(spans) * nanoseconds(step),
        np.repeat(np.arange(len(lives)), [len(span) for span in spans]),
        np.concatenate(
            [
                _resampled(observations.times[rows], states[rows], span * step)
                for rows, span in zip(lives, spans, strict=True)
            ]
        ),
    )
    groups = np.zeros(len(observations), dtype=np.int64)
    for number, rows in enumerate(lives):
        groups[rows] = hindsight.label(number, cells[rows] * nanoseconds(step))
    return groups


def lockstep_groups(observations: Observations, states: FloatArray) -> IntArray:
    """Objects that are there together for most of their time, and change velocity together."""
    samples, present = _on_one_clock(observations, states)
    present *= np.isfinite(samples).all(axis=2)
    long_lived = np.flatnonzero(present.sum(axis=1) >= _LEAST_SAMPLES)
    present = present[long_lived]
    velocities = np.where(present[:, :, None] > 0, samples[long_lived, :, 2:], 0)
    counts, squares = present.sum(axis=1), (velocities**2).sum(axis=2)
    variances = squares.sum(axis=1) / counts - (velocities.sum(axis=1) ** 2).sum(axis=1) / counts**2
    flat = velocities.reshape(len(present), 2 * present.shape[1])
    pairs = [np.zeros((0, 2), dtype=np.int64)]
    for start in range(0, len(present), _ROWS_AT_ONCE):
        some = slice(start, start + _ROWS_AT_ONCE)
        common = present[some] @ present.T
        apart = squares[some] @ present.T + present[some] @ squares.T - 2 * flat[some] @ flat.T
        alike = apart < _IN_STEP * common * 2 * np.minimum(variances[some, None], variances)
        alike &= 2 * common > np.maximum(counts[some, None], counts)
        pairs.append(long_lived[np.argwhere(alike) + np.array([start, 0])])
    nobody = np.zeros(len(samples), dtype=np.int64)
    return GroupNamer(1).groups(np.concatenate(pairs), nobody)[observations.objects]


def kmeans_groups(
    observations: Observations, states: FloatArray, clusters: int | None = None
) -> IntArray:
    """The paper's choice: k-means on whole tracks, by default with a cluster to ten objects."""
    tracks = _on_one_clock(observations, states)[0][:, :, :2]
    known = np.isfinite(tracks).all(axis=(1, 2))
    points = (tracks[known] - tracks[known].mean(axis=0)).reshape(known.sum(), -1)
    clusters = min(clusters or max(round(len(points) / 10), 1), len(np.unique(points, axis=0)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        tries = [kmeans2(points, clusters, minit="++", seed=seed) for seed in range(_RESTARTS)]
    labels = np.zeros(len(tracks), dtype=np.int64)
    labels[known] = 1 + min(tries, key=lambda fit: ((points - fit[0][fit[1]]) ** 2).sum())[1]
    return without_loners(observations, labels[observations.objects])


def without_loners(observations: Observations, groups: IntArray) -> IntArray:
    """`groups`, less those that never have a second member."""
    memberships = np.unique(np.column_stack([groups, observations.objects]), axis=0)
    names, sizes = np.unique(memberships[:, 0], return_counts=True)
    return np.where(np.isin(groups, names[sizes > 1]), groups, 0)


def _on_one_clock(observations: Observations, states: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each object's states at the same moments, and 1 where it is there at the time, else 0."""
    times = observations.times
    moments = np.unique(times[np.linspace(0, len(times) - 1, _SAMPLES).astype(int)])
    lives = observations.rows_of_objects
    samples = [_resampled(times[rows], states[rows], moments) for rows in lives]
    present = [(times[rows[0]] <= moments) & (moments <= times[rows[-1]]) for rows in lives]
    return np.array(samples), np.array(present, dtype=float)


def _resampled(times: FloatArray, states: FloatArray, moments: FloatArray) -> FloatArray:
    return np.column_stack([np.interp(moments, times, column) for column in states.T])
