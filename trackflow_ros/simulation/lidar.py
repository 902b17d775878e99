"""Sensors that send clouds: a lidar with rings, one with a dome, and a depth camera."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.frames import Pose
from trackflow_ros.simulation.solids import Terrain, cast

OPTICAL = Pose(rotation=(-0.5, 0.5, -0.5, 0.5))  # z ahead and y down, in a frame with x ahead


@dataclass(frozen=True)
class CloudSensor:
    """`kind` is ring, dome or depth. Angles are in degrees, lengths in metres.

    A dome sends `rows` times `columns` rays in new directions every time.
    """

    kind: str
    rows: int
    columns: int
    elevations: tuple[float, float]
    span: float = 360.0
    reach: float = 60.0
    noise: float = 0.015  # of a range; for a depth camera, at 2 m, and growing with the square

    @property
    def frame(self) -> str:
        return "camera_depth_optical_frame" if self.kind == "depth" else "lidar"

    def pose(self, x: float, y: float, z: float, yaw: float = 0.0, pitch: float = 0.0) -> Pose:
        """Of the sensor's frame, when it looks towards `yaw` and down by `pitch` (radians)."""
        i, j, k, w = Rotation.from_euler("xyz", [0.0, pitch, yaw]).as_quat().tolist()
        body = Pose((x, y, z), (i, j, k, w))
        return body @ OPTICAL if self.kind == "depth" else body

    def rays(self, rng: np.random.Generator) -> FloatArray:
        """Unit vectors in the sensor's frame, row by row."""
        (low, high), half = np.radians(self.elevations), math.radians(self.span) / 2
        if self.kind == "depth":
            x, y = np.meshgrid(
                np.linspace(-1, 1, self.columns) * math.tan(half),
                -np.linspace(math.tan(high), math.tan(low), self.rows),
            )
            rays = np.column_stack([x.ravel(), y.ravel(), np.ones(x.size)])
            return np.asarray(rays / np.linalg.norm(rays, axis=1, keepdims=True))
        if self.kind == "dome":
            up, around = rng.uniform((low, -half), (high, half), (self.rows * self.columns, 2)).T
        else:
            bearings = (np.arange(self.columns) + rng.random()) * 2 * half / self.columns - half
            up = np.repeat(np.linspace(low, high, self.rows), self.columns)
            around = np.tile(bearings, self.rows)
        level = np.cos(up)
        return np.column_stack([level * np.cos(around), level * np.sin(around), np.sin(up)])

    def measure(
        self, pose: Pose, things: list[FloatArray], terrain: Terrain, rng: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        """A point for each ray, in the sensor's frame and NaN for no return, and what it is on."""
        rays = self.rays(rng)
        origin = np.array(pose.translation)
        ranges, owners = cast(origin, rays @ pose.matrix.T, things, terrain, rng)
        ranges[ranges > self.reach] = np.nan
        growth = (ranges / 2) ** 2 if self.kind == "depth" else 1.0
        ranges += self.noise * growth * rng.standard_normal(len(ranges))
        return (rays * ranges[:, None]).astype(np.float32), owners


SENSORS = {
    "ring": CloudSensor("ring", 32, 900, (-25.0, 15.0)),
    "dome": CloudSensor("dome", 100, 200, (-7.0, 52.0), reach=40.0, noise=0.02),
    "depth": CloudSensor("depth", 120, 160, (-29.0, 29.0), span=87.0, reach=10.0, noise=0.008),
}
