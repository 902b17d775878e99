"""Evidence that two objects move together, gathered pair by pair.

A pair's affinity is 1 when the two are at one place with one velocity, and 0 on the ellipsoid that
`distance` and `velocity_difference` span. Its score is the affinity summed over time, in units of
`join_time`, and held between a floor and a ceiling so that old evidence can be outweighed.
"""

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.grouping.settings import GroupSettings
from trackflow_ros.numerics.lookup import rows_of
from trackflow_ros.numerics.neighbours import nearest

# After a pause in the data, one moment counts for no more than this many times `join_time`.
_LONGEST_STEP = 2.0
_LEAST_AFFINITY = -1.5
# Companions spread out as they speed up: the share of the squared distance allowed at rest.
_AT_REST = 0.2
# In a crowd, to be near says less: each stranger about adds this share to the squared distance.
_CROWDING = 0.35
# Only the nearest are candidates, which keeps the work linear however dense the crowd.
_NEIGHBOURS = 6
# Set in `marks` until its time has come.
NEVER = np.iinfo(np.int64).min


def affinity(
    first: FloatArray, second: FloatArray, strangers: FloatArray, settings: GroupSettings
) -> FloatArray:
    """Of pairs of states (p, 4) that have so many `strangers` about them; at most 1."""
    squares = ((first - second) / _scale(settings)) ** 2
    common = (first[:, 2:] + second[:, 2:]) / (2 * settings.velocity_difference)
    pace = np.einsum("pi,pi->p", common, common)
    gap = (squares[:, 0] + squares[:, 1]) * (1 + pace) / (_AT_REST + pace)
    gap *= 1 + _CROWDING * strangers
    return np.maximum(1 - gap - squares[:, 2] - squares[:, 3], _LEAST_AFFINITY)


def _strangers(states: FloatArray, settings: GroupSettings) -> IntArray:
    """How many of each object's nearest, within twice `distance`, move otherwise."""
    near = nearest(states[:, :2] / settings.distance, _NEIGHBOURS, 2.0)
    unlike = states[near, 2:] - states[:, None, 2:]
    apart = np.einsum("nki,nki->nk", unlike, unlike) > settings.velocity_difference**2
    return np.count_nonzero(apart & (near >= 0), axis=1)


def _scale(settings: GroupSettings) -> FloatArray:
    return np.array([settings.distance] * 2 + [settings.velocity_difference] * 2)


def is_due(stamp: int, last: int | None, settings: GroupSettings) -> bool:
    """Pairs are weighed once a `join_time`; motion changes little in between."""
    return last is None or not 0 <= stamp - last < 0.99 * settings.join_time * SECOND


class PairEvidence:
    """The pairs whose score is above the floor, a row each."""

    def __init__(self, floor: float, ceiling: float) -> None:
        self._floor, self._ceiling = floor, ceiling
        self.stamp: int | None = None
        self.ids = np.zeros(0, dtype=np.int64)
        self._ages = np.zeros(0)
        self.rows = np.zeros((0, 2), dtype=np.int64)  # into `ids`
        self.scores = np.zeros(0)
        self.starts = np.zeros(0, dtype=np.int64)  # when the score left the floor
        self.marks = np.zeros(0, dtype=np.int64)  # a stamp that the owner keeps for each pair

    def weigh(
        self,
        stamp: int,
        ids: IntArray,
        states: FloatArray,
        seen: BoolArray,
        settings: GroupSettings,
    ) -> None:
        """Add one moment. A pair with an unseen member keeps its score."""
        previous = stamp if self.stamp is None else self.stamp
        step = min(max(stamp - previous, 0) / SECOND / settings.join_time, _LONGEST_STEP)
        self._carry_over(ids, step)
        self.stamp = stamp
        seen = seen & np.isfinite(states).all(axis=1)
        fresh = self._new_neighbours(states, seen, settings)
        # Two that have long been about without coming close start from the floor.
        doubts = np.maximum(_LEAST_AFFINITY * self._ages[fresh].min(axis=1), self._floor)
        self.rows = np.concatenate([self.rows, fresh])
        self.scores = np.concatenate([self.scores, doubts])
        self.starts = np.concatenate([self.starts, np.full(len(fresh), previous)])
        self.marks = np.concatenate([self.marks, np.full(len(fresh), NEVER)])
        first, second = self.rows.T
        crowding = np.zeros(len(states))
        crowding[seen] = _strangers(states[seen], settings)
        strangers = (crowding[first] + crowding[second]) / 2
        gains = step * affinity(states[first], states[second], strangers, settings)
        gains[~(seen[first] & seen[second])] = 0
        self.scores = np.minimum(self.scores + gains, self._ceiling)
        self._keep(self.scores > self._floor)

    def _carry_over(self, ids: IntArray, step: float) -> None:
        if np.array_equal(ids, self.ids):
            self._ages += step
            return
        moved_to = rows_of(self.ids, ids)
        ages = np.zeros(len(ids) + 1)  # the last takes the ids that are gone
        ages[moved_to] = self._ages + step
        self.ids, self._ages, self.rows = ids.copy(), ages[:-1], np.sort(moved_to[self.rows])
        self._keep(self.rows[:, 0] >= 0)

    def _new_neighbours(
        self, states: FloatArray, seen: BoolArray, settings: GroupSettings
    ) -> IntArray:
        """The pairs of rows (p, 2), lower first, that may have positive affinity and no score."""
        rows, count = np.flatnonzero(seen), len(seen)
        if len(rows) < 2:
            return self.rows[:0]
        near = nearest(states[rows] / _scale(settings), _NEIGHBOURS, 1.0)
        own, rank = (near >= 0).nonzero()
        first, second = rows[own], rows[near[own, rank]]
        found = np.minimum(first, second) * count + np.maximum(first, second)
        keys = np.concatenate([self.rows[:, 0] * count + self.rows[:, 1], found])
        new = rows_of(found, keys) == np.arange(len(self.rows), len(keys))
        return np.array(np.divmod(found[new], count)).T

    def _keep(self, mask: BoolArray) -> None:
        self.rows, self.scores = self.rows[mask], self.scores[mask]
        self.starts, self.marks = self.starts[mask], self.marks[mask]
