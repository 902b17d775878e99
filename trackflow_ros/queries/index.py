"""Probabilistic threshold range queries over the tracks of one moment."""

import numpy as np

from trackflow_ros.base.tracks import Tracks
from trackflow_ros.queries.bounds import Bounds
from trackflow_ros.queries.forecast import Forecast, Matches
from trackflow_ros.queries.region import RangeQuery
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
