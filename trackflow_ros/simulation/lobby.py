"""A lobby in three dimensions, seen by one sensor that sends clouds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Cloud, Transform
from trackflow_ros.base.table import Table
from trackflow_ros.frames import Pose
from trackflow_ros.simulation.crowd import STEP, STRIDE, Party, People, walk
from trackflow_ros.simulation.figures import person
from trackflow_ros.simulation.floor import Floor, walls_along
from trackflow_ros.simulation.lidar import SENSORS, CloudSensor
from trackflow_ros.simulation.scene import FRAME, START, clock, people_at, seen_paths
from trackflow_ros.simulation.solids import BALL, POST, Terrain, placed, solid

LOOP = 12.0  # s after which the parties set out again
PARTIES = [  # start in s, head count, route
    (0.5, 1, [(7.0, -7.0), (6.9, -4.0), (6.7, 0.0), (6.9, 4.0), (7.0, 7.0)]),  # behind the counter
    (2.0, 2, [(4.0, 7.0), (4.0, 4.0), (3.6, 0.0), (4.0, -4.0), (4.0, -7.0)]),
    (6.5, 1, [(7.0, 7.0), (7.0, 4.2), (4.6, 2.6), (4.4, -2.0), (4.0, -4.0), (4.0, -7.0)]),
]
WALLS = walls_along(
    [(3, 5), (-3, 5), (-3, -5), (3, -5)],
    [(5, 5), (6, 5)],
    [(5, -5), (6, -5)],
    [(8, 5), (9, 5), (9, -5), (8, -5)],
)
COUNTER = walls_along([(5.6, -2), (5.6, 2), (6.1, 2), (6.1, -2), (5.6, -2)])
FEWEST_RETURNS = 10  # on somebody who counts as seen


@dataclass(frozen=True, eq=False)
class CloudScene:
    """Each method gives the same result whenever it is called. Positions are in the frame `map`."""

    sensor: CloudSensor
    pose: Pose
    things: list[FloatArray]
    terrain: Terrain
    moments: list[People]
    stamps: IntArray
    seed: int

    def transforms(self) -> list[Transform]:
        """The sensor's mount."""
        pose = self.pose
        return [Transform(START, FRAME, self.sensor.frame, pose.translation, pose.rotation, True)]

    def clouds(self) -> Iterator[Cloud]:
        """A camera's have NaN for no return; a lidar's leave those rays out."""
        for step, stamp in enumerate(self.stamps.tolist()):
            people = people_at(self.moments, stamp)
            rng = np.random.default_rng([self.seed, step])
            things = self._bodies(people) + self.things
            points, owners = self.sensor.measure(self.pose, things, self.terrain, rng)
            returned = np.isfinite(points[:, 0])
            counts = np.bincount(owners[returned] + 1, minlength=len(things) + 1)[1:]
            self._seen[step] = counts[: len(people.ids)] >= FEWEST_RETURNS
            yield Cloud(
                stamp,
                self.sensor.frame,
                points if self.sensor.kind == "depth" else points[returned],
            )

    def truth(self) -> Table:
        """Each person from the first cloud that shows them to the last, also while hidden."""
        if len(self._seen) < len(self.stamps):
            for _ in self.clouds():
                pass
        moments = [people_at(self.moments, stamp) for stamp in self.stamps.tolist()]
        seen = np.concatenate([self._seen[step] for step in range(len(moments))])
        return seen_paths(self.stamps, moments, seen)

    @cached_property
    def _seen(self) -> dict[int, BoolArray]:
        """Who was seen at each step so far, which saves casting every ray again for the truth."""
        return {}

    def _bodies(self, people: People) -> list[FloatArray]:
        return [
            placed(
                person(1000 * self.seed + int(who), math.sin(walked * math.tau / STRIDE)),
                x, y, math.atan2(vy, vx), self.terrain.height(x, y),
            )
            for who, (x, y), (vx, vy), walked in zip(
                people.ids, people.positions, people.velocities, people.walked, strict=True
            )
        ]  # fmt: skip


def lobby(
    sensor: str | CloudSensor = "ring",
    height: float = 1.0,
    slope: float = 0.0,
    duration: float = 18.0,
    rate: float = 10.0,
    seed: int = 0,
) -> CloudScene:
    """A 12 x 10 m hall. Four people cross it: two side by side, and one behind a 1 m counter.

    `sensor` is ring, dome or depth. It is `height` metres above the origin, faces along x, and is
    tilted down as a fitter would. The floor rises along x by `slope` percent.
    """
    if isinstance(sensor, str) and sensor not in SENSORS:
        raise InputError(f"the sensor must be one of {', '.join(SENSORS)}, not {sensor!r}")
    if not math.isfinite(height + slope):
        raise InputError("the height and the slope must be numbers")
    model = SENSORS[sensor] if isinstance(sensor, str) else sensor
    terrain, rng = Terrain((slope / 100, 0.0)), np.random.default_rng(seed)
    schedule = [
        (loop + start, Party(np.array(route), rng.uniform(1.0, 1.4), size))
        for loop in np.arange(0, max(duration - LOOP / 2, STEP), LOOP)
        for start, size, route in PARTIES
    ]

    def arrivals(time: float, _: FloatArray) -> list[Party]:
        return [party for start, party in schedule if abs(start - time) < STEP / 2]

    things = []
    for (x0, y0), (x1, y1) in WALLS.tolist():
        wall = solid((0, 0, 1), (math.hypot(x1 - x0, y1 - y0), 0.1, 7))
        middle = (x0 + x1) / 2, (y0 + y1) / 2
        things.append(placed(np.array([wall]), *middle, math.atan2(y1 - y0, x1 - x0)))
    leaves = solid((0, 0, 1.0), (0.7, 0.7, 1.2), BALL, depth=0.3)
    for x, y, rows in (
        (5.85, 0.0, [solid((0, 0, 0), (0.5, 4, 2))]),  # the counter
        (8.0, 2.0, [solid((0, 0, 1), (0.45, 0.45, 7), POST)]),  # a pillar
        (8.5, -2.5, [solid((0, 0, 0.8), (0.5, 1.0, 2))]),  # a cabinet
        (2.0, 3.5, [leaves, solid((0, 0, 0.15), (0.35, 0.35, 0.5), POST)]),  # a plant
    ):
        things.append(placed(np.array(rows), x, y, 0.0, terrain.height(x, y)))
    # The lowest ray should meet the floor within 4 m.
    pitch = max(math.atan2(height, 4.0) + math.radians(model.elevations[0]), 0.0)
    moments = walk(Floor(np.concatenate([WALLS, COUNTER])), arrivals, duration, rng)
    pose = model.pose(0.0, 0.0, height, 0.0, pitch)
    return CloudScene(model, pose, things, terrain, moments, clock(duration, rate), seed)
