"""Where not to look: the user's polygons, and the walls of a map."""

import cmath
import re
from functools import lru_cache

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import OccupancyMap

_OCCUPIED = 65  # the threshold of ROS's map server


@lru_cache(maxsize=256)
def parse_polygon(text: str) -> FloatArray:
    """The corners (n, 2) of a polygon written 'x y, x y, x y'. Brackets are allowed."""
    try:
        numbers = np.array([float(word) for word in re.findall(r"[^\s,;()\[\]]+", text)])
    except ValueError:
        numbers = np.empty(0)
    if len(numbers) < 6 or len(numbers) % 2 or not np.isfinite(numbers).all():
        raise InputError(
            f"a polygon needs three or more corners, written like '0 0, 4 0, 4 3', not {text!r}"
        )
    return numbers.reshape(-1, 2)


def allowed(positions: FloatArray, include: tuple[str, ...], exclude: tuple[str, ...]) -> BoolArray:
    """Which positions lie in an `include` polygon, if there is one, and in no `exclude` one."""
    keep = np.full(len(positions), not include)
    for text in include:
        keep |= _inside(positions, parse_polygon(text))
    for text in exclude:
        keep &= ~_inside(positions, parse_polygon(text))
    return keep


def _inside(positions: FloatArray, corners: FloatArray) -> BoolArray:
    """The even-odd rule, on a ray towards +x."""
    x, y = positions[:, :1] - corners[:, 0], positions[:, 1:] - corners[:, 1]
    dx, dy = (np.roll(corners, -1, axis=0) - corners).T
    crossed = ((y < 0) != (y < dy)) & ((x * dy < y * dx) == (dy > 0))
    return np.asarray(crossed.sum(axis=1) % 2 == 1)


class Walls:
    """The occupied cells of a map, grown by a margin."""

    def __init__(self, grid: OccupancyMap, margin: float) -> None:
        from scipy.ndimage import maximum_filter  # slow to import, and few runs have a map

        self.frame = grid.frame
        self._corner = complex(*grid.origin[:2])
        self._to_cells = cmath.rect(1 / grid.resolution, -grid.origin[2])
        reach = min(round(margin / grid.resolution), max(grid.cells.shape))
        self._blocked = maximum_filter(grid.cells >= _OCCUPIED, size=2 * reach + 1)

    def cover(self, points: ComplexArray) -> BoolArray:
        """Which points, in the map's frame, lie on a wall."""
        cells = (points - self._corner) * self._to_cells
        rows, columns = self._blocked.shape
        on_map = (
            (cells.real >= 0) & (cells.real < columns) & (cells.imag >= 0) & (cells.imag < rows)
        )
        cells = cells[on_map]
        on_map[on_map] = self._blocked[cells.imag.astype(int), cells.real.astype(int)]
        return on_map
