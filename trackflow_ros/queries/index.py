"""Probabilistic threshold range queries over the tracks of one moment, or a recorded table."""

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray
from trackflow_ros.base.table import Table
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.queries.bounds import Bounds
from trackflow_ros.queries.forecast import Forecast, Matches
from trackflow_ros.queries.query import RangeQuery
from trackflow_ros.queries.settings import ZoneSettings


class RangeIndex:
    """Answers any number of range queries about one cycle (Larusso and Singh).

    Args:
        tracks: The cycle. Rows that are not finite match nothing.
        acceleration_noise: In m^2/s^3: how quickly a prediction grows uncertain.
    """

    def __init__(
        self, tracks: Tracks, acceleration_noise: float = ZoneSettings.acceleration_noise
    ) -> None:
        sums = tracks.states.sum(axis=1) + tracks.covariances.sum(axis=(1, 2))
        rows = np.flatnonzero(np.isfinite(sums))
        everyone = Forecast(tracks.ids, tracks.states, tracks.covariances, acceleration_noise)
        self._forecast, groups = everyone.select(rows), tracks.group_ids[rows]
        self._order = np.argsort(groups, kind="stable")
        groups = groups[self._order]
        opens_box = (np.diff(groups, prepend=0) != 0) | (groups == 0)
        self._boxes = np.cumsum(opens_box) - 1
        self._bounds = Bounds.of_each(self._forecast).joined(self._order, np.flatnonzero(opens_box))

    def query(self, query: RangeQuery) -> Matches:
        """The tracks that match `query`, found without examining groups that cannot come near."""
        near = self._bounds.may_match(query.region, query.start, query.end, query.threshold)
        return _examine(self._forecast.select(self._order[near[self._boxes]]), query)

    def scan(self, query: RangeQuery) -> Matches:
        """The same answer to `query`, found by examining every track."""
        return _examine(self._forecast, query)


def _examine(forecast: Forecast, query: RangeQuery) -> Matches:
    starts, ends = (np.full(len(forecast.ids), float(time)) for time in (query.start, query.end))
    return forecast.matches(query.region, starts, ends, query.threshold)


_ROWS_AT_ONCE = 5000
# An object is still there if it has missed no more than this many of its usual intervals.
_PATIENCE = 1.5


def query_table(
    table: Table,
    query: RangeQuery,
    *,
    now: int,
    noises: FloatArray,
    velocity_noise: float,
    acceleration_noise: float,
) -> Matches:
    """Answer from the rows up to the stamp `now`. Times count from the table's first row.

    A row stands for its object until the object's next row. Objects that are still there at `now`
    are predicted from their last row. `noises` holds each row's standard deviation in metres.
    """
    assert table.ids is not None
    rows = np.flatnonzero((table.stamps <= now) & np.isfinite(table.positions).all(axis=1))
    rows = rows[np.argsort(table.ids[rows], kind="stable")]
    ids, times = table.ids[rows], (table.stamps[rows] - table.stamps[0]) / SECOND
    gaps, goes_on = np.diff(times, append=0), np.diff(ids, append=ids[-1:] - 1) == 0
    usual = np.median(gaps[goes_on]) if goes_on.any() else 0
    present = (now - table.stamps[rows]) / SECOND <= _PATIENCE * usual
    lasting = np.where(goes_on, gaps, np.where(present, np.inf, 0))
    starts, ends = np.maximum(query.start - times, 0), np.minimum(query.end - times, lasting)

    velocities = _velocities(table, rows, np.where(goes_on, gaps, 0))
    states = np.hstack([table.positions[rows], velocities])
    deviations = np.full((len(rows), 4), velocity_noise)
    deviations[:, :2] = noises[rows, None]
    asked = np.flatnonzero(starts <= ends)
    bounds = Bounds(states[asked], states[asked], deviations[asked], acceleration_noise)
    near = asked[bounds.may_match(query.region, starts[asked], ends[asked], query.threshold)]
    parts = []
    for part in np.array_split(near, len(near) // _ROWS_AT_ONCE + 1):
        covariances = deviations[part, :, None] ** 2 * np.eye(4)
        forecast = Forecast(part, states[part], covariances, acceleration_noise)
        parts.append(forecast.matches(query.region, starts[part], ends[part], query.threshold))
    found, probabilities, delays = (np.concatenate(column) for column in zip(*parts, strict=True))
    return _one_for_each_id(Matches(ids[found], probabilities, times[found] + delays))


def _velocities(table: Table, rows: IntArray, gaps: FloatArray) -> FloatArray:
    """The table's own; else the step to the next row, or for a last row the step before."""
    steps = np.diff(table.positions[rows], axis=0, append=np.zeros((1, 2)))
    forward = steps / np.where(gaps > 0, gaps, np.inf)[:, None]
    derived = np.where(gaps[:, None] > 0, forward, np.roll(forward, 1, axis=0))
    if table.velocities is None:
        return derived
    return np.where(np.isfinite(table.velocities[rows]), table.velocities[rows], derived)


def _one_for_each_id(matches: Matches) -> Matches:
    ids, slots = np.unique(matches.ids, return_inverse=True)
    probabilities, times = np.zeros(len(ids)), np.full(len(ids), np.inf)
    np.maximum.at(probabilities, slots, matches.probabilities)
    np.minimum.at(times, slots, matches.times)
    return Matches(ids, probabilities, times).select(np.lexsort((ids, times)))
