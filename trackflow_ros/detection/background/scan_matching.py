"""The scanner's motion from its own returns: point-to-line ICP with robust weights."""

import numpy as np
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import ComplexArray, as_rows
from trackflow_ros.detection.plane import Motion

_SPACING = 0.08  # m between the points that are matched
_ON_SURFACE = 0.05  # m
_SCALES = (0.3, 0.15, 0.08, 0.05, 0.04)  # m; residuals well beyond this are ignored, by iteration
_TURNS = np.radians(np.arange(-24, 25, 2))  # headings tried where the guess fits badly
_GOOD_FIT = 0.7  # of the points on the outline
_FEWEST = 15  # points


def thinned(points: ComplexArray) -> ComplexArray:
    """Returns in beam order, evened out so that near surfaces do not outvote far ones."""
    cells = np.round(points / _SPACING)
    return points[np.sort(np.unique(cells, return_index=True)[1])]


class Outline:
    """Still surfaces to match a sweep against."""

    def __init__(self, sweeps: list[ComplexArray]) -> None:
        """Each of `sweeps` holds `thinned` returns."""
        self._points = np.concatenate(sweeps)
        before, after = np.roll(self._points, 1), np.roll(self._points, -1)
        chord = after - before
        length = np.abs(chord)
        straight = np.abs(after - self._points) + np.abs(self._points - before) < 1.1 * length
        # A pole or a corner has no normal, and is matched point to point.
        self._normals = np.where(straight & (length < 0.8), 1j * chord / (length + 1e-9), 0)
        self._tree = cKDTree(as_rows(self._points))

    def __len__(self) -> int:
        return len(self._points)

    def support(self, points: ComplexArray) -> int:
        """How many of `points` lie on the outline."""
        return int((np.abs(self._residuals(points, 0.15)[2]) < _ON_SURFACE).sum())

    def locate(self, points: ComplexArray, guesses: list[Motion], measured: bool) -> Motion:
        """The pose of a scanner that sees `points`. A `measured` first guess is from odometry."""
        if min(len(points), len(self)) < _FEWEST:
            return guesses[0]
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
        turned = guess.apply(np.exp(1j * _TURNS)[:, None] * points[::2])
        distances = self._tree.query(as_rows(turned.ravel()), distance_upper_bound=0.3)[0]
        misfit = np.minimum(distances, 0.3).reshape(turned.shape).mean(axis=1)
        turn = float(_TURNS[np.argmin(misfit + 0.02 * np.abs(_TURNS))])
        return self._align(points, guess.after(Motion(0j, turn)), stiffness=0.3)

    def _align(self, points: ComplexArray, guess: Motion, stiffness: float) -> Motion:
        """The pose that lays `points` on the outline. The guess weighs as `stiffness` points."""
        pose = guess
        for scale in _SCALES:
            matched, normals, residuals = self._residuals(pose.apply(points), 2 * scale + 0.1)
            arms = matched - pose.shift
            jacobian = np.column_stack((normals.real, normals.imag, (arms.conj() * normals).imag))
            weighted = jacobian.T / (1 + (residuals / scale) ** 2) ** 2
            strayed = pose.shift - guess.shift
            pull = stiffness * np.array([strayed.real, strayed.imag, pose.turn - guess.turn])
            x, y, turn = -np.linalg.solve(
                weighted @ jacobian + stiffness * np.eye(3), weighted @ residuals + pull
            )
            pose = Motion(pose.shift + complex(x, y), pose.turn + float(turn))
        return pose

    def _residuals(
        self, points: ComplexArray, within: float
    ) -> tuple[ComplexArray, ComplexArray, np.ndarray]:
        """The points that have a neighbour, the normal there, and their offset along it."""
        nearest = self._tree.query(as_rows(points), distance_upper_bound=within)[1]
        found = nearest < len(self._points)
        points, nearest = points[found], nearest[found]
        offsets, normals = points - self._points[nearest], self._normals[nearest]
        normals = np.where(normals == 0, offsets / (np.abs(offsets) + 1e-9), normals)
        return points, normals, (offsets * normals.conj()).real
