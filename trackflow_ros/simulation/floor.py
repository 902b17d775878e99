"""The fixed things in a scene."""

from dataclasses import dataclass, field

import numpy as np

from trackflow_ros.base.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Floor:
    walls: FloatArray  # (n, 2, 2) the ends of each straight wall
    pillars: FloatArray = field(default_factory=lambda: np.empty((0, 3)))  # x, y, radius

    def clearances(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From each wall and pillar to each point: distance (n, k) and direction (n, k, 2)."""
        starts, spans = self.walls[:, 0], self.walls[:, 1] - self.walls[:, 0]
        from_start = points[:, None] - starts
        along = np.clip((from_start * spans).sum(axis=2) / (spans**2).sum(axis=1), 0, 1)
        from_walls = from_start - along[..., None] * spans
        offsets = np.concatenate([from_walls, points[:, None] - self.pillars[:, :2]], axis=1)
        distances = np.hypot(offsets[..., 0], offsets[..., 1]) + 1e-9
        radii = np.concatenate([np.zeros(len(self.walls)), self.pillars[:, 2]])
        return distances - radii, offsets / distances[..., None]


def walls_along(*lines: list[tuple[float, float]]) -> FloatArray:
    """The walls that join the corners of each line."""
    corners = [np.array(line, dtype=float) for line in lines]
    return np.concatenate([np.stack([each[:-1], each[1:]], axis=1) for each in corners])
