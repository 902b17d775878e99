"""Refines mounts and clocks together, so that all scanners see each walker in one place.

For a walker that scanners i and j see at one tick, the residual is q_i - q_j, with

    q = point + shift + i turn (point - origin) - delay * velocity + depth * sight.

`depth` is how far a person's centre lies behind where it is detected: a quadratic in the range, the
same for all scanners. Its slope cannot be told from the scale of the whole rig, so the walls that
two scanners share count too.
"""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import ComplexArray, FloatArray, IntArray, as_rows
from trackflow_ros.calibration.walkers import TICK, Survey, Walkers

GATE = 0.4  # m; under the distance between two people who walk side by side
_MOST_MATCHES = 2000  # for each pair of scanners; more only cost time
_LEAST_VARIANCE = 0.02**2  # m^2; no path is known better, however smooth it looks
_ALIKE = 3  # neighbouring samples that share one error, and so count as one
_DEPTH_PRIORS = (0.05, 0.03, 0.03)  # m, of the depth's three terms; about a leg's radius
_DEPTH_RANGE = 20.0  # m; the range at which the terms are that large
_WALL_GATES = (0.0, 0.2, 0.1, 0.05)  # m, round by round; the walkers alone come first
_WALL_SPACING = 0.1  # m between the points taken from a wall
_WALL_REACH = 0.3  # m between two scanners' points of one stretch
_WALL_NOISE = 0.03  # m; a range errs by about 1 cm, and a metre of wall shares that error
_MOST_BEND = 0.6  # rad from point to point; more is a corner or clutter
_WEAK_PRIOR = 1.0  # m, rad or s for one step; keeps what the walks leave open from running away


@dataclass(frozen=True)
class Mount:
    """A scanner's pose in the plane of another, and what to add to its stamps."""

    position: complex = 0j  # m
    yaw: float = 0.0  # rad
    upside_down: bool = False
    clock_offset: float = 0.0  # s

    def turn(self, vectors: ComplexArray) -> ComplexArray:
        return cmath.exp(1j * self.yaw) * (vectors.conj() if self.upside_down else vectors)

    def place(self, walkers: Walkers) -> Walkers:
        """A scanner's walkers in the other's frame, and on its ticks."""
        ticks = round(self.clock_offset / TICK)
        velocities = self.turn(walkers.velocities)
        early = self.clock_offset - ticks * TICK
        return replace(
            walkers,
            ticks=walkers.ticks + ticks,
            points=self.position + self.turn(walkers.points) - early * velocities,
            velocities=velocities,
            sights=self.turn(walkers.sights),
        )


class Uncertainty(NamedTuple):
    """Standard deviations."""

    position: float = 0.0  # m, in the worst direction
    yaw: float = 0.0  # rad
    clock_offset: float = 0.0  # s


def nearest(tree: cKDTree, walkers: Walkers, gate: float = GATE) -> tuple[IntArray, IntArray]:
    """Rows of `tree` and of `walkers` that are the same person at the same tick."""
    distances, rows = tree.query(walkers.features, distance_upper_bound=gate)
    found = np.flatnonzero(np.isfinite(distances))
    return rows[found], found


def adjust(
    surveys: Sequence[Survey], mounts: Sequence[Mount]
) -> tuple[list[Mount], list[Uncertainty]]:
    """Better mounts, from ones that are right to within `GATE`. The first stays as it is."""
    pairs = list(combinations(range(len(surveys)), 2))
    surfaces = [_surfaces(survey.background) for survey in surveys]
    for wall_gate in _WALL_GATES:
        placed = [mount.place(each.walkers) for mount, each in zip(mounts, surveys, strict=True)]
        trees = [cKDTree(each.features, balanced_tree=False) for each in placed[:-1]]
        equations = []
        for i, j in pairs:
            rows, others = nearest(trees[i], placed[j])
            some = slice(None, None, len(rows) // _MOST_MATCHES + 1)
            one, other = placed[i].select(rows[some]), placed[j].select(others[some])
            equations.append(walker_equations(mounts, (i, j), one, other))
            equations.append(_wall_equations(mounts, (i, j), surfaces, wall_gate))
        mounts, uncertainties = solve(equations, mounts)
    return list(mounts), uncertainties


def solve(
    equations: Sequence[FloatArray], mounts: Sequence[Mount]
) -> tuple[list[Mount], list[Uncertainty]]:
    """One robust least-squares step from `mounts`, of which the first stays.

    A row of `equations` holds a whitened residual's slopes by each scanner's x, y, turn and delay
    and by the depth's coefficients, and last the residual itself.
    """
    rows = np.concatenate(equations)
    priors = np.diag(1 / np.array([*[_WEAK_PRIOR] * 4 * (len(mounts) - 1), *_DEPTH_PRIORS]))
    jacobian = np.vstack([rows[:, 4:-1], priors])
    start = np.append(rows[:, -1], np.zeros(len(priors)))
    fit = least_squares(
        lambda step: start + jacobian @ step,
        np.zeros(len(priors)),
        lambda _: jacobian.copy(),  # older SciPy weighs it in place
        loss="soft_l1",
        x_scale="jac",
        ftol=1e-6,
    )
    weighted = fit.jac[: len(rows)]
    covariance = np.linalg.inv(weighted.T @ weighted / _ALIKE + priors**2)
    moved, uncertainties = [mounts[0]], [Uncertainty()]
    for index, mount in enumerate(mounts[1:]):
        own = slice(4 * index, 4 * index + 4)
        x, y, turn, delay = fit.x[own].tolist()
        position, yaw = mount.position + complex(x, y), mount.yaw + turn
        moved.append(Mount(position, yaw, mount.upside_down, mount.clock_offset + delay))
        block = covariance[own, own]
        variances = [np.linalg.eigvalsh(block[:2, :2])[-1], block[2, 2], block[3, 3]]
        uncertainties.append(Uncertainty(*np.sqrt(variances).tolist()))
    return moved, uncertainties


def walker_equations(
    mounts: Sequence[Mount], scanners: tuple[int, int], one: Walkers, other: Walkers
) -> FloatArray:
    """Rows for `solve`, from the same walkers as two scanners saw them, placed by `mounts`."""
    rows = _slopes(mounts, scanners, one.points, other.points)
    velocities = (one.velocities + other.velocities) / 2
    for scanner, sign, seen in zip(scanners, (1, -1), (one, other), strict=True):
        # Both sights end in one point, or shrinking the rig would seem to shrink the noise.
        sights = seen.sights - sign * rows[:, -1] / 2
        rows[:, 4 * scanner + 3] = -sign * velocities
        powers = (np.abs(sights)[:, None] / _DEPTH_RANGE) ** np.arange(len(_DEPTH_PRIORS))
        rows[:, 4 * len(mounts) : -1] += sign * np.exp(1j * np.angle(sights))[:, None] * powers
    rows /= np.sqrt(one.variances + other.variances + 2 * _LEAST_VARIANCE)[:, None]
    return np.vstack([rows.real, rows.imag])


def _wall_equations(
    mounts: Sequence[Mount],
    scanners: tuple[int, int],
    surfaces: Sequence[tuple[ComplexArray, ComplexArray]],
    gate: float,
) -> FloatArray:
    """Rows for `solve`: the gaps across the walls that two scanners see from the same side."""
    points = [mounts[i].position + mounts[i].turn(surfaces[i][0]) for i in scanners]
    normals = [mounts[i].turn(surfaces[i][1]) for i in scanners]
    ours, theirs = (
        np.column_stack([as_rows(p), as_rows(_WALL_REACH * n)])
        for p, n in zip(points, normals, strict=True)
    )
    distances, rows = cKDTree(ours).query(theirs, distance_upper_bound=_WALL_REACH)
    found = np.isfinite(distances)
    # The mean of the two normals makes the gap zero on a round pillar as well.
    across = np.exp(-1j * np.angle(normals[0][rows[found]] + normals[1][found]))
    gaps = _slopes(mounts, scanners, points[0][rows[found]], points[1][found]) * across[:, None]
    return np.asarray(gaps.real[np.abs(gaps.real[:, -1]) < gate] / _WALL_NOISE)


def _slopes(
    mounts: Sequence[Mount], scanners: tuple[int, int], one: ComplexArray, other: ComplexArray
) -> ComplexArray:
    """Rows with the gaps between two scanners' points, and their slopes by x, y and turn."""
    rows = np.zeros((len(one), 4 * len(mounts) + len(_DEPTH_PRIORS) + 1), dtype=complex)
    for scanner, sign in zip(scanners, (1, -1), strict=True):
        rows[:, 4 * scanner : 4 * scanner + 2] = sign, sign * 1j
        rows[:, 4 * scanner + 2] = sign * 1j * ((one + other) / 2 - mounts[scanner].position)
    rows[:, -1] = one - other
    return rows


def _surfaces(background: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Points on the smooth stretches of a background, and their normals."""
    along = np.cumsum(np.abs(np.diff(background, prepend=0)))
    points = background[np.unique(along // _WALL_SPACING, return_index=True)[1]]
    before, after = np.diff(points)[:-1], np.diff(points)[1:]
    joined = np.maximum(np.abs(before), np.abs(after)) < 2 * _WALL_REACH
    smooth = joined & (np.abs(np.angle(after * before.conj())) < _MOST_BEND)
    return points[1:-1][smooth], 1j * np.exp(1j * np.angle(before + after))[smooth]
