"""Legs, torsos and arms joined into people."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.bodies import UNPROVED, Bodies, Memory
from trackflow_ros.detection.segments import Segments
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.sweep import Sweep

_SHOULDERS = 0.55  # m that each of several people in one unbroken outline takes up
_LEG = 0.2  # m; a wider outline is two legs or a torso
_SLIVER = 0.033  # m; a thinner outline is a stray return
_GATE = 0.55  # m from a remembered person to their parts
_ISOTROPIC = np.eye(2)
P = {
    "same": 0.15,
    "apart": 0.45,
    "base": 0.28,
    "grow": 0.6,
    "slight": 0.3,
    "vw": 0.06,
    "vo": 0.2,
    "vj": 0.3,
    "vs": 0.15,
}


class PeopleFinder:
    """Pairs outlines into people, then lets each take in the lesser outlines around them."""

    def __init__(self) -> None:
        self.memory = Memory(float)  # how surely each was a whole person, 0 to 1

    def find(
        self, segments: Segments, sweep: Sweep, elapsed: float, settings: DetectorSettings
    ) -> Bodies:
        widths = segments.widths()
        several = widths > settings.max_size
        if several.any():
            segments = segments.cut(np.where(several, np.ceil(widths / _SHOULDERS), 1).astype(int))
            widths = segments.widths()
        # Unlike a width, an outline is not stretched by the false returns that trail an edge.
        outlines = np.add.reduceat(segments.spacings, segments.starts)
        solid = outlines > _SLIVER
        if not solid.all():
            if not solid.any():
                return Bodies.none()
            segments, widths, outlines = segments.select(solid), widths[solid], outlines[solid]
        fronts = segments.means(segments.points)
        # The scanner sees the near side; the middle of a round body lies behind it.
        parts = fronts * (1 + np.minimum(0.35 * widths, 0.13) / np.abs(fronts))
        # Legs count alike however much of each shows; an arm beside a torso counts little.
        weights = np.maximum(outlines, 0.12)

        owners = self._pair(parts, widths, settings.max_size)
        centres, outline = _centres(owners, parts, weights), np.bincount(owners, outlines)
        hosts, beside_torso = _hosts(centres, outline)
        doubtful = beside_torso[owners]
        if hosts is not None:
            owners = _numbered(hosts[owners])
            centres, outline = _centres(owners, parts, weights), np.bincount(owners, outlines)
        whole = (np.bincount(owners) > 1) | (np.bincount(owners, widths) > _LEG)

        matches = self.memory.match(centres, _GATE)
        before = self._wholeness(matches)
        jumps = np.abs(centres - np.concatenate((self.memory.positions, [0j]))[matches]) * (
            matches >= 0
        )
        gains = np.where(whole, min(elapsed / 0.2, 1.0), elapsed / 2.0)
        self.memory.update(centres, matches, before + gains * (whole - before))
        count = len(centres)
        walking = self.memory.under_way(count)
        log_odds = np.minimum(22 * (outline - 0.1), 2.2) + 0.5 * whole + before + walking
        # A newcomer right beside someone is more often their bag or coat than a companion.
        young = self.memory.ages[:count] < 0.8
        log_odds[young & (np.bincount(owners, ~doubtful) == 0)] = UNPROVED
        variances = (
            np.maximum(np.where(whole, P["vw"], P["vs"]), P["vo"] * outline) ** 2
            + P["vj"] * jumps**2
        )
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
        return np.concatenate((self.memory.traits, [0.0]))[rows]

    def _pair(self, parts: ComplexArray, widths: FloatArray, max_size: float) -> IntArray:
        """The person that each part belongs to, by the matching with the best total score."""
        half = widths / 2
        scores = (max_size - half) - half[:, None] - np.abs(parts[:, None] - parts)
        owners = self.memory.recall(parts, _GATE)
        sure = self._wholeness(owners)
        scores += sure * np.where(owners[:, None] == owners, P["same"], -P["apart"] * sure[:, None])
        scores.flat[:: len(parts) + 1] = 0.0
        first, second = linear_sum_assignment(scores, maximize=True)
        # The best permutation is made of pairs, and of rings of three such as a torso and arms.
        return _numbered(np.minimum(np.minimum(first, second), second[second]))


def _centres(owners: IntArray, parts: ComplexArray, weights: FloatArray) -> ComplexArray:
    weighted = weights * parts
    sums = np.bincount(owners, weighted.real) + 1j * np.bincount(owners, weighted.imag)
    return sums / np.bincount(owners, weights)


def _hosts(centres: ComplexArray, outlines: FloatArray) -> tuple[IntArray | None, BoolArray]:
    """The body that each is a piece of, or itself; None if all stand alone.

    A body reaches the farther, the bulkier it is and the slighter the piece: an arm, a bag.
    """
    apart = np.abs(centres[:, None] - centres)
    reach = P["base"] + np.minimum(P["grow"] * np.maximum(outlines - 0.22, 0.0), 0.17)
    slightness = np.maximum(1.25 - 2.5 * outlines[:, None] / outlines, 0.0)
    within = apart < reach + P["slight"] * slightness
    beside_torso = ((apart < 0.75) & (outlines > np.maximum(outlines, 0.33)[:, None])).any(axis=1)
    if np.count_nonzero(within) == len(centres):
        return None, beside_torso
    hosts = (within * outlines).argmax(axis=1)
    return hosts[hosts], beside_torso


def _numbered(labels: IntArray) -> IntArray:
    """Labels renumbered from 0 without gaps."""
    return np.asarray((np.bincount(labels) > 0).cumsum()[labels] - 1)
