"""Legs, torsos and arms joined into people."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.bodies import UNPROVED, Bodies, Memory
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.plane import close_pairs
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes.segments import Segments

# Lengths in metres.
_SLIVER = 0.033  # a thinner outline is a stray return
_LEG = 0.2  # a wider outline is two legs or a torso
_TORSO = 0.33  # no two legs show this much outline
_SHOULDERS = 0.55  # what each of several people in one unbroken outline takes up
_BULGE = 0.03  # how far a torso's returns lie, on average, in front of their chord
_ARMS_LENGTH = 0.75
_GATE = 0.55  # from a remembered person to their parts
_SAME_PERSON, _OTHER_PERSON = 0.15, -0.45  # what memory adds to the score of a pair
_WHOLE_ERROR, _LEG_ERROR = 0.06, 0.15
_ISOTROPIC = np.eye(2)


class PeopleFinder:
    """Pairs outlines into people, then lets each take in the lesser outlines around them."""

    def __init__(self) -> None:
        self.memory = Memory(float)  # how surely each was a whole person, 0 to 1

    def find(
        self, segments: Segments, sweep: Sweep, elapsed: float, settings: DetectorSettings
    ) -> Bodies:
        segments, widths, outlines = _body_parts(segments, settings.max_size)
        if not len(widths):
            return Bodies.none()
        fronts = segments.means(segments.points)
        # The scanner sees the near side; the middle of a round body lies behind it.
        parts = fronts * (1 + np.minimum(0.35 * widths, 0.13) / np.abs(fronts))
        owners = self._pair(parts, widths, settings.max_size)
        centres, outline = _joined(owners, parts, outlines)
        hosts, beside_torso = _hosts(centres, outline)
        if hosts is not None:
            owners, beside_torso = _numbered(hosts)[owners], beside_torso[np.unique(hosts)]
            centres, outline = _joined(owners, parts, outlines)
        whole = (np.bincount(owners) > 1) | (np.bincount(owners, widths) > _LEG)

        memory, count = self.memory, len(centres)
        matches = memory.match(centres, _GATE)
        before = self._wholeness(matches)
        gains = np.where(whole, min(elapsed / 0.2, 1.0), elapsed / 2.0)
        jumps = memory.update(centres, matches, before + gains * (whole - before))
        log_odds = np.minimum(22 * (outline - 0.1), 2.2) + 0.5 * whole + before
        log_odds += memory.under_way(count)
        # A newcomer right beside someone is more often their bag or coat than a companion.
        log_odds[beside_torso & (memory.ages[:count] < 0.8)] = UNPROVED
        # A jump is more often a leg coming out of shadow than a change of course.
        variances = np.where(whole, _WHOLE_ERROR**2, _LEG_ERROR**2) + 0.3 * jumps**2
        sizes = np.minimum(np.maximum(outline, 0.35), settings.max_size)
        return Bodies(
            centres=centres,
            covariances=variances[:, None, None] * _ISOTROPIC,
            sizes=sizes.repeat(2).reshape(-1, 2),
            log_odds=log_odds,
            beams=segments.beams,
            owners=owners.repeat(segments.counts),
        )

    def _wholeness(self, rows: IntArray) -> FloatArray:
        """Of remembered people; 0 for the row -1."""
        return np.concatenate((self.memory.traits, (0.0,)))[rows]

    def _pair(self, parts: ComplexArray, widths: FloatArray, max_size: float) -> IntArray:
        """The person that each part belongs to, by the matching with the best total score.

        A pair scores the metres by which it is shorter than `max_size`, and what memory adds.
        """
        one, other, apart = close_pairs(parts, max_size + _SAME_PERSON)
        known = self.memory.recall(parts, _GATE)
        sure = self._wholeness(known)
        memory = np.where(known[one] == known[other], _SAME_PERSON, _OTHER_PERSON * sure[other])
        scores = max_size - apart - (widths[one] + widths[other]) / 2 + sure[one] * memory
        good = (scores > 0).nonzero()[0]
        one, other = one[good], other[good]
        leaders = np.arange(len(parts))
        leaders[one] = np.minimum(one, other)
        rivals = np.bincount(one, minlength=len(parts))
        contested = (rivals[one] + rivals[other] > 2).nonzero()[0]
        if len(contested):
            one, other = one[contested], other[contested]
            members = np.bincount(one).nonzero()[0]
            costs = np.zeros((len(members), len(members)))
            costs[members.searchsorted(one), members.searchsorted(other)] = -scores[good[contested]]
            rows, columns = linear_sum_assignment(costs)
            columns = np.where(costs[rows, columns] < 0, columns, rows)
            # The best permutation is made of pairs, and of rings of three: a torso and its arms.
            leaders[members] = members[np.minimum(np.minimum(rows, columns), columns[columns])]
        return _numbered(leaders)


def _body_parts(segments: Segments, max_size: float) -> tuple[Segments, FloatArray, FloatArray]:
    """The segments that may be part of one person, their widths and their outlines' lengths."""
    widths = segments.widths()
    if widths.max() > max_size:
        pieces = np.where(widths > max_size, np.ceil(widths / _SHOULDERS), 1).astype(int)
        segments = _cut_into_people(segments, pieces)
        widths = segments.widths()
    # Unlike a width, an outline is not stretched by the false returns that trail an edge.
    outlines = np.add.reduceat(segments.spacings, segments.starts)
    solid = outlines > _SLIVER
    if np.count_nonzero(solid) == len(solid):
        return segments, widths, outlines
    return segments.select(solid), widths[solid], outlines[solid]


def _cut_into_people(segments: Segments, pieces: IntArray) -> Segments:
    """Cut long outlines up. Those whose pieces are flat are doors or furniture, and go."""
    cut = segments.cut(pieces)
    firsts, lasts = cut.ends()
    chords = lasts - firsts
    bulges = np.abs(((cut.means(cut.points) - firsts) * chords.conj()).imag) / (abs(chords) + 1e-9)
    parents = segments.starts.searchsorted(cut.starts, side="right") - 1
    rounded = np.bincount(parents, bulges > _BULGE) >= np.bincount(parents) / 2
    return cut.select((rounded | (pieces == 1))[parents])


def _joined(
    owners: IntArray, parts: ComplexArray, outlines: FloatArray
) -> tuple[ComplexArray, FloatArray]:
    """The centre and the outline's length of each body."""
    # Legs count alike however much of each shows; an arm beside a torso counts little.
    weights = np.maximum(outlines, 0.12)
    weighted = weights * parts
    sums = np.bincount(owners, weighted.real) + 1j * np.bincount(owners, weighted.imag)
    return np.asarray(sums / np.bincount(owners, weights)), np.asarray(
        np.bincount(owners, outlines)
    )


def _hosts(centres: ComplexArray, outlines: FloatArray) -> tuple[IntArray | None, BoolArray]:
    """The body that each is a piece of (None if all stand alone); which are by a larger torso.

    A body reaches the farther, the bulkier it is and the slighter the piece: an arm, a bag.
    """
    piece, host, apart = close_pairs(centres, _ARMS_LENGTH)
    slight, bulk = outlines[piece], outlines[host]
    beside_torso = np.zeros(len(centres), dtype=bool)
    beside_torso[piece[bulk > np.maximum(slight, _TORSO)]] = True
    reach = np.minimum(np.maximum(0.15 + 0.6 * bulk, 0.28), 0.45)
    reach += np.maximum(0.375 - 0.75 * slight / bulk, 0.0)
    taken = ((apart < reach) & (bulk > slight)).nonzero()[0]
    if not len(taken):
        return None, beside_torso
    taken = taken[bulk[taken].argsort()]  # the bulkiest host is written last
    hosts = np.arange(len(centres))
    hosts[piece[taken]] = host[taken]
    return hosts[hosts], beside_torso


def _numbered(labels: IntArray) -> IntArray:
    """Labels renumbered from 0 without gaps."""
    return np.asarray((np.bincount(labels) > 0).cumsum()[labels] - 1)
