"""Which points lie near which, by a sweep along the axis on which they spread most."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import NONE, plain

_FEW = 16  # centres; for fewer, sorting the points takes longer than trying them all
_USUAL = 8  # neighbours of a centre; more take a second sweep


def pairs_within(
    centres: FloatArray, reach: FloatArray | float, points: FloatArray
) -> tuple[IntArray, IntArray]:
    """Rows of each (centre, point) no farther apart than that centre's `reach`, sorted."""
    centres, points, radii = plain(centres), plain(points), np.empty(len(centres))
    radii[:] = reach
    axis = _longer_axis(points) if len(centres) > _FEW else NONE
    order = np.arange(len(points)) if axis == NONE else points[:, axis].argsort()
    keys = np.empty(_USUAL * max(len(centres), _FEW), np.int64)
    while (count := _sweep(centres, radii, points, order, axis, keys)) > len(keys):
        keys = np.empty(count, np.int64)
    keys = keys[:count]
    keys.sort()
    rows, columns = np.divmod(keys, max(len(points), 1))
    return rows, columns


@compiled
def _sweep(
    centres: FloatArray,
    radii: FloatArray,
    points: FloatArray,
    order: IntArray,
    axis: int,
    keys: IntArray,
) -> int:
    """Count the pairs, and write as many as `keys` has room for. With no `axis`, try them all."""
    count = 0
    for row in range(len(centres)):
        middle, radius, low, high = centres[row, axis], radii[row], 0, len(order)
        while axis != NONE and low < high:
            half = (low + high) // 2
            if middle - points[order[half], axis] > radius:
                low = half + 1
            else:
                high = half
        while low < len(order) and (axis == NONE or points[order[low], axis] - middle <= radius):
            square = 0.0
            for each in range(points.shape[1]):
                square += (points[order[low], each] - centres[row, each]) ** 2
            if square <= radius * radius:
                if count < len(keys):
                    keys[count] = row * len(points) + order[low]
                count += 1
            low += 1
    return count


def nearest(points: FloatArray, count: int, reach: float) -> IntArray:
    """(n, count): each point's nearest others within `reach`, nearest first; then NONE."""
    points, rows = plain(points), np.full((len(points), count), NONE)
    axis = _longer_axis(points)
    _nearest(points, points[:, axis].argsort(), axis, reach * 1.0, rows, np.empty(count))
    return rows


@compiled
def _longer_axis(points: FloatArray) -> int:
    spread = 0.0
    for row in range(1, len(points)):
        spread += abs(points[row, 1] - points[0, 1]) - abs(points[row, 0] - points[0, 0])
    return 1 if spread > 0 else 0


@compiled
def _nearest(
    points: FloatArray,
    order: IntArray,
    axis: int,
    reach: float,
    rows: IntArray,
    squares: FloatArray,
) -> None:
    """Search outwards along the axis, for as long as anything nearer can come."""
    last = len(squares) - 1
    for place in range(len(order)):
        own = order[place]
        for rank in range(len(squares)):
            squares[rank] = reach * reach
        for step in range(1, len(order)):
            searching = False
            for there in (place - step, place + step):
                if not 0 <= there < len(order):
                    continue
                other, square, rank = order[there], 0.0, last
                searching |= (points[other, axis] - points[own, axis]) ** 2 < squares[last]
                for each in range(points.shape[1]):
                    square += (points[other, each] - points[own, each]) ** 2
                if square < squares[last]:
                    while rank and squares[rank - 1] > square:
                        squares[rank], rows[own, rank] = squares[rank - 1], rows[own, rank - 1]
                        rank -= 1
                    squares[rank], rows[own, rank] = square, other
            if not searching:
                break
