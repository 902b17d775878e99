"""Where each fragment's object is now, seen or hidden: ClustKFM, and the groups that it couples.

An ended fragment stays in the filter and in its group, whose latent velocity moves it on. This one
estimate prices the links from it, and is what `tracks` publishes.
"""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.classes import by_class
from trackflow_ros.base.lookup import rows_of
from trackflow_ros.filtering import kalman
from trackflow_ros.filtering.kalman import Gaussians
from trackflow_ros.grouping import OnlineGroups, live_filter
from trackflow_ros.stitching.costs.evidence import LOOKS
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import NONE, Sightings, Window, padded, renumbered

# Shares of `acceleration_noise`. Those who stand mostly stay; the fast are no more erratic.
AT_REST, AT_MOST = 0.1, 0.9
STANDING_ODDS = 0.2  # against walking, before the velocity is known
SWAY = 0.1  # typical speeds, of who stands
RESTLESS = 0.3
# Sightings that keep to one side of the estimate show a manoeuvre, which raises the noise.
DRIFT_MEMORY = 0.3  # of the mean that each new sighting takes
USUAL_DRIFT = 0.7  # squared standard deviations
MANOEUVRE = 10.0
HEAVY_TAILS = 2.0  # errors have this much more variance than the filter's Gaussian says
FREEDOM = 6.0  # of Student's t: people stray far more often than a Gaussian allows
GLIMPSE_MEMORY = 1.0  # s a sighting, for which a fragment that is not believed is followed
SECOND_THOUGHTS = 3.0  # s for which one is followed after another has taken over from it
KNOWN_VELOCITY = 0.8  # typical speeds; a vaguer one says nothing of who moves with whom


class Estimates:
    """`states`, `covariances`, `ends` and `groups` have a row for each row of the window."""

    def __init__(self, groups: OnlineGroups, settings: AssociatorSettings) -> None:
        self._online = groups
        self._filter = live_filter(groups.settings, settings.acceleration_noise)
        self.followed: IntArray = np.zeros(0, dtype=np.int64)  # the filter's rows, in the window
        self.states: FloatArray = np.zeros((0, 4))
        self.covariances: FloatArray = np.zeros((0, 4, 4))
        self.ends: FloatArray = np.zeros((0, 4))  # the state at the last sighting
        self.end_covariances: FloatArray = np.zeros((0, 4, 4))
        self.groups: IntArray = np.zeros(0, dtype=np.int64)
        self.revisions: IntArray = np.zeros(0, dtype=np.int64)
        self.start_changed: BoolArray = np.zeros(0, dtype=bool)
        self._starts: FloatArray = np.zeros((0, 4))
        self._start_spreads: FloatArray = np.zeros((0, 2, 2))
        self._drifts: FloatArray = np.zeros((0, 2))

    def at(self, rows: IntArray) -> Gaussians:
        return Gaussians.of(self.states[rows], self.covariances[rows])

    def starts(self, rows: IntArray) -> Gaussians:
        """Each fragment's state when it began, from the sightings since."""
        return Gaussians(self._starts[rows], self._start_spreads[rows])

    def escorted(self, window: Window, rows: IntArray) -> BoolArray:
        """Whether a member of each one's group is in view."""
        groups = self.groups[rows]
        return (groups > 0) & (rows_of(groups, self.groups[window.running]) >= 0)

    def advance(
        self, window: Window, seen: Sightings, dt: float, settings: AssociatorSettings
    ) -> None:
        """Move everybody on by `dt` seconds, and take in one cycle's sightings."""
        live, count, known = self._filter, len(window), len(self.states)
        self.states, self.covariances = padded(self.states, count), padded(self.covariances, count)
        self.ends, self._drifts = padded(self.ends, count), padded(self._drifts, count)
        self.end_covariances = padded(self.end_covariances, count)
        self.groups, self.revisions = padded(self.groups, count), padded(self.revisions, count)
        self._starts, self._start_spreads = (
            padded(self._starts, count),
            padded(self._start_spreads, count),
        )
        self.start_changed = padded(self.start_changed, count)
        rows = self.followed
        moving = np.where(
            window.running[rows] | self.escorted(window, rows),
            1.0,
            self._moving(window, rows, settings),
        )
        live.predict(dt, dt * moving, self._noise_scales(window, rows, settings))
        old = seen.rows < known
        rows, positions, variances = seen.rows[old], seen.positions[old], seen.variances[old]
        slots = rows_of(rows, self.followed)
        errors = positions - live.states[slots, :2]
        errors /= np.sqrt(live.covariances[slots, 0, 0] + variances)[:, None]
        self._drifts[rows] += DRIFT_MEMORY * (errors - self._drifts[rows])
        live.update(slots, positions, variances[:, None, None] * np.eye(2))
        if count > known:
            new = seen.rows[~old]
            covariances = np.zeros((len(new), 4, 4))
            covariances[:, 0, 0] = covariances[:, 1, 1] = seen.variances[~old]
            speeds = settings.per_row("typical_speed", window.classes[new])
            covariances[:, 2, 2] = covariances[:, 3, 3] = speeds**2
            self._add(new, np.hstack([seen.positions[~old], np.zeros((len(new), 2))]), covariances)
        self.states[self.followed], self.covariances[self.followed] = live.states, live.covariances
        self.ends[seen.rows] = self.states[seen.rows]
        self.end_covariances[seen.rows] = self.covariances[seen.rows]

    def restart(
        self,
        window: Window,
        rows: IntArray,
        expected: Gaussians,
        now: float,
        settings: AssociatorSettings,
    ) -> None:
        """Begin these short fragments anew, from what their predecessors `expected`."""
        starts = _fused(expected, window.starts(rows, settings))
        self._drifts[rows] = 0
        self.ends[rows], self.end_covariances[rows] = (
            starts.states,
            kalman.both_axes(starts.spreads),
        )
        noise = settings.acceleration_noise * self._noise_scales(window, rows, settings)
        spans = window.last_seen[rows] - window.started[rows]
        ends = kalman.predict(self.ends[rows], self.end_covariances[rows], spans, noise / 4)
        self.ends[rows], self.end_covariances[rows] = ends
        self.revisions[rows] += 1
        present = self.coasted(window, rows, now, settings)
        self.states[rows], self.covariances[rows] = present
        self._follow_only(rows_of(self.followed, rows) < 0)
        self._add(rows, *present)

    def look_back(
        self,
        window: Window,
        following: IntArray,
        rows: IntArray,
        since: float,
        settings: AssociatorSettings,
    ) -> None:
        """Bring the starts up to date: from their own sightings after `since`, and for the short
        fragments `rows` also from those that follow them.
        """
        fresh = (window.line_until > since).nonzero()[0]
        self._starts[fresh], self._start_spreads[fresh] = window.starts(fresh, settings)
        self.start_changed[:] = False
        self.start_changed[fresh] = True
        rows = rows[(following[rows] != NONE) | (self.revisions[rows] > 0)]
        if not len(rows):
            return
        later, old = following[rows], self.starts(rows)
        states, spreads = window.starts(rows, settings)
        linked = (later != NONE) & (window.started[later] > window.last_seen[rows])
        later, times = later[linked], window.started[rows[linked]]
        noise = settings.acceleration_noise * self._noise_scales(window, later, settings)
        ahead = self._starts[later], kalman.both_axes(self._start_spreads[later])
        expected = Gaussians.of(*kalman.predict(*ahead, times - window.started[later], noise))
        states[linked], spreads[linked] = _fused(
            expected, Gaussians(states[linked], spreads[linked])
        )
        variances = spreads[:, 1, 1]
        moved = np.abs(np.log(variances / old.spreads[:, 1, 1])) > 1
        moved |= ((states - old.states)[:, 2:] ** 2).sum(axis=1) > 3 * variances
        rows = rows[moved]
        self._starts[rows], self._start_spreads[rows] = states[moved], spreads[moved]
        self.start_changed[rows] = True
        self.revisions[rows] += 1

    def coasted(
        self,
        window: Window,
        rows: IntArray,
        until: FloatArray | float,
        settings: AssociatorSettings,
    ) -> tuple[FloatArray, FloatArray]:
        """States and covariances at the times `until`, straight on from the last sighting."""
        noise = settings.acceleration_noise * self._noise_scales(window, rows, settings)
        hidden = (until - window.last_seen[rows]) * self._moving(window, rows, settings)
        return kalman.predict(self.ends[rows], self.end_covariances[rows], hidden, noise)

    def regroup(
        self,
        window: Window,
        ids: IntArray,
        following: IntArray,
        stamp: int,
        now: float,
        settings: AssociatorSettings,
    ) -> None:
        """Let go of the fragments that can have no new link, and group the trajectories' heads.

        Groups are of identities, so a fragment that is linked joins its predecessor's at once.
        """
        rows = self.followed
        hidden, successors = now - window.last_seen[rows], following[rows]
        wanted = (ids[rows] > 0) | (hidden <= GLIMPSE_MEMORY * window.tallies[rows, LOOKS])
        wanted &= hidden <= settings.max_gap
        wanted &= (successors == NONE) | (now - window.started[successors] < SECOND_THOUGHTS)
        self._follow_only(wanted | window.running[rows])
        heads = self.followed[(following[self.followed] == NONE) & (ids[self.followed] > 0)]
        if settings.use_classes:
            heads = heads[by_class(window.classes[heads], "sociable", 1.0) > 0]
        heads = heads[ids[heads].argsort()]
        speeds = settings.per_row("typical_speed", window.classes[heads])
        seen = window.running[heads] & (
            self.covariances[heads, 2, 2] < (KNOWN_VELOCITY * speeds) ** 2
        )
        self.groups[ids == 0] = 0
        self.groups[heads] = self._online.update(stamp, ids[heads], self.states[heads], seen)
        self._filter.regroup(self.groups[self.followed] * settings.use_groups)

    def keep(self, kept: BoolArray) -> None:
        self._follow_only(kept[self.followed])
        self.followed = renumbered(self.followed, kept)
        self.states, self.covariances = self.states[kept], self.covariances[kept]
        self.ends, self.end_covariances = self.ends[kept], self.end_covariances[kept]
        self.groups, self._drifts = self.groups[kept], self._drifts[kept]
        self.revisions, self.start_changed = self.revisions[kept], self.start_changed[kept]
        self._starts, self._start_spreads = self._starts[kept], self._start_spreads[kept]

    def _moving(self, window: Window, rows: IntArray, settings: AssociatorSettings) -> FloatArray:
        """The share of its time hidden for which each object is expected to move on."""
        typical = settings.per_row("typical_speed", window.classes[rows]) ** 2
        squares, variances = (
            (self.ends[rows, 2:] ** 2).sum(axis=1),
            self.end_covariances[rows, 2, 2],
        )
        still, walking = variances + SWAY**2 * typical, variances + typical / 2
        odds = (
            STANDING_ODDS
            * walking
            / still
            * np.exp(squares / (2 * walking) - squares / (2 * still))
        )
        return RESTLESS + (1 - RESTLESS) / (1 + odds)

    def _noise_scales(
        self, window: Window, rows: IntArray, settings: AssociatorSettings
    ) -> FloatArray:
        """A mixture of standing, walking and manoeuvring, as a multiple of `acceleration_noise`."""
        classes, velocities = window.classes[rows], self.ends[rows, 2:]
        speeds = np.sqrt((velocities**2).sum(axis=1) + self.end_covariances[rows, 2, 2])
        paces = np.minimum(speeds / settings.per_row("typical_speed", classes), AT_MOST)
        drifts = (self._drifts[rows] ** 2).sum(axis=1) * window.running[rows]
        scales = AT_REST + paces + MANOEUVRE * np.maximum(drifts - USUAL_DRIFT, 0)
        return (
            scales * settings.per_row("acceleration_noise", classes) / settings.acceleration_noise
        )

    def _add(self, rows: IntArray, states: FloatArray, covariances: FloatArray) -> None:
        self._filter.add(states, covariances)
        self.followed = np.concatenate([self.followed, rows])

    def _follow_only(self, mask: BoolArray) -> None:
        self._filter.keep(mask)
        self.followed = self.followed[mask]


def _fused(expected: Gaussians, own: Gaussians) -> Gaussians:
    """An expectation that proves far off was less sure than it said, as under Student's t."""
    doubts = np.maximum((FREEDOM + expected.distances(own)[0]) / (FREEDOM + 4), 1.0)
    return Gaussians(expected.states, expected.spreads * doubts[:, None, None]).fused(own)
