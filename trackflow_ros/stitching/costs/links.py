"""The possible links between the window's fragments, and the log-likelihood ratio of each.

A link sets the estimate of the earlier fragment's object, at the moment the later one began,
against that one's own start. The ratio is for "the same object" against "a newcomer": a weighted
sum of `LINK_TERMS`, each free of units, so that weights fitted to walkers also serve for vehicles.
"""

from math import exp, hypot, inf, log, log1p, sqrt, tau
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.classes import mismatch
from trackflow_ros.filtering.kalman import (
    GAUSSIAN,
    Gaussian,
    covariances_of,
    separation,
    states_of,
    white_acceleration,
)
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.neighbours import pairs_within
from trackflow_ros.numerics.record_arrays import Records, padded, record, renumbered
from trackflow_ros.stitching.costs.flow import FlowField
from trackflow_ros.stitching.costs.gateways import Gateways, newcomer_log_density
from trackflow_ros.stitching.costs.presence import Presence
from trackflow_ros.stitching.costs.visibility import Visibility, exposure
from trackflow_ros.stitching.estimates import (
    FREEDOM,
    HEAVY_TAILS,
    SWAY,
    TYPICAL_GAP,
    ObjectEstimates,
    coast_hidden,
)
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import FragmentWindow

LINK_TERMS = (
    "constant",
    "motion",  # the log-likelihood ratio under the motion model
    "gap",
    "twin",  # both were seen at once, though they have no size
    "off along",  # how far the start is from where it was expected: along the way,
    "off across",  # across it,
    "off course",  # and in velocity
    "gateway",  # where newcomers come into view, so do those who were hidden
    "glimpse",  # the earlier fragment has few sightings
)

SEARCH_WIDTH = 5.5  # standard deviations
FLOW_REACH = 1.5  # how far a turn can take an object from its straight path, as a share of it
# A fragment that slides onto one leg lingers there this long after another has taken the body.
LINGERING = 0.5  # s
HOPELESS = -3.0  # a link that would gain less than this is dropped
TOLERANCE = 0.2  # a smaller change of a ratio is ignored, which keeps near ties from flickering

# The share of the briefest gaps across which an object stops, turns or reverses. Across longer
# ones the heavy tails allow for that.
MANOEUVRE_SHARE = 0.005
SIZE_SPREAD = 0.25  # of the log of one object's size, between fragments
SIZE_VARIETY = 0.5  # and between objects
EXPOSURE_RATE = 2.0  # log-odds a second, against having gone unseen through a place in plain view
MAX_EXPOSURE_COST = 8.0  # the path may have been a curve

# Two fragments that are seen together, nearer than two objects can be, are one object.
COINCIDING = 12.0  # their ratio with no distance between them
OVERLAP_MEMORY = 10  # sightings over which the distance is averaged

LINK = record(
    source=int,
    target=int,
    ratio=float,  # -inf while it is no link
    revised=bool,  # since it was last priced
    dropped=bool,
    together=float,  # sightings of both in one cycle
    apart=float,  # their mean squared distance then, in overlap distances
    exposure_cost=float,  # negative until worked out
)


class LinkCosts:
    """The pairs of an end and a start that may be one object.

    `rows` has a `LINK` for each, `expected` the source's estimate when the target began, and
    `terms` its `LINK_TERMS`. `duplicates` marks the window's rows that only ran beside another.
    """

    def __init__(self, weights: FloatArray, flow_field: FlowField | None) -> None:
        self.rows: Records = np.zeros(0, LINK)
        self.expected: Records = np.zeros(0, GAUSSIAN)
        self.terms: FloatArray = np.zeros((0, len(LINK_TERMS)))
        self.duplicates: BoolArray = np.zeros(0, dtype=bool)
        self._weights, self._flow_field = weights.astype(float), flow_field
        self._scratch = np.zeros(1, GAUSSIAN)

    def search(
        self,
        window: FragmentWindow,
        estimates: ObjectEstimates,
        first: int,
        now: float,
        settings: AssociatorSettings,
    ) -> None:
        """Find what the fragments that have just begun, from row `first` on, may follow."""
        ends, present, known = estimates.followed, estimates.present, len(self.rows)
        circles, flowing = np.empty((len(ends), 3)), bool(self._flow_field)
        _reach(window.rows, window.kinds, present, ends, first, now, flowing, circles)
        near = pairs_within(circles[:, :2], circles[:, 2], states_of(present[first:])[:, :2])
        self._resize(known + len(near[0]))
        pairs, since = (ends[near[0]], near[1] + first), now - settings.max_gap
        self._resize(_add(self.rows, self.expected, known, window.rows, present, *pairs, since))

    def compare(self, window: FragmentWindow, now: float) -> None:
        """Note the distance within each pair of which both were seen in this cycle."""
        _compare(self.rows, window.rows, window.kinds, now)

    def price(
        self,
        window: FragmentWindow,
        estimates: ObjectEstimates,
        gateways: Gateways,
        presence: Presence,
        visibility: Visibility,
        settings: AssociatorSettings,
    ) -> None:
        """Bring the ratios of the links that have changed up to date, and drop the hopeless."""
        self.duplicates = padded(self.duplicates, len(window))
        links, due = self.rows, np.empty(len(self.rows), np.int64)
        due = due[: _due(links, window.rows, estimates.rows, due)]
        flowing, ratios = self._flow(window, estimates, due, settings), np.zeros(len(due))
        if settings.use_classes or settings.use_size:
            pairs = links["source"][due], links["target"][due]
            if settings.use_classes:
                ratios -= mismatch(*(window.classes[rows] for rows in pairs))
            if settings.use_size:
                ratios += _size_log_ratios(*(window.rows["length"][rows] for rows in pairs))
        tables, noise = (links, due, window.rows), float(settings.position_noise)
        beliefs = (
            window.kinds,
            self.expected,
            estimates.starts,
            gateways.entry_ratios,
            self._scratch,
        )
        _weigh(*tables, *beliefs, flowing, noise, self._weights, self.terms, ratios)
        walks = estimates.ends, estimates.starts, visibility.sweeps, visibility.ranges
        _judge(*tables, ratios, gateways.entry_ratios, presence.rows, *walks, self.duplicates)
        self._resize(_drop(links, self.expected, self.terms))

    def revise(self, window: FragmentWindow, estimates: ObjectEstimates) -> None:
        """The estimates of some fragments have begun anew, and so must what they expected."""
        _revise(self.rows, self.expected, window.rows, window.kinds, estimates.rows, estimates.ends)

    def keep(self, kept: BoolArray, nodes: Records) -> None:
        """Follow the window, and drop the links whose start or end has become final."""
        sources, targets = self.rows["source"], self.rows["target"]
        self.rows["dropped"] = ~(nodes["open_start"][targets] & nodes["open_end"][sources])
        sources[:], targets[:] = renumbered(sources, kept), renumbered(targets, kept)
        self._resize(_drop(self.rows, self.expected, self.terms))
        self.duplicates = self.duplicates[kept]

    def _resize(self, count: int) -> None:
        self.rows, self.expected = (
            padded(self.rows[:count], count),
            padded(self.expected[:count], count),
        )
        self.terms = padded(self.terms[:count], count)

    def _flow(
        self,
        window: FragmentWindow,
        estimates: ObjectEstimates,
        due: IntArray,
        settings: AssociatorSettings,
    ) -> FloatArray:
        """The log density of each due link's start under the flow field; none without one."""
        if not self._flow_field:
            return np.zeros(0)
        sources, targets = self.rows["source"][due], self.rows["target"][due]
        rows, owners = np.unique(sources, return_inverse=True)
        ends, starts = estimates.ends.take(rows), estimates.starts.take(targets)
        gaps = window.rows["started"][targets] - window.rows["last_seen"][sources]
        return self._flow_field.link_log_likelihood(
            states_of(ends),
            covariances_of(ends),
            owners,
            states_of(starts),
            covariances_of(starts),
            gaps,
            settings.acceleration_noise,
        )


@compiled
def _reach(
    fragments: Records,
    kinds: Records,
    present: Records,
    ends: IntArray,
    first: int,
    now: float,
    flowing: bool,
    circles: FloatArray,
) -> None:
    """Write the centre and the radius within which each of the `ends` may turn up now."""
    noise = 0.0
    for row in range(first, len(fragments)):
        noise = max(noise, present[row].pp)
    for k in range(len(ends)):
        place, fragment = present[ends[k]], fragments[ends[k]]
        hidden = now - fragment.last_seen
        detour = FLOW_REACH * hidden if flowing else 2 * min(hidden, LINGERING)
        reach = SEARCH_WIDTH * sqrt(place.pp + noise) + hypot(place.vx, place.vy) * detour
        circles[k, 0], circles[k, 1] = place.x, place.y
        circles[k, 2] = max(reach, 2 * kinds[fragment.kind].overlap_distance)


@compiled
def _add(
    links: Records,
    expected: Records,
    count: int,
    fragments: Records,
    present: Records,
    sources: IntArray,
    targets: IntArray,
    since: float,
) -> int:
    for k in range(len(sources)):
        if sources[k] < targets[k] and fragments[sources[k]].last_seen >= since:
            link, expected[count] = links[count], present[sources[k]]
            link.source, link.target, link.ratio = sources[k], targets[k], -inf
            link.revised = link.dropped = False
            link.together, link.apart, link.exposure_cost = 0.0, 0.0, -1.0
            count += 1
    return count


@compiled
def _compare(links: Records, fragments: Records, kinds: Records, now: float) -> None:
    for index in range(len(links)):
        link = links[index]
        one, other = fragments[link.source], fragments[link.target]
        if other.last_seen == now and one.last_seen == now:
            limit = max(kinds[one.kind].overlap_distance, 1e-9)
            square = ((one.x - other.x) ** 2 + (one.y - other.y) ** 2) / (limit * limit)
            link.together += 1
            link.apart += (square - link.apart) / min(link.together, OVERLAP_MEMORY)


@compiled
def _due(links: Records, fragments: Records, estimates: Records, due: IntArray) -> int:
    count = 0
    for index in range(len(links)):
        link, due[count] = links[index], index
        overlapping = fragments[link.source].last_seen >= fragments[link.target].started
        count += overlapping or link.revised or estimates[link.target].start_changed
        link.revised = False
    return count


@compiled
def log_density(expected: Gaussian, start: Gaussian) -> float:
    """Student's t in four dimensions, per m^2 (m/s)^2."""
    distance, determinant = separation(expected, start)
    scale = (1 + 2 / FREEDOM) / (tau * tau * determinant)
    return log(scale) - (FREEDOM / 2 + 2) * log1p(distance / FREEDOM)


@compiled
def _log_sum(one: float, other: float) -> float:
    return max(one, other) + log1p(exp(-abs(one - other)))


@compiled
def _motion(belief: Gaussian, start: Gaussian, gap: float, steady: float, kind: Any) -> float:
    """The log-likelihood ratio by motion, given the `steady` way's density. Uses `belief` up."""
    # Had the object taken a newcomer's velocity at some moment of its gap, or just before:
    span = gap + LINGERING / 2
    pp, pv, vv = white_acceleration(span, kind.typical_speed**2 / span)
    belief.x, belief.y = belief.x - belief.vx * span / 2, belief.y - belief.vy * span / 2
    belief.vx = belief.vy = 0.0
    belief.pp, belief.pv, belief.vv = belief.pp + pp, belief.pv + pv, belief.vv + vv
    turned = log_density(belief, start) + log(MANOEUVRE_SHARE) - gap / LINGERING
    gaps = -2 * log1p(gap / TYPICAL_GAP) - log(TYPICAL_GAP)
    newcomer = newcomer_log_density(start, kind.typical_speed) + log(kind.entry_density)
    return _log_sum(steady, turned) + gaps - newcomer


@compiled
def _weigh(
    links: Records,
    due: IntArray,
    fragments: Records,
    kinds: Records,
    expected: Records,
    starts: Records,
    entry_ratios: FloatArray,
    scratch: Records,
    flowing: FloatArray,
    noise: float,
    weights: FloatArray,
    terms: FloatArray,
    ratios: FloatArray,
) -> None:
    """Write the due links' `terms`, and add their weighted sums to `ratios`."""
    for k in range(len(due)):
        index = due[k]
        source, start = fragments[links[index].source], starts[links[index].target]
        kind, gap = kinds[source.kind], fragments[links[index].target].started - source.last_seen
        scratch[0] = expected[index]
        belief = scratch[0]
        # A fragment often ends because it slid off its object, onto one leg or one face.
        belief.pp = HEAVY_TAILS * belief.pp + noise * noise
        belief.pv, belief.vv = HEAVY_TAILS * belief.pv, HEAVY_TAILS * belief.vv
        steady, straight = log_density(belief, start), 1.0
        if len(flowing):
            # Being off the straight way counts only as far as the usual ways do not explain it.
            straight = min(exp(steady - flowing[k]), 1.0)
            steady = _log_sum(steady, flowing[k]) - log(2.0)
        x, y, spread = start.x - belief.x, start.y - belief.y, FREEDOM * (belief.pp + start.pp)
        # One who hardly moves has no heading, and all of the offset counts as across.
        along = (x * belief.vx + y * belief.vy) ** 2
        along /= belief.vx * belief.vx + belief.vy * belief.vy + (SWAY * kind.typical_speed) ** 2
        swerve = (start.vx - belief.vx) ** 2 + (start.vy - belief.vy) ** 2
        swerve /= FREEDOM * (belief.vv + start.vv)
        terms[index, 0] = 1.0
        terms[index, 1] = _motion(belief, start, abs(gap), steady, kind)
        terms[index, 2] = log1p(abs(gap) / TYPICAL_GAP)
        # An object with no size, and so no parts, is seldom detected twice at once.
        terms[index, 3] = 1.0 if gap <= 0 and source.length == 0 else 0.0
        terms[index, 4] = straight * log1p(along / spread)
        terms[index, 5] = straight * log1p((x * x + y * y - along) / spread)
        terms[index, 6] = straight * log1p(swerve)
        terms[index, 7] = entry_ratios[links[index].target]
        terms[index, 8] = 1 / source.looks
        for term in range(len(weights)):
            ratios[k] += weights[term] * terms[index, term]


@compiled
def _judge(
    links: Records,
    due: IntArray,
    fragments: Records,
    ratios: FloatArray,
    entry_ratios: FloatArray,
    presences: Records,
    ends: Records,
    starts: Records,
    sweeps: Records,
    ranges: FloatArray,
    duplicates: BoolArray,
) -> None:
    """Set the due links' ratios from `ratios`, from what was in view, and from overlaps."""
    for k in range(len(due)):
        link, ratio = links[due[k]], -inf
        source, target = fragments[link.source], fragments[link.target]
        gap = target.started - source.last_seen
        gain = ratios[k] + presences[link.source].return_odds - entry_ratios[link.target]
        viable = gain > HOPELESS and gap > -LINGERING
        if viable and link.exposure_cost < 0:
            end, start = ends[link.source], starts[link.target]
            vx, vy, since = (start.x - end.x) / gap, (start.y - end.y) / gap, source.last_seen
            seconds = exposure(sweeps, ranges, end.x, end.y, vx, vy, since, target.started)
            link.exposure_cost = min(EXPOSURE_RATE * seconds, MAX_EXPOSURE_COST)
        # Two that overlap are no link by their motion until one has outlasted the other.
        if viable and (gap > 0 or (not source.running and target.last_seen > source.last_seen)):
            ratio = ratios[k] - link.exposure_cost
        outlived = not target.running and source.last_seen > target.last_seen
        if link.together > 0 and link.apart < 1:
            ratio = max(ratio, COINCIDING * sqrt(1 - link.apart))
            duplicates[link.target] |= outlived
        # One noisy comparison may be farther off than the mean of many.
        near = link.together > 0 and link.together * (link.apart - 1) < 2
        link.dropped = outlived or not (viable or near)
        if ratio > link.ratio + TOLERANCE or ratio < link.ratio - TOLERANCE:
            link.ratio = ratio


@compiled
def _drop(links: Records, expected: Records, terms: FloatArray) -> int:
    """Close the tables up over the dropped links, and return how many are left."""
    count = 0
    for index in range(len(links)):
        if not links[index].dropped:
            if count < index:
                links[count], expected[count] = links[index], expected[index]
                for term in range(terms.shape[1]):
                    terms[count, term] = terms[index, term]
            count += 1
    return count


@compiled
def _revise(
    links: Records,
    expected: Records,
    fragments: Records,
    kinds: Records,
    estimates: Records,
    ends: Records,
) -> None:
    for index in range(len(links)):
        link = links[index]
        if estimates[link.source].restarted:
            source, until = fragments[link.source], fragments[link.target].started
            expected[index], link.revised = ends[link.source], True
            coast_hidden(source, kinds[source.kind], estimates[link.source], expected[index], until)


def _size_log_ratios(first: FloatArray, second: FloatArray) -> FloatArray:
    """For one object against two, from their lengths; 0 where either is unknown."""
    known = (first > 0) & (second > 0)
    change = np.log(np.where(known, first, 1.0) / np.where(known, second, 1.0))
    same = np.exp(-0.5 * change**2 * (SIZE_SPREAD**-2 - SIZE_VARIETY**-2))
    # A partly hidden object can seem any size, which the constant share allows for.
    return known * np.log(0.1 + 0.9 * same * SIZE_VARIETY / SIZE_SPREAD)
