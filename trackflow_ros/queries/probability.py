"""The mass of a two-dimensional Gaussian inside a rectangle."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray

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
