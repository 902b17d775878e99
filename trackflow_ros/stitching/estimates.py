"""Where each fragment's object is now, seen or hidden: ClustKFM, and the groups that it couples.

An ended fragment stays in the filter and in its group, whose latent velocity moves it on. This one
estimate prices the links from it, and is what `tracks` publishes.
"""

from math import exp, log, sqrt
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.filtering.kalman import (
    GAUSSIAN,
    Gaussian,
    coast,
    covariances_of,
    fuse,
    separation,
    states_of,
)
from trackflow_ros.grouping import OnlineGroups, live_filter
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.lookup import rows_of
from trackflow_ros.numerics.record_arrays import NONE, Records, padded, record, renumbered
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import FragmentWindow

# Shares of `acceleration_noise`. Those who stand mostly stay; the fast are no more erratic.
AT_REST, AT_MOST = 0.1, 0.9
STANDING_ODDS = 0.2  # against walking, before the velocity is known
SWAY = 0.1  # typical speeds, of who stands
RESTLESS = 0.3  # the share of its time hidden for which even one who stands is moved on
# Sightings that keep to one side of the estimate show a manoeuvre, which raises the noise.
DRIFT_MEMORY = 0.3  # of the mean that each new sighting takes
USUAL_DRIFT = 0.7  # squared standard deviations
MANOEUVRE = 10.0
HEAVY_TAILS = 2.0  # errors have this much more variance than the filter's Gaussian says
FREEDOM = 6.0  # of Student's t: people stray far more often than a Gaussian allows
TYPICAL_GAP = 1.3  # s; the scale on which time hidden is counted
GLIMPSE_MEMORY = 3.0  # s a sighting, for which a fragment that is not believed is followed
SECOND_THOUGHTS = 3.0  # s for which one is followed after another has taken over from it
KNOWN_VELOCITY = 0.8  # typical speeds; a vaguer one says nothing of who moves with whom
# Links change the estimates that links are chosen by, which could go round for ever.
MOST_REVISIONS = 14

ESTIMATE = record(
    group=int,
    escorted=bool,  # a member of its group is in view
    slot=int,  # its row of the filter, while a cycle's sightings are taken in
    drift_x=float,
    drift_y=float,
    revisions=int,
    start_changed=bool,  # in the last review
    restarted=bool,
    link=int,  # the one that it follows by, while a review restarts it
)


class ObjectEstimates:
    """An `ESTIMATE` and three `GAUSSIAN`s for each row of the window.

    `starts` are the states when each fragment began, `ends` those at its last sighting, and
    `present` is up to date for the rows `followed`.
    """

    def __init__(self, groups: OnlineGroups, settings: AssociatorSettings) -> None:
        self.rows: Records = np.zeros(0, ESTIMATE)
        self.starts: Records = np.zeros(0, GAUSSIAN)
        self.ends: Records = np.zeros(0, GAUSSIAN)
        self.present: Records = np.zeros(0, GAUSSIAN)
        self.followed: IntArray = np.zeros(0, dtype=np.int64)  # the filter's rows, in the window
        self._online = groups
        self._noise = float(settings.acceleration_noise)
        self._filter = live_filter(groups.settings, self._noise)
        self._scratch = np.zeros(2, GAUSSIAN)

    def advance(self, window: FragmentWindow, seen: Records, dt: float) -> None:
        """Move everybody on by `dt` seconds, and take in one cycle's sightings."""
        live, followed, count, known = self._filter, self.followed, len(window), len(self.rows)
        if count > known:
            self.rows, self.present = padded(self.rows, count), padded(self.present, count)
            self.starts, self.ends = padded(self.starts, count), padded(self.ends, count)
        tables, groups = (window.rows, window.kinds, self.rows), self.rows["group"]
        escorts = rows_of(groups[followed], groups[window.rows["running"]])
        motions = np.empty((2, len(followed)))
        _plan(*tables, self.ends, followed, escorts, motions)
        live.predict(dt, dt * motions[0], motions[1] / self._noise)
        old = len(seen) - (count - known)
        measured = np.empty(old, np.int64), np.empty((old, 2)), np.zeros((old, 2, 2))
        states, covariances = self._belief()
        _measure(*tables, seen, known, states, covariances, self.present, *measured)
        live.update(*measured)
        _absorb(followed, *self._belief(), seen, self.present, self.ends)
        self._follow(np.arange(known, count))

    def look_back(self, window: FragmentWindow, nodes: Records, since: float) -> None:
        """Bring the starts up to date, from their own sightings after `since`.

        A short fragment's start also learns from the fragment that follows it.
        """
        own = window.rows, window.kinds, self.rows
        _look_back(*own, nodes, window.starts, since, self.ends, self.starts, self._scratch)

    def restart(
        self, window: FragmentWindow, nodes: Records, links: Records, expected: Records, now: float
    ) -> bool:
        """Begin anew the short fragments that have a new predecessor; returns whether any has.

        They know little of their own velocity, and what the `links` into them `expected` is more.
        """
        own, rows = (window.rows, window.kinds, self.rows), np.empty(len(nodes), np.int64)
        beliefs = window.starts, self.ends, self.present
        if count := _restart(*own, nodes, links, expected, now, *beliefs, rows):
            self._follow_only(~self.rows["restarted"][self.followed])
            self._follow(rows[:count])
        return count > 0

    def regroup(
        self,
        window: FragmentWindow,
        nodes: Records,
        identities: Records,
        stamp: int,
        now: float,
        settings: AssociatorSettings,
    ) -> None:
        """Let go of the fragments that can have no new link, and group the trajectories' heads.

        Groups are of identities, so a fragment that is linked joins its predecessor's at once.
        """
        flags, tables = np.empty((3, len(self.followed)), bool), (window.rows, window.kinds, nodes)
        _sort_out(
            *tables, identities, self.present, self.followed, now, settings.max_gap * 1.0, flags
        )
        wanted, leading, steady = flags
        heads, ids, groups = self.followed[leading], identities["id"], self.rows["group"]
        order = ids[heads].argsort()
        heads = heads[order]
        self._follow_only(wanted)
        groups[ids == 0] = 0
        states = states_of(self.present.take(heads))
        groups[heads] = self._online.update(stamp, ids[heads], states, steady[leading][order])
        self._filter.regroup(groups[self.followed] * settings.use_groups)

    def keep(self, kept: BoolArray) -> None:
        self._follow_only(kept[self.followed])
        self.followed = renumbered(self.followed, kept)
        self.rows, self.present = self.rows[kept], self.present[kept]
        self.starts, self.ends = self.starts[kept], self.ends[kept]

    def _belief(self) -> tuple[FloatArray, FloatArray]:
        return self._filter.states.copy(), self._filter.covariances.copy()

    def _follow(self, rows: IntArray) -> None:
        if len(rows):
            beliefs = self.present.take(rows)
            self._filter.add(states_of(beliefs), covariances_of(beliefs))
            self.followed = np.concatenate([self.followed, rows])

    def _follow_only(self, mask: BoolArray) -> None:
        self._filter.keep(mask)
        self.followed = self.followed[mask]


@compiled
def _moving(end: Gaussian, speed: float) -> float:
    """The share of its time hidden for which an object is expected to move on."""
    square = end.vx * end.vx + end.vy * end.vy
    still, walking = end.vv + (SWAY * speed) ** 2, end.vv + speed * speed / 2
    odds = STANDING_ODDS * walking / still * exp(square / (2 * walking) - square / (2 * still))
    return RESTLESS + (1 - RESTLESS) / (1 + odds)


@compiled
def _noise(fragment: Any, kind: Any, estimate: Any, end: Gaussian) -> float:
    """The density of acceleration, for a mixture of standing, walking and manoeuvring."""
    pace = min(sqrt(end.vx * end.vx + end.vy * end.vy + end.vv) / kind.typical_speed, AT_MOST)
    drift = estimate.drift_x**2 + estimate.drift_y**2 if fragment.running else 0.0
    manoeuvre = MANOEUVRE * max(drift - USUAL_DRIFT, 0.0)
    return float((AT_REST + pace + manoeuvre) * kind.acceleration_noise)


@compiled
def coast_hidden(fragment: Any, kind: Any, estimate: Any, end: Gaussian, until: float) -> None:
    """Move a copy of the fragment's `end` straight on, to the time `until`."""
    hidden = (until - fragment.last_seen) * _moving(end, kind.typical_speed)
    coast(end, hidden, _noise(fragment, kind, estimate, end))


@compiled
def _fuse_robustly(expected: Gaussian, own: Gaussian) -> None:
    """An expectation that proves far off was less sure than it said, as under Student's t."""
    doubt = max((FREEDOM + separation(expected, own)[0]) / (FREEDOM + 4), 1.0)
    expected.pp, expected.pv, expected.vv = (
        doubt * expected.pp,
        doubt * expected.pv,
        doubt * expected.vv,
    )
    fuse(expected, own)


@compiled
def _is_revisable(fragment: Any, estimate: Any, node: Any) -> bool:
    """Whether it is too short to know its own velocity well, and may still learn it."""
    short = fragment.line_until == fragment.last_seen
    return bool(short and node.open_start and estimate.revisions < MOST_REVISIONS)


@compiled
def _plan(
    fragments: Records,
    kinds: Records,
    estimates: Records,
    ends: Records,
    followed: IntArray,
    escorts: IntArray,
    motions: FloatArray,
) -> None:
    """Write the share of the time for which each of the filter's rows moves, and its noise."""
    for slot in range(len(followed)):
        fragment, own, end = (
            fragments[followed[slot]],
            estimates[followed[slot]],
            ends[followed[slot]],
        )
        kind = kinds[fragment.kind]
        own.slot, own.escorted = slot, own.group > 0 and escorts[slot] != NONE
        seen = fragment.running or own.escorted
        motions[0, slot] = 1.0 if seen else _moving(end, kind.typical_speed)
        motions[1, slot] = _noise(fragment, kind, own, end)


@compiled
def _measure(
    fragments: Records,
    kinds: Records,
    estimates: Records,
    sightings: Records,
    known: int,
    states: FloatArray,
    covariances: FloatArray,
    present: Records,
    slots: IntArray,
    positions: FloatArray,
    noises: FloatArray,
) -> None:
    """Lay out the sightings of `known` rows for the filter, and give new rows their first state."""
    count = 0
    for index in range(len(sightings)):
        seen = sightings[index]
        own = estimates[seen.row]
        if seen.row >= known:
            first = present[seen.row]
            first.x, first.y, first.pp = seen.x, seen.y, seen.variance
            first.vv = kinds[fragments[seen.row].kind].typical_speed ** 2
            continue
        deviation = sqrt(covariances[own.slot, 0, 0] + seen.variance)
        own.drift_x += DRIFT_MEMORY * ((seen.x - states[own.slot, 0]) / deviation - own.drift_x)
        own.drift_y += DRIFT_MEMORY * ((seen.y - states[own.slot, 1]) / deviation - own.drift_y)
        slots[count], positions[count, 0], positions[count, 1] = own.slot, seen.x, seen.y
        noises[count, 0, 0] = noises[count, 1, 1] = seen.variance
        count += 1


@compiled
def _absorb(
    followed: IntArray,
    states: FloatArray,
    covariances: FloatArray,
    sightings: Records,
    present: Records,
    ends: Records,
) -> None:
    for k in range(len(followed)):
        own = present[followed[k]]
        own.x, own.y, own.vx, own.vy = states[k, 0], states[k, 1], states[k, 2], states[k, 3]
        own.pp, own.pv, own.vv = covariances[k, 0, 0], covariances[k, 0, 2], covariances[k, 2, 2]
    for index in range(len(sightings)):
        ends[sightings[index].row] = present[sightings[index].row]


@compiled
def _look_back(
    fragments: Records,
    kinds: Records,
    estimates: Records,
    nodes: Records,
    lines: Records,
    since: float,
    ends: Records,
    starts: Records,
    scratch: Records,
) -> None:
    for row in range(len(fragments) - 1, -1, -1):
        fragment, own = fragments[row], estimates[row]
        own.start_changed = fragment.line_until > since
        if own.start_changed:
            starts[row] = lines[row]
        if row >= len(nodes) or fragment.running or not _is_revisable(fragment, own, nodes[row]):
            continue
        later, scratch[0] = nodes[row].following, lines[row]
        if later != NONE and fragments[later].started > fragment.last_seen:
            after, scratch[0] = fragments[later], starts[later]
            noise = _noise(after, kinds[after.kind], estimates[later], ends[later])
            coast(scratch[0], fragment.started - after.started, noise)
            _fuse_robustly(scratch[0], lines[row])
        new, old = scratch[0], starts[row]
        turn = (new.vx - old.vx) ** 2 + (new.vy - old.vy) ** 2
        # Small changes are not worth pricing the links again for.
        if abs(log(new.vv / old.vv)) > 1 or turn > 3 * new.vv:
            starts[row], own.start_changed, own.revisions = new, True, own.revisions + 1


@compiled
def _restart(
    fragments: Records,
    kinds: Records,
    estimates: Records,
    nodes: Records,
    links: Records,
    expected: Records,
    now: float,
    lines: Records,
    ends: Records,
    present: Records,
    rows: IntArray,
) -> int:
    """Write the `rows` that are restarted, and return how many."""
    count = 0
    for row in range(len(nodes)):
        estimates[row].link, estimates[row].restarted = NONE, False
    for index in range(len(links)):
        if nodes[links[index].target].previous == links[index].source:
            estimates[links[index].target].link = index
    for row in range(len(nodes)):
        fragment, own, before = fragments[row], estimates[row], nodes[row].previous
        inherited = before != NONE and estimates[before].restarted
        if not ((nodes[row].moved or inherited) and _is_revisable(fragment, own, nodes[row])):
            continue
        end, kind = ends[row], kinds[fragment.kind]
        if own.link == NONE:  # of a newcomer, next to nothing is expected
            end.x, end.y, end.vx, end.vy, end.pv = lines[row].x, lines[row].y, 0.0, 0.0, 0.0
            end.pp, end.vv = (kind.typical_speed * TYPICAL_GAP) ** 2, kind.typical_speed**2
        elif inherited:
            earlier, ends[row] = fragments[before], ends[before]
            coast_hidden(earlier, kinds[earlier.kind], estimates[before], end, fragment.started)
        else:
            ends[row] = expected[own.link]
        _fuse_robustly(end, lines[row])
        own.drift_x, own.drift_y, own.restarted, own.revisions = 0.0, 0.0, True, own.revisions + 1
        # The line has seen the sightings in between, which leaves a quarter of their noise.
        coast(end, fragment.last_seen - fragment.started, _noise(fragment, kind, own, end) / 4)
        present[row], rows[count] = end, row
        coast_hidden(fragment, kind, own, present[row], now)
        count += 1
    return count


@compiled
def _sort_out(
    fragments: Records,
    kinds: Records,
    nodes: Records,
    identities: Records,
    present: Records,
    followed: IntArray,
    now: float,
    max_gap: float,
    flags: BoolArray,
) -> None:
    """Write whether each of the filter's rows stays, may be grouped, and shows how it moves."""
    for slot in range(len(followed)):
        row = followed[slot]
        fragment, later, believed = fragments[row], nodes[row].following, identities[row].id > 0
        kind, hidden = kinds[fragment.kind], now - fragment.last_seen
        wanted = hidden <= max_gap and (believed or hidden <= GLIMPSE_MEMORY * fragment.looks)
        wanted &= later == NONE or now - fragments[later].started < SECOND_THOUGHTS
        flags[0, slot] = wanted = wanted or fragment.running
        flags[1, slot] = wanted and later == NONE and believed and kind.sociable > 0
        known = present[row].vv < (KNOWN_VELOCITY * kind.typical_speed) ** 2
        flags[2, slot] = fragment.running and known
