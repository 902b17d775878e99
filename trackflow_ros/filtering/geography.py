"""Longitude and latitude to metres on a plane, and back."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.errors import InputError

_EARTH_RADIUS = 6_371_008.8  # m, the mean


class LocalPlane:
    """The azimuthal equidistant projection about the middle of some places: x east, y north.

    It holds across the date line and at the poles. The Earth is taken as a sphere, which is true to
    0.6% in length; 3,000 km from the middle, lengths across the radius are 4% too long.
    """

    def __init__(self, degrees: FloatArray) -> None:
        """`degrees` is (n, 2): longitude and latitude, NaN where there is no place."""
        known = degrees[np.isfinite(degrees).all(axis=1)]
        if (wrong := (np.abs(known) > [360, 90]).any(axis=1)).any():
            longitude, latitude = known[wrong][0]
            raise InputError(
                f"longitude {longitude:g} and latitude {latitude:g} are no place in degrees; "
                "are the columns swapped, or in metres?"
            )
        self.middle = _degrees(_directions(known).sum(axis=0))
        up = _directions(self.middle)
        east = _directions(np.array([self.middle[0] + 90, 0]))
        self._axes = np.array([east, np.cross(up, east), up])

    def to_metres(self, degrees: FloatArray) -> FloatArray:
        local = _directions(degrees) @ self._axes.T
        angles = np.arctan2(np.hypot(local[:, :1], local[:, 1:2]), local[:, 2:])
        return _EARTH_RADIUS * local[:, :2] / np.sinc(angles / np.pi)

    def to_degrees(self, metres: FloatArray) -> FloatArray:
        flat = metres / _EARTH_RADIUS
        angles = np.hypot(flat[:, :1], flat[:, 1:])
        return _degrees(np.hstack([flat * np.sinc(angles / np.pi), np.cos(angles)]) @ self._axes)


def _directions(degrees: FloatArray) -> FloatArray:
    longitude, latitude = np.radians(degrees).T
    level = np.cos(latitude)
    return np.stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], -1)


def _degrees(directions: FloatArray) -> FloatArray:
    x, y, z = directions.T
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))
