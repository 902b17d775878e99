"""The highway of Wang, Ji, Barbour and Work: 2,000 ft of four lanes under three cameras."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.table import Table
from trackflow_ros.simulation.fragments import Fragments, cut
from trackflow_ros.simulation.scene import clock

FOOT = 0.3048
LENGTH = 2000 * FOOT
LANES = 4
LANE_WIDTH = 12 * FOOT
# Hand-overs at 700 and 1,400 ft overlap by 100 ft; an overpass hides 1,550 to 1,700 ft.
VIEWS = np.array([(0, 750), (650, 1450), (1350, 1550), (1700, 2000)]) * FOOT
LANE_CHANGE_TIME = 4.0  # s
LANE_CHANGES = 0.02  # tried by each vehicle a second
CAR_LENGTH = 4.5
SAFE_GAP = 25.0  # m free ahead and behind, to enter a lane


@dataclass
class _Vehicle:
    id: int
    lane: int
    old_lane: int
    wanted_speed: float
    speed: float
    x: float = 0.0
    change: float = 1.0  # progress of the move from `old_lane`, 0 to 1

    @property
    def y(self) -> float:
        eased = self.change**2 * (3 - 2 * self.change)
        return (self.old_lane + (self.lane - self.old_lane) * eased + 0.5) * LANE_WIDTH

    def is_in(self, lane: int) -> bool:
        return lane == self.lane or (lane == self.old_lane and self.change < 1)


def highway(
    vehicles: int = 137,
    duration: float = 200.0,
    rate: float = 10.0,
    seed: int = 0,
    noise: float = 0.1,
) -> Fragments:
    """Free-flowing traffic with lane changes, as fragments with `noise` metres of error.

    Vehicles that a full road keeps waiting until the end do not appear.
    """
    rng = np.random.default_rng(seed)
    due = sorted(rng.uniform(0, 0.97 * duration, vehicles))
    road: list[_Vehicle] = []
    stamps, ids, positions = [], [], []
    for tick, stamp in enumerate(clock(duration, rate).tolist()):
        lane = int(rng.integers(LANES))
        if due and due[0] <= tick / rate and _is_free(road, lane, 0.0):
            due.pop(0)
            speed = rng.normal(26 + 1.5 * lane, 1.5)
            road.append(_Vehicle(vehicles - len(due), lane, lane, speed, speed))
        stamps += [stamp] * len(road)
        ids += [vehicle.id for vehicle in road]
        positions += [(vehicle.x, vehicle.y) for vehicle in road]
        for vehicle in road:
            _drive(vehicle, road, 1 / rate, rng)
        road = [vehicle for vehicle in road if vehicle.x <= LENGTH]
    points = np.array(positions).reshape(-1, 2)
    truth = Table(np.array(stamps, dtype=np.int64), points, np.array(ids, dtype=np.int64))
    views = [(start <= points[:, 0]) & (points[:, 0] <= end) for start, end in VIEWS]
    return cut(truth, views, noise, rng)


def _is_free(road: list[_Vehicle], lane: int, x: float) -> bool:
    return not any(other.is_in(lane) and abs(other.x - x) < SAFE_GAP for other in road)


def _drive(vehicle: _Vehicle, road: list[_Vehicle], dt: float, rng: np.random.Generator) -> None:
    """One step of the intelligent driver model, and now and then a change of lane."""
    if vehicle.change == 1 and rng.random() < LANE_CHANGES * dt:
        lane = vehicle.lane + int(rng.choice([-1, 1]))
        if 0 <= lane < LANES and _is_free(road, lane, vehicle.x):
            vehicle.old_lane, vehicle.lane, vehicle.change = vehicle.lane, lane, 0.0
    urge = 1 - (vehicle.speed / vehicle.wanted_speed) ** 4
    ahead = [other for other in road if other.x > vehicle.x and other.is_in(vehicle.lane)]
    if ahead:
        leader = min(ahead, key=lambda other: other.x)
        wanted_gap = 2 + max(0, vehicle.speed * (1.2 + (vehicle.speed - leader.speed) / 3))
        urge -= (wanted_gap / max(leader.x - vehicle.x - CAR_LENGTH, 0.5)) ** 2
    vehicle.speed = max(0.0, vehicle.speed + max(1.2 * urge, -6.0) * dt)
    vehicle.x += vehicle.speed * dt
    vehicle.change = min(1.0, vehicle.change + dt / LANE_CHANGE_TIME)
