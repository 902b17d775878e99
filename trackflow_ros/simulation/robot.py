"""A scanner on a robot that drives to and fro among walkers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.simulation.floor import Floor
from trackflow_ros.simulation.places import concourse
from trackflow_ros.simulation.scanner import HEIGHT, Scanner
from trackflow_ros.simulation.scene import START, people_at

SPEED = 0.6  # m/s, at the most
WEAVE = 0.3  # rad to either side, a radian a second
ODOMETRY_PER_SCAN = 3


def patrol(
    people: int = 10, duration: float = 60.0, rate: float = 15.0, seed: int = 0
) -> Iterator[tuple[str, Scan | Transform]]:
    """Odometry and all-round scans of 720 beams, with their topics, in a small concourse."""
    hall = concourse(people, duration, rate, seed, keep_density=True)
    middle, rng = hall.floor.walls.reshape(-1, 2).max(axis=0) / 2, np.random.default_rng(seed)
    stretch = 0.6 * middle[0]
    floor = Floor(hall.floor.walls, hall.floor.pillars[::3])  # all ten would hide most people

    def pose_at(stamp: int) -> tuple[float, float, float]:
        seconds = (stamp - START) / SECOND
        along = stretch * math.sin(SPEED * seconds / stretch)
        return float(middle[0] + along), float(middle[1]), WEAVE * math.sin(seconds)

    def scan_at(stamp: int) -> Scan:
        (x, y, yaw), legs = pose_at(stamp), people_at(hall.moments, stamp).legs()
        front, rear = (
            Scanner("", floor, (x, y, facing), beams=361, reach=12).scan(stamp, legs, rng)
            for facing in (yaw, yaw + math.pi)
        )
        return replace(front, ranges=np.concatenate([front.ranges[:-1], rear.ranges[:-1]]))

    mount = Transform(START, "base_link", "laser", (0.0, 0.0, HEIGHT), (0.0, 0.0, 0.0, 1.0), True)
    yield "/tf_static", mount
    for stamp in hall.stamps.tolist():
        for step in range(ODOMETRY_PER_SCAN):
            moment = stamp + round(step * SECOND / rate / ODOMETRY_PER_SCAN)
            x, y, yaw = pose_at(moment)
            turn = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
            yield "/tf", Transform(moment, "odom", "base_link", (x, y, 0.0), turn, False)
            if not step:
                yield "/scan", scan_at(stamp)
