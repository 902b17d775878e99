"""Places on a grid: which are close to each other, and which hang together."""

import math

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.numerics.compiling import compiled

_ROW = 1 << 16  # the step of a cell's key from one row of the grid to the next
_RARE_REACH = 0.35  # cells; a ring of cells that the radius enters by less is not searched


def cells_of(x: FloatArray, y: FloatArray, side: float) -> tuple[IntArray, IntArray, IntArray]:
    """Each point's cell, numbered from 0; the points in the order of cells; where each begins."""
    keys = _keys(x, y, side)
    ordered = np.sort((keys << 27) + np.arange(len(keys)))  # far quicker than argsort
    order, begins = ordered & ((1 << 27) - 1), np.append(True, np.diff(ordered >> 27) > 0)
    index = np.empty(len(keys), np.intp)
    index[order] = np.cumsum(begins) - 1
    return index, order, np.flatnonzero(begins)


def _keys(x: FloatArray, y: FloatArray, side: float) -> IntArray:
    rows, columns = (np.floor(each.astype(float) / side).astype(np.int64) for each in (x, y))
    return np.asarray(rows * _ROW + columns)


def close_pairs(
    places: FloatArray, side: float, radius: float, centres: IntArray | None = None
) -> tuple[IntArray, IntArray, FloatArray]:
    """Pairs within `radius`, and their squared distances, of places in the order of `cells_of`.

    Each pair once; or each of the ascending `centres` (by its position there) with every place,
    itself included.
    """
    keys, reach = _keys(places[:, 0], places[:, 1], side), math.ceil(radius / side - _RARE_REACH)
    asked = np.arange(len(keys)) if centres is None else centres
    room = len(asked) * (2 * reach + 1) * (reach + 1 if centres is None else 2 * reach + 1)
    one, other, squares = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    places = np.ascontiguousarray(places, float)
    count = _sweep(keys, places, asked, centres is None, reach, radius**2, one, other, squares)
    return one[:count], other[:count], squares[:count]


@compiled
def _sweep(
    keys: IntArray,
    places: FloatArray,
    asked: IntArray,
    once: bool,
    reach: int,
    limit: float,
    one: IntArray,
    other: IntArray,
    squares: FloatArray,
) -> int:
    """The cells of a row of the grid follow each other, so a window slides along each row."""
    count = 0
    for row in range(0 if once else -reach, reach + 1):
        first = 0
        for position in range(len(asked)):
            own = asked[position]
            middle = keys[own] + row * _ROW
            while first < len(keys) and keys[first] < middle - reach:
                first += 1
            near = own + 1 if once and row == 0 else first
            while near < len(keys) and keys[near] <= middle + reach and count < len(one):
                dx, dy = places[own, 0] - places[near, 0], places[own, 1] - places[near, 1]
                one[count], other[count], squares[count] = position, near, dx * dx + dy * dy
                count += squares[count] <= limit
                near += 1
    return count


def components(one: IntArray, other: IntArray, count: int) -> IntArray:
    """Labels from 0, given the edges. SciPy's set-up alone takes longer than this."""
    roots = np.arange(count)
    _unite(one, other, roots)
    return np.asarray(np.cumsum(roots == np.arange(count)) - 1)[roots]


@compiled
def _unite(one: IntArray, other: IntArray, roots: IntArray) -> None:
    """Union and find, with path halving. A set's root is its least member."""
    for edge in range(len(one)):
        a, b = one[edge], other[edge]
        while roots[a] != a:
            roots[a] = roots[roots[a]]
            a = roots[a]
        while roots[b] != b:
            roots[b] = roots[roots[b]]
            b = roots[b]
        roots[max(a, b)] = min(a, b)
    for member in range(len(roots)):
        roots[member] = roots[roots[member]]
