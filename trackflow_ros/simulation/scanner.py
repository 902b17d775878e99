"""A fixed laser scanner, by ray casting."""

import math

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.simulation.floor import Floor

RANGE_MIN = 0.05
RANGE_NOISE = 0.01
HEIGHT = 0.3


class Scanner:
    """Sweeps the half plane in front of it. `name` is "" for a scene's only scanner."""

    def __init__(
        self, name: str, floor: Floor, pose: tuple[float, float, float], beams: int, reach: float
    ) -> None:
        self.topic = f"/{name}/scan" if name else "/scan"
        self.frame = f"{name}_laser" if name else "laser"
        self.origin, self.yaw, self.reach = np.array(pose[:2]), pose[2], reach
        self._increment = math.pi / (beams - 1)
        angles = self.yaw - math.pi / 2 + self._increment * np.arange(beams)
        self._rays = np.column_stack([np.cos(angles), np.sin(angles)])
        self._background = self._cut_by_discs(self._to_walls(floor.walls), floor.pillars)

    def mount(self, stamp: int, parent: str) -> Transform:
        x, y = self.origin.tolist()
        rotation = (0.0, 0.0, math.sin(self.yaw / 2), math.cos(self.yaw / 2))
        return Transform(stamp, parent, self.frame, (x, y, HEIGHT), rotation, static=True)

    def scan(self, stamp: int, discs: FloatArray, rng: np.random.Generator) -> Scan:
        """One sweep over the floor and `discs`, which are rows of x, y and radius."""
        ranges = self._cut_by_discs(self._background, discs)
        ranges += rng.normal(0, RANGE_NOISE, len(ranges))
        ranges[ranges > self.reach] = np.inf
        return Scan(
            stamp=stamp,
            frame=self.frame,
            angle_min=-math.pi / 2,
            angle_increment=self._increment,
            time_increment=0.0,
            range_min=RANGE_MIN,
            range_max=self.reach,
            ranges=ranges.astype(np.float32),
        )

    def sees(self, points: FloatArray) -> BoolArray:
        """Which points are in view, with no wall or pillar in the way."""
        distances, bearings = self._polar(points)
        beams = np.rint(bearings / self._increment).astype(int)
        free = np.minimum(self._background.take(beams, mode="clip"), self.reach)
        return (beams >= 0) & (beams < len(self._rays)) & (distances < free)

    def _polar(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Distances, and angles from the first ray; these wrap behind the scanner."""
        x, y = (points - self.origin).T
        bearings = (np.arctan2(y, x) - self.yaw + math.pi) % math.tau - math.pi / 2
        return np.hypot(x, y), bearings

    def _to_walls(self, walls: FloatArray) -> FloatArray:
        (x, y), (dx, dy) = (walls[:, 0] - self.origin).T, (walls[:, 1] - walls[:, 0]).T
        cos, sin = self._rays[:, :1], self._rays[:, 1:]
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = cos * dy - sin * dx
            ranges, along = (x * dy - y * dx) / crossing, (x * sin - y * cos) / crossing
            hit = (ranges > 0) & (along >= 0) & (along <= 1)
        return np.where(hit, ranges, np.inf).min(axis=1, initial=np.inf)

    def _cut_by_discs(self, ranges: FloatArray, discs: FloatArray) -> FloatArray:
        """Each disc meets only the few rays within its own angle, which keeps crowds cheap."""
        distances, bearings = self._polar(discs[:, :2])
        radii = discs[:, 2]
        half_angles = np.arcsin(radii / np.maximum(distances, radii))
        first = np.maximum(np.ceil((bearings - half_angles) / self._increment), 0).astype(int)
        last = np.minimum((bearings + half_angles) // self._increment, len(ranges) - 1).astype(int)
        counts = np.maximum(last - first + 1, 0) * (distances > radii)
        disc = np.repeat(np.arange(len(discs)), counts)
        beams = np.arange(len(disc)) - np.repeat(np.cumsum(counts) - counts - first, counts)
        off_centre = beams * self._increment - bearings[disc]
        depths = radii[disc] ** 2 - (distances[disc] * np.sin(off_centre)) ** 2
        hits = distances[disc] * np.cos(off_centre) - np.sqrt(np.maximum(depths, 0))
        cut = ranges.copy()
        np.minimum.at(cut, beams, hits)
        return cut
