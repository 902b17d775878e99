"""Whether a lost object is still there: from the ways out, the time hidden and the sensors' views.

With z(t) the log-odds that it is, t seconds after its last sighting, leaving its fragment without a
successor costs z(0) - log(1 + exp z(t)): next to nothing at first, and the odds against an exit
once it is overdue. z is a logistic regression on `PRESENCE_TERMS`, and the chance that the object
is within `occluded_radius` of its estimate is one on `NEAR_TERMS`. An object is escorted while a
member of its group is in view.
"""

from math import exp, hypot, inf, log, log1p

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import Records, padded, record
from trackflow_ros.stitching.costs.gateways import Gateways, return_log_odds
from trackflow_ros.stitching.costs.visibility import Visibility, in_plain_view, in_sector
from trackflow_ros.stitching.estimates import TYPICAL_GAP, ObjectEstimates
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import FragmentWindow

MISSED = 0.15  # s; a shorter absence is a missed detection
# Log-odds a second against an object whose predicted place is seen to be empty, or out of view.
EMPTY_RATE = 8.0
# Log-odds for a return where the way ahead leads through plain view, as behind a pillar.
OPEN_WAY = 2.0
AHEAD = (0.3, 1.0, 2.0, 3.0)  # s along that way

# s. Whoever walks out of a sensor's sector is last seen with the centre already beyond its edge.
BEHIND = 0.4

PRESENCE_TERMS = ("constant", "returning", "time", "pace", "escorted", "escort_time")
NEAR_TERMS = ("constant", "spread", "time", "pace")

PRESENCE = record(
    log_odds=float,  # that the object is still there
    useful=float,  # the chance that it is, and near its estimate too
    exit_cost=float,
    return_odds=float,  # z(0)
    lost_at=float,  # the sighting that `return_odds` is for
    exposure=float,  # s for which its place has been seen empty
    **dict.fromkeys((*PRESENCE_TERMS, "spread"), float),
)


class Presence:
    """`rows` has a `PRESENCE` for each row of the window."""

    def __init__(self, presence_weights: FloatArray, near_weights: FloatArray) -> None:
        self.rows: Records = np.zeros(0, PRESENCE)
        self.time = -1.0  # of the last update
        self._weights = presence_weights.astype(float), near_weights.astype(float)

    def update(
        self,
        window: FragmentWindow,
        estimates: ObjectEstimates,
        gateways: Gateways,
        visibility: Visibility,
        now: float,
        settings: AssociatorSettings,
    ) -> None:
        known, dt, self.time = len(self.rows), now - self.time, now
        self.rows = padded(self.rows, len(window))
        views, ends = (visibility.sweeps, visibility.ranges), estimates.ends
        lessons = gateways.ends if settings.use_gateways else gateways.ends[:0]
        _lose(
            self.rows, window.rows, ends, known, lessons, settings.typical_speed * 1.0, *views, now
        )
        hidden = window.rows, window.kinds, estimates.rows, estimates.followed, estimates.present
        _weigh(self.rows, *hidden, ends, *views, now, dt, settings.use_groups, *self._weights)

    def keep(self, kept: BoolArray) -> None:
        self.rows = self.rows[kept]


@compiled
def _lose(
    presences: Records,
    fragments: Records,
    ends: Records,
    known: int,
    lessons: FloatArray,
    speed: float,
    sweeps: Records,
    ranges: FloatArray,
    now: float,
) -> None:
    """Work out the odds of a return for those just lost, and take everybody to be gone."""
    for row in range(len(fragments)):
        own, last_seen, end = presences[row], fragments[row].last_seen, ends[row]
        if row >= known or own.lost_at != last_seen < now:
            own.lost_at, own.exposure, own.constant = last_seen, 0.0, 1.0
            own.returning = own.return_odds = return_log_odds(end, lessons, speed)
            for time in AHEAD:
                if in_plain_view(sweeps, ranges, end.x + time * end.vx, end.y + time * end.vy, now):
                    own.returning += OPEN_WAY
                    break
        own.log_odds, own.useful, own.exit_cost = -inf, 0.0, own.return_odds


@compiled
def _weigh(
    presences: Records,
    fragments: Records,
    kinds: Records,
    estimates: Records,
    followed: IntArray,
    present: Records,
    ends: Records,
    sweeps: Records,
    ranges: FloatArray,
    now: float,
    dt: float,
    use_groups: bool,
    there: FloatArray,
    near: FloatArray,
) -> None:
    for row in followed:
        own, fragment, place, end = presences[row], fragments[row], present[row], ends[row]
        kind, hidden = kinds[fragment.kind], now - fragment.last_seen
        own.log_odds, own.useful = inf, 1.0
        if not fragment.running and (
            in_plain_view(sweeps, ranges, place.x, place.y, now)
            or in_sector(sweeps, ranges, end.x - BEHIND * end.vx, end.y - BEHIND * end.vy, now)
            > in_sector(sweeps, ranges, place.x, place.y, now)
        ):
            own.exposure += dt
        if hidden > MISSED or not fragment.running:
            own.time = log1p(hidden / TYPICAL_GAP)
            own.pace = min(hypot(end.vx, end.vy) / kind.typical_speed, 1.0)
            own.escorted = 1.0 if use_groups and estimates[row].escorted else 0.0
            own.escort_time = own.escorted * own.time
            own.spread = log(place.pp / max(kind.occluded_radius, 1e-9) ** 2)
            odds = there[0] + there[1] * own.returning + there[2] * own.time + there[3] * own.pace
            odds += there[4] * own.escorted + there[5] * own.escort_time
            own.log_odds = odds - EMPTY_RATE * own.exposure
            own.useful = 1 / (1 + exp(-own.log_odds))
            if not own.escorted:  # or else its companions show where it is
                odds = near[0] + near[1] * own.spread + near[2] * own.time + near[3] * own.pace
                own.useful /= 1 + exp(-odds)
        own.exit_cost = own.return_odds - log1p(exp(min(own.log_odds, own.return_odds)))
