"""The possible links between the window's fragments, and the log-likelihood ratio of each.

A link sets the estimate of the earlier fragment's object, at the moment the later one began,
against that one's own start. The ratio is for "the same object" against "a newcomer": a weighted
sum of `LINK_TERMS`, each free of units, so that weights fitted to walkers also serve for vehicles.
"""

from dataclasses import dataclass
from math import log, tau
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, as_points
from trackflow_ros.base.classes import mismatch
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.lookup import rows_of
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.filtering import kalman
from trackflow_ros.filtering.kalman import Gaussians
from trackflow_ros.stitching.costs.flow import FlowField
from trackflow_ros.stitching.costs.gateways import newcomer_log_density
from trackflow_ros.stitching.costs.presence import TYPICAL_GAP, Presence
from trackflow_ros.stitching.costs.visibility import Visibility
from trackflow_ros.stitching.estimates import FREEDOM, HEAVY_TAILS, SWAY, Estimates
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import NONE, Sightings, Window, renumbered

LINK_TERMS = ("constant", "motion", "gap", "twin", "off along", "off across")

SEARCH_WIDTH = 5.5  # standard deviations
FLOW_REACH = 1.5  # how far a turn can take an object from its straight path, as a share of it
# A fragment that slides onto one leg lingers there this long after another has taken the body.
LINGERING = 0.5  # s
HOPELESS = -3.0  # a link that would gain less than this is dropped
TOLERANCE = 0.2  # a smaller change of a ratio is not worth solving again for

MANOEUVRE_SHARE = 0.01  # of links across which the object stops, turns or reverses
SIZE_SPREAD = 0.25  # of the log of one object's size, between fragments
SIZE_VARIETY = 0.5  # and between objects
EXPOSURE_RATE = 2.0  # log-odds a second, against having gone unseen through a place in plain view
MAX_EXPOSURE_COST = 8.0  # the path may have been a curve

# Two fragments that are seen together, nearer than two objects can be, are one object.
COINCIDING = 12.0  # their ratio with no distance between them
OVERLAP_MEMORY = 10  # sightings over which the distance is averaged


class Offers(NamedTuple):
    """Links as rows of the window, with the log-likelihood ratio of each."""

    sources: IntArray
    targets: IntArray
    ratios: FloatArray


@dataclass(eq=False)
class Candidates(Columns):
    sources: IntArray
    targets: IntArray
    states: FloatArray  # the source's estimate when the target began
    spreads: FloatArray
    revised: BoolArray  # since it was last priced
    together: FloatArray  # sightings of both in one cycle
    apart: FloatArray  # their mean squared distance then, in overlap distances
    exposure_costs: FloatArray  # NaN until worked out
    terms: FloatArray
    ratios: FloatArray  # -inf while it is no link

    @classmethod
    def between(cls, sources: IntArray, targets: IntArray, expected: Gaussians) -> "Candidates":
        count = len(sources)
        return cls(
            sources,
            targets,
            *expected,
            revised=np.zeros(count, dtype=bool),
            together=np.zeros(count),
            apart=np.zeros(count),
            exposure_costs=np.full(count, np.nan),
            terms=np.zeros((count, len(LINK_TERMS))),
            ratios=np.full(count, -np.inf),
        )


class Links:
    """The pairs of an end and a start that may be one object."""

    def __init__(self, weights: FloatArray, flow_field: FlowField | None) -> None:
        self._weights, self._flow_field = weights, flow_field
        none = np.zeros(0, dtype=np.int64)
        self.pairs = Candidates.between(
            none, none, Gaussians(np.zeros((0, 4)), np.zeros((0, 2, 2)))
        )
        self.duplicates: IntArray = none  # rows that only ever ran beside a longer fragment

    def search(
        self,
        window: Window,
        estimates: Estimates,
        first: int,
        now: float,
        settings: AssociatorSettings,
    ) -> None:
        """Find what the fragments that have just begun, from row `first` on, may follow."""
        ends, new = estimates.followed, np.arange(first, len(window))
        states, classes = estimates.states[ends], window.classes[ends]
        hidden = now - window.last_seen[ends]
        variances = estimates.covariances[ends, 0, 0] + estimates.covariances[new, 0, 0].max()
        detours = FLOW_REACH * hidden if self._flow_field else 2 * np.minimum(hidden, LINGERING)
        reach = SEARCH_WIDTH * np.sqrt(variances) + np.hypot(states[:, 2], states[:, 3]) * detours
        reach = np.maximum(reach, 2 * settings.per_row("overlap_distance", classes))
        earlier, later = pairs_within(states[:, :2], reach, window.origins[new])
        valid = (ends[earlier] < new[later]) & (hidden[earlier] <= settings.max_gap)
        sources, targets = ends[earlier[valid]], new[later[valid]]
        self.pairs.extend(Candidates.between(sources, targets, estimates.at(sources)))

    def compare(
        self, window: Window, seen: Sightings, now: float, settings: AssociatorSettings
    ) -> None:
        """Note the distance within each pair of which both were seen in this cycle."""
        pairs, current = self.pairs, window.last_seen == now
        if len(both := (current[pairs.sources] & current[pairs.targets]).nonzero()[0]):
            first, second = seen.positions[
                rows_of(np.array([pairs.sources[both], pairs.targets[both]]), seen.rows)
            ]
            limits = settings.per_row("overlap_distance", window.classes[pairs.sources[both]])
            squares = ((first - second) ** 2).sum(axis=1) / np.maximum(limits**2, 1e-18)
            pairs.together[both] += 1
            pairs.apart[both] += (squares - pairs.apart[both]) / np.minimum(
                pairs.together[both], OVERLAP_MEMORY
            )

    def price(
        self,
        window: Window,
        estimates: Estimates,
        presence: Presence,
        visibility: Visibility,
        settings: AssociatorSettings,
    ) -> tuple[Offers, IntArray]:
        """All links, and the rows into which they have changed."""
        pairs, last_seen = self.pairs, window.last_seen
        overlapping = last_seen[pairs.sources] >= window.started[pairs.targets]
        index = (overlapping | pairs.revised | estimates.start_changed[pairs.targets]).nonzero()[0]
        pairs.revised[:] = False
        some = pairs.select(index)
        sources, targets = some.sources, some.targets
        gaps = window.started[targets] - last_seen[sources]
        starts = estimates.starts(targets)
        pairs.terms[index] = terms = self._terms(window, estimates, some, starts, settings)
        ratios = terms @ self._weights
        if settings.use_classes:
            ratios -= mismatch(window.classes[sources], window.classes[targets])
        if settings.use_size:
            ratios += _size_log_ratios(window.sizes[sources, 0], window.sizes[targets, 0])
        viable = (ratios + presence.return_odds[sources] > HOPELESS) & (gaps > -LINGERING)
        if settings.use_visibility and visibility:
            new = viable & np.isnan(some.exposure_costs)
            walks = estimates.ends[sources[new], :2], starts.states[new, :2]
            seconds = visibility.exposure(
                *walks, last_seen[sources[new]], window.started[targets[new]]
            )
            pairs.exposure_costs[index[new]] = np.minimum(
                EXPOSURE_RATE * seconds, MAX_EXPOSURE_COST
            )
            ratios -= np.nan_to_num(pairs.exposure_costs[index])

        # Two that overlap are no link by their motion until one has outlasted the other.
        outlasted = ~window.running[sources] & (last_seen[targets] > last_seen[sources])
        ratios[~(viable & ((gaps > 0) | outlasted))] = -np.inf
        one = (some.together > 0) & (some.apart < 1)
        ratios[one] = np.maximum(ratios[one], COINCIDING * np.sqrt(1 - some.apart[one]))
        outlived = ~window.running[targets] & (last_seen[sources] > last_seen[targets])
        self.duplicates = np.append(self.duplicates, targets[one & outlived])
        # One noisy comparison may be farther off than the mean of many.
        near = (some.together > 0) & (some.together * (some.apart - 1) < 2)
        dropped = outlived | ~(viable | near)
        ratios[dropped] = -np.inf
        changed = (ratios > some.ratios + TOLERANCE) | (ratios < some.ratios - TOLERANCE)
        pairs.ratios[index[changed]] = ratios[changed]
        if dropped.any():
            self.pairs = pairs = pairs.select(
                np.bincount(index[dropped], minlength=len(pairs)) == 0
            )
        offered = pairs.ratios > -np.inf
        return Offers(
            pairs.sources[offered], pairs.targets[offered], pairs.ratios[offered]
        ), targets[changed]

    def expected_starts(
        self, window: Window, rows: IntArray, previous: IntArray, settings: AssociatorSettings
    ) -> Gaussians:
        """What their predecessors expected of these fragments; of a newcomer, next to nothing."""
        pairs, spreads = self.pairs, np.zeros((len(rows), 2, 2))
        states = np.hstack([window.origins[rows], np.zeros((len(rows), 2))])
        spreads[:, 1, 1] = settings.per_row("typical_speed", window.classes[rows]) ** 2
        spreads[:, 0, 0] = spreads[:, 1, 1] * TYPICAL_GAP**2
        chosen = (previous[pairs.targets] == pairs.sources).nonzero()[0]
        found = rows_of(rows, pairs.targets[chosen])
        linked, chosen = found >= 0, chosen[found[found >= 0]]
        states[linked], spreads[linked] = pairs.states[chosen], pairs.spreads[chosen]
        return Gaussians(states, spreads)

    def revise(
        self, window: Window, estimates: Estimates, rows: IntArray, settings: AssociatorSettings
    ) -> None:
        """The estimates of these fragments have begun anew, and so must what they expected."""
        pairs = self.pairs
        if len(index := (rows_of(pairs.sources, rows) >= 0).nonzero()[0]):
            sources, times = pairs.sources[index], window.started[pairs.targets[index]]
            expected = Gaussians.of(*estimates.coasted(window, sources, times, settings))
            pairs.states[index], pairs.spreads[index] = expected
            pairs.revised[index] = True

    def keep(self, kept: BoolArray, open_starts: BoolArray, open_ends: BoolArray) -> None:
        """Follow the window, and drop the links whose start or end has become final."""
        pairs = self.pairs.select(open_starts[self.pairs.targets] & open_ends[self.pairs.sources])
        pairs.sources, pairs.targets = (
            renumbered(pairs.sources, kept),
            renumbered(pairs.targets, kept),
        )
        duplicates = renumbered(self.duplicates, kept)
        self.pairs, self.duplicates = pairs, duplicates[duplicates != NONE]

    def _terms(
        self,
        window: Window,
        estimates: Estimates,
        pairs: Candidates,
        starts: Gaussians,
        settings: AssociatorSettings,
    ) -> FloatArray:
        sources, classes = pairs.sources, window.classes[pairs.sources]
        signed_gaps = window.started[pairs.targets] - window.last_seen[sources]
        gaps, speeds = np.abs(signed_gaps), settings.per_row("typical_speed", classes)
        # A fragment often ends because it slid off its object, onto one leg or one face.
        expected = Gaussians(
            pairs.states, HEAVY_TAILS * pairs.spreads + np.diag([settings.position_noise**2, 0])
        )
        steady = log_density(expected, starts)
        if self._flow_field:
            ends, owners = np.unique(sources, return_inverse=True)
            flowing = self._flow_field.link_log_likelihood(
                estimates.ends[ends],
                estimates.end_covariances[ends],
                owners,
                starts.states,
                kalman.both_axes(starts.spreads),
                signed_gaps,
                settings.acceleration_noise,
            )
            steady = np.logaddexp(steady, flowing) - log(2)
        turned = log_density(_after_manoeuvre(expected, gaps, speeds), starts)
        motion = np.logaddexp(steady + log(1 - MANOEUVRE_SHARE), turned + log(MANOEUVRE_SHARE))
        motion -= 2 * np.log1p(gaps / TYPICAL_GAP) + log(TYPICAL_GAP)
        motion -= newcomer_log_density(starts, speeds) + np.log(
            settings.per_row("entry_density", classes)
        )
        offsets = as_points(starts.states - expected.states)
        offsets /= np.sqrt(expected.spreads[:, 0, 0] + starts.spreads[:, 0, 0])
        # One who hardly moves has no heading, and all of the offset counts as across.
        velocities = as_points(expected.states[:, 2:])
        along = (offsets * velocities.conj()).real ** 2 / (
            np.abs(velocities) ** 2 + (SWAY * speeds) ** 2
        )
        terms = [
            np.ones(len(gaps)),
            motion,
            np.log1p(gaps / TYPICAL_GAP),
            # An object with no size, and so no parts, is seldom detected twice at once.
            (signed_gaps <= 0) & (window.sizes[sources, 0] == 0),
            np.log1p(along / FREEDOM),
            np.log1p((np.abs(offsets) ** 2 - along) / FREEDOM),
        ]
        return np.array(terms).T


def _after_manoeuvre(expected: Gaussians, gaps: FloatArray, speeds: FloatArray) -> Gaussians:
    """Had the object taken a newcomer's velocity at some moment of its gap, or just before."""
    spans, velocities = gaps + LINGERING / 2, expected.states[:, 2:]
    states = np.hstack([expected.states[:, :2] - velocities * spans[:, None] / 2, 0 * velocities])
    return Gaussians(states, expected.spreads + kalman.axis_noise(spans, speeds**2 / spans))


def log_density(expected: Gaussians, starts: Gaussians) -> FloatArray:
    """Student's t, per m^2 (m/s)^2."""
    distance, determinant = expected.distances(starts)
    scale = log((1 + 2 / FREEDOM) / tau**2)
    return scale - np.log(determinant) - (FREEDOM / 2 + 2) * np.log1p(distance / FREEDOM)


def _size_log_ratios(first: FloatArray, second: FloatArray) -> FloatArray:
    """For one object against two, from their lengths; 0 where either is unknown."""
    known = (first > 0) & (second > 0)
    change = np.log(np.where(known, first, 1.0) / np.where(known, second, 1.0))
    same = np.exp(-0.5 * change**2 * (SIZE_SPREAD**-2 - SIZE_VARIETY**-2))
    # A partly hidden object can seem any size, which the constant share allows for.
    return known * np.log(0.1 + 0.9 * same * SIZE_VARIETY / SIZE_SPREAD)
