"""The floor that tracked objects take up now and will probably cross, as points for a costmap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray
from trackflow_ros.base.settings import StageSettings, setting
from trackflow_ros.base.tracks import Status, Tracks

_MOST_DISCS = 30  # along one path; a car would otherwise get hundreds
_MOST_CELLS = 2_000_000  # before overlaps are removed; beyond, the grid is made coarser
_LARGEST = 30.0  # m; a longer thing is a wrong size
_FARTHEST = 1e7  # m; beyond any frame on Earth
# Nav2 cuts each ray off at its costmap's edge, so from this far the ring surrounds any robot.
_RING_RADIUS = 1e5  # m
_RING_POINTS = 4000  # their rays cross every cell up to 200 cells from the robot


@dataclass(frozen=True)
class ObstacleSettings(StageSettings):
    """The cloud for Nav2."""

    horizon: float = setting(
        1.0, "How far ahead paths are marked.", unit="s", within=(0, 10), live=True
    )
    probability: float = setting(
        0.95,
        "How likely an object's centre is to be in the marked area, before `radius` is added.",
        within=(0, 0.9999),
        live=True,
    )
    radius: float = setting(
        0.2,
        "Added for the object's body; half its length, if that is more.",
        unit="m",
        within=(0, 10),
        live=True,
    )
    max_spread: float = setting(
        1.5,
        "The most that uncertainty widens a path on each side.",
        unit="m",
        within=(0, 20),
        live=True,
    )
    resolution: float = setting(
        0.1, "The spacing of the points.", unit="m", within=(0.02, 2), live=True
    )
    height: float = setting(
        0.3, "The points' z in the tracking frame.", unit="m", within=(-100, 100), live=True
    )
    linger: float = setting(
        0.75,
        "How long a hidden object stays marked after `tracks` has ceased to list it.",
        unit="s",
        within=(0, 10),
        live=True,
    )


class LostTracks:
    """The last estimates of objects that left `tracks` while hidden.

    They are too uncertain to publish as a position, but most are still there to be avoided.
    """

    def __init__(self) -> None:
        self._held: list[Tracks] = []

    def update(self, tracks: Tracks, linger: float) -> list[Tracks]:
        """Those lost up to `linger` s before this cycle, each at the stamp of its last listing."""
        found = [*tracks.ids.tolist(), *(relink.old_id for relink in tracks.relinks)]
        recent = (
            each.select(~np.isin(each.ids, found))
            for each in self._held
            if 0 < tracks.stamp - each.stamp <= linger * SECOND and each.frame == tracks.frame
        )
        lost = [each for each in recent if len(each)]
        self._held = [*lost, tracks.select(tracks.statuses == Status.OCCLUDED)]
        return lost


def obstacle_points(
    tracks: Tracks,
    settings: ObstacleSettings,
    acceleration_noise: float,
    lost: Sequence[Tracks] = (),
) -> FloatArray:
    """Points (n, 3) in the tracks' frame, on a grid, that cover each track's likely path.

    A path is a row of discs from now to the horizon, at constant velocity. White acceleration of
    the density `acceleration_noise` (m^2/s^3) widens them. Hidden tracks count like seen ones,
    and so do the `lost` ones of earlier cycles.
    """
    paths = [
        _discs(each, (tracks.stamp - each.stamp) / SECOND, settings, acceleration_noise)
        for each in (tracks, *lost)
    ]
    centres, radii = map(np.concatenate, zip(*paths, strict=True))
    cells = cover_discs(centres, radii, settings.resolution)
    return np.column_stack([cells, np.full(len(cells), settings.height)])


def _discs(
    tracks: Tracks, age: float, settings: ObstacleSettings, acceleration_noise: float
) -> tuple[FloatArray, FloatArray]:
    """Centres and radii along the paths of tracks whose estimates are `age` seconds old."""
    sound = (np.abs(tracks.states) < _FARTHEST).all(axis=1)
    states, covariances = tracks.states[sound], tracks.covariances[sound]
    lengths = np.fmin(np.nan_to_num(tracks.sizes[sound, 0]), _LARGEST)
    bodies = np.maximum(lengths / 2, max(settings.radius, settings.resolution / math.sqrt(2)))
    travel = settings.horizon * np.hypot(states[:, 2], states[:, 3])
    gaps = np.clip(np.ceil(travel / bodies), 1, _MOST_DISCS).astype(np.int64)
    rows, steps = _counted(gaps + 1)
    times = age + settings.horizon * steps / gaps[rows]
    position, mixed, velocity = (
        (covariances[rows, i, j] + covariances[rows, i + 1, j + 1]) / 2
        for i, j in ((0, 0), (0, 2), (2, 2))
    )
    variances = (
        position + times * (2 * mixed + times * velocity) + acceleration_noise * times**3 / 3
    )
    # A round Gaussian holds the share p within sqrt(-2 ln(1 - p)) deviations.
    spreads = np.sqrt(-2 * math.log(1 - settings.probability) * np.maximum(variances, 0))
    radii = bodies[rows] + np.fmin(spreads, settings.max_spread)
    return states[rows, :2] + times[:, None] * states[rows, 2:], radii


def cover_discs(centres: FloatArray, radii: FloatArray, spacing: float) -> FloatArray:
    """The points (n, 2) of a grid through the origin that lie in any disc, each once."""
    spacing *= max(1, math.ceil(math.sqrt(math.pi * (radii**2).sum() / _MOST_CELLS) / spacing))
    (x, y), radii = centres.T / spacing, radii / spacing
    discs, lines = _between(y - radii, y + radii)
    halves = np.sqrt(np.maximum(radii[discs] ** 2 - (lines - y[discs]) ** 2, 0))
    chords, columns = _between(x[discs] - halves, x[discs] + halves)
    # Both indices in one integer, which sorts far faster than rows do.
    keys = np.sort((lines[chords] << 32) + columns + 2**31)
    keys = keys[np.diff(keys, prepend=keys[:1] - 1) > 0]
    return spacing * np.column_stack([(keys & (2**32 - 1)) - 2**31, keys >> 32])


def clearing_points() -> FloatArray:
    """A ring (n, 3) far outside any costmap. Rays from the robot to it wipe a layer clean.

    Nav2's obstacle layer forgets a mark only when a ray passes through it. It traces all rays
    before it marks, so what remains after each update is the newest cloud alone.
    """
    angles = np.linspace(0, math.tau, _RING_POINTS, endpoint=False)
    return _RING_RADIUS * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])


def _between(lows: FloatArray, highs: FloatArray) -> tuple[IntArray, IntArray]:
    """Every whole number in each interval, with that interval's row."""
    firsts = np.ceil(lows).astype(np.int64)
    rows, steps = _counted(np.floor(highs).astype(np.int64) - firsts + 1)
    return rows, firsts[rows] + steps


def _counted(counts: IntArray) -> tuple[IntArray, IntArray]:
    """Each row as often as it counts, and beside it 0, 1, 2 and so on."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
