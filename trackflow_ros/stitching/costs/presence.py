"""Whether a lost object is still there: from the ways out, the time hidden and the sensors' views.

With z(t) the log-odds that it is, t seconds after its last sighting, leaving its fragment without a
successor costs z(0) - log(1 + exp z(t)): next to nothing at first, and the odds against an exit
once it is overdue.
"""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.filtering.kalman import Gaussians
from trackflow_ros.stitching.costs.gateways import EXIT_SHARE, Gateways
from trackflow_ros.stitching.costs.visibility import Visibility
from trackflow_ros.stitching.estimates import Estimates
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import Window, padded

TYPICAL_GAP = 1.3  # s; the scale on which time hidden is counted
MISSED = 0.15  # s; a shorter absence is a missed detection
# Log-odds a second against an object whose predicted place is seen to be empty, or out of view.
EMPTY_RATE = 8.0
# Log-odds for a return where the way ahead leads through plain view, as behind a pillar.
OPEN_WAY = 2.0
AHEAD = np.array([0.3, 1.0, 2.0, 3.0])  # s along that way

PRESENCE_TERMS = ("constant", "return", "time", "pace", "grouped", "escorted")
NEAR_TERMS = ("constant", "spread", "time", "pace", "grouped", "escorted")


class Presence:
    """Its arrays have a row for each row of the window."""

    def __init__(self, presence_weights: FloatArray, near_weights: FloatArray) -> None:
        self._weights, self._near_weights = presence_weights, near_weights
        self.time = -1.0  # of the last update
        self.log_odds: FloatArray = np.zeros(0)  # that the object is still there
        self.useful: FloatArray = np.zeros(0)  # the chance that it is, and near its estimate too
        self.exit_costs: FloatArray = np.zeros(0)
        self.return_odds: FloatArray = np.zeros(0)  # z(0)
        self._lost_at: FloatArray = np.zeros(0)  # the sighting that `return_odds` is for
        self._exposure: FloatArray = np.zeros(0)  # s for which its place has been seen empty

    def update(
        self,
        window: Window,
        estimates: Estimates,
        gateways: Gateways,
        visibility: Visibility,
        now: float,
        settings: AssociatorSettings,
    ) -> None:
        count, dt, self.time = len(window), now - self.time, now
        self._lost_at = padded(self._lost_at, count, -1)
        self._exposure, self.return_odds = (
            padded(self._exposure, count),
            padded(self.return_odds, count),
        )
        unseen = (window.last_seen < now) | (self._lost_at < 0)
        rows = (unseen & (self._lost_at != window.last_seen)).nonzero()[0]
        looking = settings.use_visibility and bool(visibility)
        if len(rows):
            self._lost_at[rows], self._exposure[rows] = window.last_seen[rows], 0
            self.return_odds[rows] = np.log((1 - EXIT_SHARE) / EXIT_SHARE)
            if settings.use_gateways:
                ends = Gaussians.of(estimates.ends[rows], estimates.end_covariances[rows])
                self.return_odds[rows] = gateways.return_log_odds(ends, settings)
            if looking:
                ways = estimates.ends[rows, :2] + AHEAD[:, None, None] * estimates.ends[rows, 2:]
                free = visibility.in_plain_view(ways.reshape(-1, 2), now).reshape(len(AHEAD), -1)
                self.return_odds[rows] += OPEN_WAY * free.any(axis=0)

        self.log_odds, self.useful = np.full(count, -np.inf), np.zeros(count)
        rows = estimates.followed
        hidden = now - window.last_seen[rows]
        self.log_odds[rows], self.useful[rows] = np.inf, 1.0
        lost = (hidden > MISSED) | ~window.running[rows]
        rows, hidden = rows[lost], hidden[lost]
        if looking:
            places = estimates.states[rows, :2]
            gone = visibility.in_plain_view(places, now)
            gone |= visibility.left_view(estimates.ends[rows, :2], places, now)
            self._exposure[rows[gone & ~window.running[rows]]] += dt
        terms, near_terms = self.terms(window, estimates, rows, hidden, settings)
        odds = self.log_odds[rows] = terms @ self._weights - EMPTY_RATE * self._exposure[rows]
        self.useful[rows] = np.exp(
            -np.logaddexp(0, -odds) - np.logaddexp(0, -near_terms @ self._near_weights)
        )
        self.exit_costs = self.return_odds - np.logaddexp(
            0, np.minimum(self.log_odds, self.return_odds)
        )

    def terms(
        self,
        window: Window,
        estimates: Estimates,
        rows: IntArray,
        hidden: FloatArray,
        settings: AssociatorSettings,
    ) -> tuple[FloatArray, FloatArray]:
        """The `PRESENCE_TERMS` and the `NEAR_TERMS` of these rows, `hidden` seconds unseen."""
        classes, groups = window.classes[rows], estimates.groups[rows]
        speeds = np.hypot(estimates.ends[rows, 2], estimates.ends[rows, 3])
        paces = np.minimum(speeds / settings.per_row("typical_speed", classes), 1.0)
        grouped = (groups > 0) & settings.use_groups
        escorted = grouped & estimates.escorted(window, rows)
        shared = [np.log1p(hidden / TYPICAL_GAP), paces, grouped, escorted]
        radii = np.maximum(settings.per_row("occluded_radius", classes), 1e-9)
        spreads = np.log(estimates.covariances[rows, 0, 0] / radii**2)
        ones = np.ones(len(rows))
        return np.array([ones, self.return_odds[rows], *shared]).T, np.array(
            [ones, spreads, *shared]
        ).T

    def keep(self, kept: BoolArray) -> None:
        self.log_odds, self.useful = self.log_odds[kept], self.useful[kept]
        self.exit_costs, self.return_odds = self.exit_costs[kept], self.return_odds[kept]
        self._lost_at = self._lost_at[kept]
        self._exposure = self._exposure[kept]
