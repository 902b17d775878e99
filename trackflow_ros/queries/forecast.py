"""Where objects will be, and how likely each is to be inside a rectangle."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.queries.query import Rectangle

_NEGLIGIBLE = 1e-14
_LARGEST_CORRELATION = 1 - 1e-12
# Owen's formula divides by each limit.
_SMALLEST_LIMIT = 1e-30


def rectangle_mass(low: FloatArray, high: FloatArray, correlations: FloatArray) -> FloatArray:
    """Of standard normal pairs between `low` and `high` (..., 2), to twelve decimals."""
    from scipy.special import ndtr

    sides = ndtr(high) - ndtr(low)
    masses = sides[..., 0] * sides[..., 1]
    # The product is right already if the axes are independent, or either is certain.
    doubt = np.minimum(sides, 1 - sides)
    coupled = np.minimum(np.minimum(doubt[..., 0], doubt[..., 1]), abs(correlations)) > _NEGLIGIBLE
    if coupled.any():
        limits = np.stack([low[coupled], high[coupled]])
        below = _mass_below(limits[:, None, :, 0], limits[None, :, :, 1], correlations[coupled])
        masses[coupled] = below[1, 1] - below[0, 1] - below[1, 0] + below[0, 0]
    return np.clip(masses.round(12), 0, 1)


def _mass_below(x: FloatArray, y: FloatArray, correlations: FloatArray) -> FloatArray:
    """The bivariate normal distribution function, by Owen's T."""
    from scipy.special import ndtr, owens_t

    x, y = (np.where(abs(limit) < _SMALLEST_LIMIT, _SMALLEST_LIMIT, limit) for limit in (x, y))
    correlations = np.clip(correlations, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
    root = np.sqrt(1 - correlations**2)
    wedges = owens_t(x, (y / x - correlations) / root) + owens_t(y, (x / y - correlations) / root)
    return (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges


_LEAST_VARIANCE = 1e-18
_GRID = np.linspace(0, 1, 9)
_ZOOMS = 3


class Matches(NamedTuple):
    """The answer to a range query, soonest first.

    Attributes:
        ids: (n,) the tracks that match.
        probabilities: (n,) the highest of each in the interval.
        times: (n,) s after the tracks' stamp, when the threshold is first reached.
    """

    ids: IntArray
    probabilities: FloatArray
    times: FloatArray

    def select(self, rows: IntArray) -> "Matches":
        """Only the matches with the indices `rows`."""
        return Matches(self.ids[rows], self.probabilities[rows], self.times[rows])


@dataclass(frozen=True, eq=False)
class Forecast:
    """Constant velocity from each state, with white acceleration noise."""

    ids: IntArray
    states: FloatArray  # (n, 4)
    covariances: FloatArray  # (n, 4, 4)
    acceleration_noise: float

    def select(self, rows: IntArray) -> "Forecast":
        return Forecast(
            self.ids[rows], self.states[rows], self.covariances[rows], self.acceleration_noise
        )

    def deviations(self) -> FloatArray:
        """(n, 4): the standard deviation of each state's x, y, vx and vy."""
        return np.sqrt(np.maximum(np.einsum("nii->ni", self.covariances), _LEAST_VARIANCE))

    def probabilities(self, region: Rectangle, times: FloatArray) -> FloatArray:
        """Of being inside at each of (n, k) times."""
        prior, ahead = self.covariances[:, None], times[..., None]
        deviations = self.deviations()[:, None]
        now, growth = deviations[..., :2], deviations[..., 2:]
        # A no-op for a true covariance; pruning relies on it for any other.
        mixed = np.clip(prior[..., [0, 1], [2, 3]], -now * growth, now * growth)
        variances = now**2 + ahead * (2 * mixed + ahead * growth**2)
        variances += self.acceleration_noise / 3 * ahead**3
        sigmas = np.sqrt(np.maximum(variances, _LEAST_VARIANCE))
        drift = prior[..., 0, 3] + prior[..., 1, 2] + times * prior[..., 2, 3]
        correlations = (prior[..., 0, 1] + times * drift) / (sigmas[..., 0] * sigmas[..., 1])
        means = self.states[:, None, :2] + ahead * self.states[:, None, 2:]
        low, high = (region.low - means) / sigmas, (region.high - means) / sigmas
        return rectangle_mass(low, high, correlations)

    def matches(
        self, region: Rectangle, starts: FloatArray, ends: FloatArray, threshold: float
    ) -> Matches:
        """Examine every object, each over its own interval."""
        if (starts == ends).all():
            peaks, times = self.probabilities(region, starts[:, None])[:, 0], starts
        else:
            peaks, times = self._peaks_and_arrivals(region, starts, ends, threshold)
        order = np.lexsort((self.ids, times))
        return Matches(self.ids, peaks, times).select(order[peaks[order] >= threshold])

    def _peaks_and_arrivals(
        self, region: Rectangle, starts: FloatArray, ends: FloatArray, threshold: float
    ) -> tuple[FloatArray, FloatArray]:
        # The passage of the mean is sampled apart, so that nothing jumps a narrow region.
        passage = np.clip(region.passage(self.states[:, :2], self.states[:, 2:]), starts, ends)
        times = np.hstack([_between(starts, ends), _between(*passage)])
        values, rows = self.probabilities(region, times), np.arange(len(starts))
        for _ in range(_ZOOMS):
            best = times[rows, values.argmax(axis=1), None]
            later = np.where(times > best, times, ends[:, None]).min(axis=1)
            closer = _between(_last_before(best, times, starts), later)
            times = np.hstack([times, closer])
            values = np.hstack([values, self.probabilities(region, closer)])

        arrivals = np.where(values >= threshold, times, np.inf).min(axis=1)
        late = np.flatnonzero(np.isfinite(arrivals) & (arrivals > starts))
        forecast, before = self.select(late), _last_before(arrivals[:, None], times, starts)[late]
        for _ in range(_ZOOMS if len(late) else 0):
            closer = _between(before, arrivals[late])
            reached = forecast.probabilities(region, closer) >= threshold
            arrivals[late] = np.where(reached, closer, arrivals[late, None]).min(axis=1)
            before = _last_before(arrivals[late, None], closer, before)
        return values.max(axis=1), arrivals


def _between(starts: FloatArray, ends: FloatArray) -> FloatArray:
    return starts[:, None] + (ends - starts)[:, None] * _GRID


def _last_before(moments: FloatArray, times: FloatArray, earliest: FloatArray) -> FloatArray:
    return np.where(times < moments, times, earliest[:, None]).max(axis=1)
