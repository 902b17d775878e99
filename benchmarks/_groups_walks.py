"""What a group is worth to a hidden member, on real walks with their labelled groups."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from benchmarks._pedestrians import SEQUENCES, pedestrians
from benchmarks._support import SHARED
from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.filtering import ApproximateFilter, Observations, estimate, kalman
from trackflow_ros.filtering.maximum_likelihood import learn
from trackflow_ros.grouping import GroupSettings, OnlineGroups, live_filter
from trackflow_ros.grouping.fitting import fit_history
from trackflow_ros.numerics.components import component_labels
from trackflow_ros.tracking import TrackerSettings

NOISE = 0.07
HIDDEN_FOR, SEEN_BEFORE = 2.5, 2.0  # s
NOISES_TRIED = np.geomspace(0.001, 1, 19)
DRAWS = 8
LABELLED_HEADER = ("Walks", "Rate, Hz", "Independent, m^2", "Learned", "Tracker's defaults")
FOUND_HEADER = ("Walks", "Groups from", "Hidden member", "Seen members", "Alone")


class Walks(NamedTuple):
    observations: Observations
    truth: FloatArray
    groups: IntArray
    hidden: BoolArray

    def error(self, states: FloatArray, rows: BoolArray) -> float:
        return float(np.mean(np.sum((states[rows, :2] - self.truth[rows]) ** 2, axis=1)))


def labelled_rows() -> Iterator[list[object]]:
    """How many times lower the hidden member's squared error is, given the labelled groups."""
    for name, period in product(SEQUENCES, (0.4, 0.1)):
        draws = [walks(name, period, seed) for seed in range(DRAWS)]
        learned = learn(draws[0].observations, draws[0].groups)
        cases = side_by_side(draws)
        (best,) = tuned_errors(cases, [cases.hidden])
        tracker = live_filter(GroupSettings(), TrackerSettings().acceleration_noise)
        errors = [
            cases.error(estimate(cases.observations, cases.groups, live).states, cases.hidden)
            for live in (ApproximateFilter(learned), tracker)
        ]
        yield [name, 1 / period, f"{best:.3f}", *(f"{best / error:.2f}" for error in errors)]


def found_rows() -> Iterator[list[object]]:
    """The same ratio when groups must be found, also for those who are seen or walk alone."""
    for name in SEQUENCES:
        case = walks(name, 0.4)
        kinds = [case.hidden, (case.groups > 0) & ~case.hidden, case.groups == 0]
        best = tuned_errors(case, kinds)
        alone = NOISES_TRIED[_errors(case, kinds[2:]).argmin()]
        for source, states in (
            ("`trackflow filter`", fit_history(case.observations).estimates.states),
            ("online groups", live_states(case.observations, alone)),
        ):
            yield [
                name,
                source,
                *(f"{b / case.error(states, k):.3f}" for b, k in zip(best, kinds, strict=True)),
            ]


def tuned_errors(case: Walks, kinds: list[BoolArray]) -> FloatArray:
    """The independent filter's error, with the best acceleration noise for each kind of row."""
    return _errors(case, kinds).min(axis=0)


def _errors(case: Walks, kinds: list[BoolArray]) -> FloatArray:
    runs = (independent_states(case.observations, noise) for noise in NOISES_TRIED)
    return np.array([[case.error(states, rows) for rows in kinds] for states in runs])


def side_by_side(draws: list[Walks]) -> Walks:
    """The last 10 s of each group's occlusion in each draw, shifted to one time to run at once."""
    parts = []
    for number, (observations, truth, groups, hidden) in enumerate(draws):
        for group in np.unique(groups[hidden]):
            stamps = observations.stamps - observations.stamps[hidden & (groups == group)].max()
            rows = (groups == group) & (stamps > -10 * SECOND) & (stamps <= 0)
            ids, names = observations.ids + 1000 * number, groups + 1000 * number
            columns = (
                stamps,
                ids,
                observations.positions,
                observations.noises,
                truth,
                names,
                hidden,
            )
            parts.append([column[rows] for column in columns])
    joined = [np.concatenate(column) for column in zip(*parts, strict=True)]
    joined = [column[np.argsort(joined[0], kind="stable")] for column in joined]
    return Walks(Observations(*joined[:4]), *joined[4:])


def labelled_groups(name: str, ids: IntArray) -> IntArray:
    """Lines of groups.txt that share a person are one group."""
    text = (SHARED / "data" / "pedestrians" / name / "groups.txt").read_text()
    pairs = np.array(
        [pair for line in text.splitlines() for pair in pairwise(map(int, line.split()))]
    )
    labels = component_labels(max(ids.max(), pairs.max()) + 1, *pairs.T)
    return np.where(np.bincount(labels)[labels] > 1, labels + 1, 0)[ids]


def walks(name: str, period: float, seed: int = 0) -> Walks:
    """A sample each `period`. One member of each group is hidden while a companion is in view."""
    table, rng, step = pedestrians(name), np.random.default_rng(seed), round(period * SECOND)
    assert table.ids is not None
    parts = []
    for id_ in np.unique(table.ids):
        stamps, positions = table.stamps[table.ids == id_], table.positions[table.ids == id_]
        if len(stamps) > 1:
            wanted = np.arange(stamps[0], stamps[-1] + 1, step)
            path = PchipInterpolator(stamps / SECOND, positions)(wanted / SECOND)
            parts.append((wanted, np.full(len(wanted), id_), path))
    stamps, ids, truth = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(stamps, kind="stable")
    stamps, ids, truth = stamps[order], ids[order], truth[order]
    times, groups, hidden = stamps / SECOND, labelled_groups(name, ids), np.zeros(len(ids), bool)
    for group in np.unique(groups[groups > 0]):
        members = rng.permutation(np.unique(ids[groups == group]))
        lives = np.array([times[ids == member][[0, -1]] for member in members[:2]])
        earliest, latest = lives[:, 0].max() + SEEN_BEFORE, lives[:, 1].min() - HIDDEN_FOR
        if len(members) > 1 and earliest < latest:
            start = rng.uniform(earliest, latest)
            hidden |= (ids == members[0]) & (start <= times) & (times < start + HIDDEN_FOR)
    measured = np.where(hidden[:, None], np.nan, truth + rng.normal(0, NOISE, truth.shape))
    observations = Observations(stamps, ids, measured, np.full(len(ids), NOISE))
    return Walks(observations, truth, groups, hidden)


def independent_states(observations: Observations, acceleration_noise: float) -> FloatArray:
    """Constant-velocity filters, one an object, all stepped together from their first rows."""
    lives = observations.rows_of_objects
    rows = np.array([life[0] for life in lives])
    following = np.full(len(observations), -1)
    for life in lives:
        following[life[:-1]] = life[1:]
    result = np.zeros((len(observations), 4))
    result[rows, :2] = observations.positions[rows]
    prior = np.diag([NOISE**2] * 2 + [1.0] * 2)
    covariances = np.tile(prior, (len(rows), 1, 1))
    while (going := following[rows] >= 0).any():
        before, rows = rows[going], following[rows[going]]
        dts = observations.times[rows] - observations.times[before]
        states, covariances = kalman.predict(
            result[before], covariances[going], dts, acceleration_noise
        )
        seen = observations.seen[rows]
        states[seen], covariances[seen] = kalman.update(
            states[seen], covariances[seen], observations.positions[rows[seen]], prior[:2, :2]
        )
        result[rows] = states
    return result


def live_states(observations: Observations, lone_noise: float) -> FloatArray:
    """The tracker's group model and online groups; those in no group have `lone_noise`."""
    acceleration_noise, default = TrackerSettings().acceleration_noise, GroupSettings()
    settings = GroupSettings(
        member_noise=default.member_noise * acceleration_noise / lone_noise,
        group_noise=default.group_noise * acceleration_noise / lone_noise,
    )
    states = independent_states(observations, acceleration_noise)
    online, groups = OnlineGroups(settings), np.zeros(len(observations), dtype=np.int64)
    for rows in map(slice, observations.cycle_bounds[:-1], observations.cycle_bounds[1:]):
        stamp, ids = int(observations.stamps[rows][0]), observations.ids[rows]
        groups[rows] = online.update(stamp, ids, states[rows], observations.seen[rows])
    return estimate(observations, groups, live_filter(settings, lone_noise)).states
