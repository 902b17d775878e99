"""The scanner's motion from its own returns: point-to-line ICP with robust weights."""

import math

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray
from trackflow_ros.detection.plane import Motion
from trackflow_ros.numerics.compiling import compiled

_SPACING = 0.08  # m between the points that are matched
_ON_SURFACE = 0.05  # m
_SCALES = (0.3, 0.15, 0.08, 0.05, 0.04)  # m; residuals well beyond this are ignored, by iteration
_TURNS = np.radians(np.arange(-24, 25, 2))  # headings tried where the guess fits badly
_GOOD_FIT = 0.7  # of the points on the outline
_FEWEST, _ENOUGH = 15, 150  # points; more cost time and add no accuracy


def thinned(points: ComplexArray) -> ComplexArray:
    """Returns in beam order, evened out so that near surfaces do not outvote far ones."""
    cells = np.round(points / _SPACING)
    return points[np.sort(np.unique(cells, return_index=True)[1])]


class Outline:
    """Still surfaces to match a sweep against."""

    def __init__(self, sweeps: list[ComplexArray]) -> None:
        """Each of `sweeps` holds `thinned` returns."""
        points = np.concatenate(sweeps)
        before, after = np.roll(points, 1), np.roll(points, -1)
        chord = after - before
        length = np.abs(chord)
        straight = np.abs(after - points) + np.abs(points - before) < 1.1 * length
        # A pole or a corner has no normal, and is matched point to point.
        normals = np.where(straight & (length < 0.8), 1j * chord / (length + 1e-9), 0)
        order = points.real.argsort(kind="stable")
        self._points, self._normals = points[order], normals[order]

    def __len__(self) -> int:
        return len(self._points)

    def support(self, points: ComplexArray) -> int:
        """How many of `points` lie on the outline."""
        return _support(self._points, self._normals, points)

    def locate(self, points: ComplexArray, guesses: list[Motion], measured: bool) -> Motion:
        """The pose of a scanner that sees `points`. A `measured` first guess is from odometry."""
        if min(len(points), len(self)) < _FEWEST:
            return guesses[0]
        points = points[:: 1 + len(points) // _ENOUGH].copy()
        pose = self._align(points, guesses[0], stiffness=3.0 if measured else 0.3)
        support = self.support(pose.apply(points))
        for guess in guesses:
            if support < _GOOD_FIT * len(points):  # late odometry is far off in a turn
                found = self._search(points, guess)
                if (more := self.support(found.apply(points))) > 1.1 * support + 2:
                    pose, support = found, more
            if not guess.inverse().after(guesses[-1]).exceeds(0.15, 0.1):
                break
        return pose

    def _search(self, points: ComplexArray, guess: Motion) -> Motion:
        """As `_align`, for a guess whose heading may be far off."""
        turned = guess.apply(np.exp(1j * _TURNS)[:, None] * points[::3])
        misfit = np.zeros(len(_TURNS))
        _add_misfits(self._points, turned, misfit)
        turn = float(_TURNS[np.argmin(misfit + 0.02 * np.abs(_TURNS))])
        return self._align(points, guess.after(Motion(0j, turn)), stiffness=0.3)

    def _align(self, points: ComplexArray, guess: Motion, stiffness: float) -> Motion:
        """The pose that lays `points` on the outline. The guess weighs as `stiffness` points."""
        return Motion(*_aligned(self._points, self._normals, points, *guess, stiffness))


@compiled
def _nearest(outline: ComplexArray, point: complex, within: float) -> int:
    """The nearest of `outline`, which is sorted by x; -1 if there is none `within`."""
    low, high = 0, len(outline)
    while low < high:
        if outline[(low + high) // 2].real < point.real:
            low = (low + high) // 2 + 1
        else:
            high = (low + high) // 2
    best, least = -1, within**2
    for index, step in ((low, 1), (low - 1, -1)):
        while 0 <= index < len(outline) and (outline[index].real - point.real) ** 2 < least:
            offset = outline[index] - point
            if offset.real**2 + offset.imag**2 < least:
                best, least = index, offset.real**2 + offset.imag**2
            index += step
    return best


@compiled
def _residual(offset: complex, normal: complex) -> tuple[complex, float]:
    """The direction in which a point's `offset` from the outline counts, and how much it does."""
    if normal == 0:
        normal = offset * (1 / (abs(offset) + 1e-9))
    return normal, offset.real * normal.real + offset.imag * normal.imag


@compiled
def _support(outline: ComplexArray, normals: ComplexArray, points: ComplexArray) -> int:
    count = 0
    for point in points:
        near = _nearest(outline, point, 3 * _ON_SURFACE)
        if near >= 0 and abs(_residual(point - outline[near], normals[near])[1]) < _ON_SURFACE:
            count += 1
    return count


@compiled
def _add_misfits(outline: ComplexArray, placings: ComplexArray, misfits: FloatArray) -> None:
    for row in range(len(placings)):
        for point in placings[row]:
            near = _nearest(outline, point, _SCALES[0])
            distance = abs(point - outline[near]) if near >= 0 else _SCALES[0]
            misfits[row] += distance / placings.shape[1]


@compiled
def _aligned(
    outline: ComplexArray,
    normals: ComplexArray,
    points: ComplexArray,
    guessed_shift: complex,
    guessed_turn: float,
    stiffness: float,
) -> tuple[complex, float]:
    """A Gauss-Newton step for each of `_SCALES`, with Geman and McClure's weights."""
    shift, turn = guessed_shift, guessed_turn
    for scale in _SCALES:
        # The normal equations in x, y and the turn, which start as the pull of the guess.
        xx, yy, tt, xy, xt, yt = stiffness, stiffness, stiffness, 0.0, 0.0, 0.0
        pull, twist = stiffness * (shift - guessed_shift), stiffness * (turn - guessed_turn)
        rotation = complex(math.cos(turn), math.sin(turn))
        for point in points:
            arm = point * rotation
            near = _nearest(outline, arm + shift, 2 * scale + 0.1)
            if near < 0:
                continue
            normal, residual = _residual(arm + shift - outline[near], normals[near])
            x, y, lever = normal.real, normal.imag, (arm.conjugate() * normal).imag
            weight = 1 / (1 + (residual / scale) ** 2) ** 2
            xx, yy, tt = xx + weight * x * x, yy + weight * y * y, tt + weight * lever * lever
            xy, xt, yt = xy + weight * x * y, xt + weight * x * lever, yt + weight * y * lever
            pull, twist = pull + weight * residual * normal, twist + weight * residual * lever
        # Eliminate the turn, and solve for the shift.
        xx, yy, xy = xx - xt * xt / tt, yy - yt * yt / tt, xy - xt * yt / tt
        pull -= complex(xt, yt) * (twist / tt)
        dx = (yy * pull.real - xy * pull.imag) / (xx * yy - xy * xy)
        dy = (pull.imag - xy * dx) / yy
        shift, turn = shift - complex(dx, dy), turn - (twist - xt * dx - yt * dy) / tt
    return shift, turn
