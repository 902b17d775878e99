"""Legs, torsos and arms joined into people."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.detection.bodies import Bodies, Memory
from trackflow_ros.detection.plane import Points
from trackflow_ros.detection.segments import Segments
from trackflow_ros.detection.settings import DetectorSettings

_SHOULDERS = 0.55  # m that each of several people in one unbroken outline takes up
_LEG = 0.2  # m; a wider outline is two legs or a torso
_GATE = 0.55  # m from a remembered person to their parts
_ISOTROPIC = np.eye(2)


class PeopleFinder:
    """Pairs outlines so that the sum of "these two are one person" scores is greatest."""

    def __init__(self) -> None:
        self.memory = Memory(trait_count=1)  # how surely each was a whole person, 0 to 1

    def find(self, segments: Segments, elapsed: float, settings: DetectorSettings) -> Bodies:
        widths = segments.widths()
        if widths.max() > settings.max_size:
            several = widths > settings.max_size
            segments = segments.cut(np.where(several, np.ceil(widths / _SHOULDERS), 1).astype(int))
            widths = segments.widths()
        fronts = segments.means(segments.points)
        # The scanner sees the near side; the middle of a round body lies behind it.
        parts = fronts * (1 + np.minimum(0.35 * widths, 0.13) / np.abs(fronts))
        owners = self._join(parts, widths, settings.max_size)

        # Legs count alike however much of each shows; a sliver beside a torso counts little.
        weights = np.maximum(widths, _LEG) * np.minimum(widths, 0.06)
        total = np.bincount(owners, weights)
        weighted = weights * parts
        centres = (
            np.bincount(owners, weighted.real) + 1j * np.bincount(owners, weighted.imag)
        ) / total
        outline = np.bincount(owners, widths)
        returns = np.bincount(owners, segments.counts)
        whole = (np.bincount(owners) > 1) | (outline > _LEG)

        matches = self.memory.match(centres, _GATE)
        before = np.append(self.memory.traits[:, 0], 0.0)[matches]
        rate = np.where(whole, 0.2, 2.0)
        wholeness = before + np.minimum(elapsed / rate, 1.0) * (whole - before)
        self.memory.update(centres, matches, wholeness[:, None])

        log_odds = (
            np.minimum(40 * (outline - 0.06), 0.0)
            + 0.6 * np.minimum(returns - 1, 3)
            + 0.7 * whole
            + np.minimum(2 * self.memory.ages[: len(centres)], 1.0)
        )
        variances = np.where(whole, 0.06**2, 0.15**2)
        sizes = np.minimum(np.maximum(outline, 0.35), settings.max_size)
        return Bodies(
            centres, variances[:, None, None] * _ISOTROPIC, sizes.repeat(2).reshape(-1, 2), log_odds
        )

    def _join(self, parts: Points, widths: FloatArray, max_size: float) -> IntArray:
        """The person, numbered from 0, that each part belongs to."""
        half = 0.5 * widths
        scores = (max_size - half) - half[:, None] - np.abs(parts[:, None] - parts)
        if len(self.memory):
            owners = self.memory.recall(parts, _GATE)
            sure = np.append(self.memory.traits[:, 0], 0.0)[owners]
            scores += np.where(owners[:, None] == owners, 0.15 * sure, -0.45 * sure[:, None] * sure)
        np.fill_diagonal(scores, 0.0)
        first, second = linear_sum_assignment(scores, maximize=True)
        # The best permutation is made of pairs, and of rings of three such as a torso and arms.
        leaders = np.minimum(np.minimum(first, second), second[second])
        used = np.zeros(len(parts), dtype=bool)
        used[leaders] = True
        return np.asarray(used.cumsum()[leaders] - 1)
