"""People who follow routes, keep beside their companions and step round everything else."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.simulation.floor import Floor

STEP = 0.1  # s
RELAXATION = 0.6  # s to take up the wanted velocity
LOOK_AHEAD = 2.5  # s within which a coming collision is avoided
PERSONAL_SPACE = 0.75  # m between the centres of strangers who pass
BODY_WIDTH = 0.5
ABREAST = 0.75  # m between companions
TURN_RADIUS = 1.2  # m before a waypoint at which the next one takes over
MAX_ACCELERATION = 2.5
STRIDE = 1.4  # m for two steps
LEG_RADIUS = 0.06


@dataclass(frozen=True, eq=False)
class Party:
    """One person, or several side by side."""

    route: FloatArray  # (n, 2) waypoints
    speed: float
    size: int = 1

    def has_room(self, others: FloatArray) -> bool:
        """Whether the party can set out without stepping on anybody."""
        return bool((_lengths(others - self.route[0]) > ABREAST * (self.size + 1) / 2).all())


@dataclass(frozen=True, eq=False)
class People:
    """Everybody at one moment."""

    ids: IntArray
    groups: IntArray
    positions: FloatArray
    velocities: FloatArray
    walked: FloatArray  # m; sets the phase of the gait

    def after(self, seconds: float) -> "People":
        positions = self.positions + seconds * self.velocities
        walked = self.walked + seconds * _lengths(self.velocities)
        return People(self.ids, self.groups, positions, self.velocities, walked)

    def legs(self) -> FloatArray:
        """Two discs a person (x, y, radius), swinging so that the standing leg is almost still."""
        ahead = _unit(self.velocities)
        swing = 0.2 * np.sin(self.walked * 2 * np.pi / STRIDE)
        swing *= np.minimum(_lengths(self.velocities), 1)
        offsets = swing[:, None] * ahead + 0.1 * _left_of(ahead)
        centres = np.concatenate([self.positions + offsets, self.positions - offsets])
        return np.column_stack([centres, np.full(len(centres), LEG_RADIUS)])


# Given the time and everybody's position, the parties that set out now.
Arrivals = Callable[[float, FloatArray], list[Party]]

_WALKER = np.dtype(
    [
        ("id", np.int64),
        ("party", np.int64),
        ("group", np.int64),
        ("position", float, 2),
        ("velocity", float, 2),
        ("sway", float, 2),
        ("side", float),  # m to the left of the party's middle
        ("speed", float),
        ("walked", float),
        ("goal", float, 2),
    ]
)


def walk(
    floor: Floor, arrivals: Arrivals, duration: float, rng: np.random.Generator
) -> list[People]:
    """Everybody at each `STEP` from 0 to `duration`."""
    crowd = _Crowd(floor, rng)
    moments = []
    for step in range(int(duration / STEP) + 2):
        for party in arrivals(step * STEP, crowd.walkers["position"]):
            crowd.admit(party)
        moments.append(crowd.step())
    return moments


class _Crowd:
    def __init__(self, floor: Floor, rng: np.random.Generator) -> None:
        self.walkers = np.zeros(0, _WALKER)
        self._floor, self._rng = floor, rng
        self._waypoints: dict[int, list[FloatArray]] = {}
        self._last_id = self._last_group = 0

    def admit(self, party: Party) -> None:
        new = np.zeros(party.size, _WALKER)
        ahead = _unit(party.route[1:2] - party.route[0])
        new["id"] = self._last_id + 1 + np.arange(party.size)
        new["party"] = self._last_id + 1
        self._waypoints[self._last_id + 1] = list(party.route[2:])
        self._last_id += party.size
        if party.size > 1:
            new["group"] = self._last_group = self._last_group + 1
        new["side"] = ABREAST * (np.arange(party.size) - (party.size - 1) / 2)
        new["position"] = party.route[0] + new["side"][:, None] * _left_of(ahead)
        new["velocity"], new["speed"] = party.speed * ahead, party.speed
        new["goal"] = party.route[1]
        new["walked"] = self._rng.uniform(0, STRIDE, party.size)
        self.walkers = np.concatenate([self.walkers, new])

    def step(self) -> People:
        """Everybody now; the crowd then moves on by one step."""
        self._pass_waypoints()
        walkers = self.walkers
        walkers["sway"] = 0.95 * walkers["sway"] + self._rng.normal(0, 0.02, (len(walkers), 2))
        acceleration = (self._wanted_velocities() - walkers["velocity"]) / RELAXATION
        acceleration += self._avoid_each_other() + self._avoid_the_floor()
        walkers["velocity"] += STEP * _capped(acceleration, MAX_ACCELERATION)
        walkers["velocity"] = _capped(walkers["velocity"], 1.3 * walkers["speed"])
        columns = ("id", "group", "position", "velocity", "walked")
        now = People(*(walkers[name].copy() for name in columns))
        later = now.after(STEP)
        walkers["position"], walkers["walked"] = later.positions, later.walked
        return now

    def _middles(self) -> FloatArray:
        """The middle of each walker's party."""
        _, party, sizes = np.unique(self.walkers["party"], return_inverse=True, return_counts=True)
        sums = np.column_stack([np.bincount(party, axis) for axis in self.walkers["position"].T])
        return (sums / sizes[:, None])[party]

    def _pass_waypoints(self) -> None:
        arrived = _lengths(self.walkers["goal"] - self._middles()) < TURN_RADIUS
        for party in np.unique(self.walkers["party"][arrived]).tolist():
            members = self.walkers["party"] == party
            if self._waypoints[party]:
                self.walkers["goal"][members] = self._waypoints[party].pop(0)
            else:
                self.walkers = self.walkers[~members]
                del self._waypoints[party]

    def _wanted_velocities(self) -> FloatArray:
        walkers, middles = self.walkers, self._middles()
        ahead = _unit(walkers["goal"] - middles)
        to_own_place = middles + walkers["side"][:, None] * _left_of(ahead) - walkers["position"]
        return walkers["speed"][:, None] * ahead + _capped(to_own_place, 0.5) + walkers["sway"]

    def _avoid_each_other(self) -> FloatArray:
        """Strangers steer away from their closest approach; bodies that touch push apart."""
        walkers = self.walkers
        one, other = cKDTree(walkers["position"]).query_pairs(4.0, output_type="ndarray").T
        apart = walkers["position"][one] - walkers["position"][other]
        closing = walkers["velocity"][one] - walkers["velocity"][other]
        soonest = -(apart * closing).sum(axis=1) / ((closing**2).sum(axis=1) + 1e-9)
        closest = apart + soonest.clip(0, LOOK_AHEAD)[:, None] * closing
        intrusion = np.maximum(1 - _lengths(closest) / PERSONAL_SPACE, 0)
        strangers = walkers["party"][one] != walkers["party"][other]
        urgency = 5 * intrusion * strangers / (0.5 + soonest.clip(0))
        overlap = np.maximum(BODY_WIDTH - _lengths(apart), 0)
        pushes = urgency[:, None] * _unit(closest) + 30 * overlap[:, None] * _unit(apart)
        total = np.zeros((len(walkers), 2))
        np.add.at(total, one, pushes)
        np.add.at(total, other, -pushes)
        return total

    def _avoid_the_floor(self) -> FloatArray:
        distances, away = self._floor.clearances(self.walkers["position"])
        velocities = self.walkers["velocity"]
        left = _left_of(_unit(velocities))[:, None]
        approach = np.maximum(-(away * velocities[:, None]).sum(axis=2), 0)
        # A push straight back would stop a walker in front of a pillar, so one aside is added.
        aside = np.sign((away * left).sum(axis=2)) * approach * 2.5 * np.exp(-distances / 0.7)
        back = 30 * np.exp(-distances / 0.15)
        return (back[..., None] * away + aside[..., None] * left).sum(axis=1)


def _lengths(vectors: FloatArray) -> FloatArray:
    return np.hypot(vectors[:, 0], vectors[:, 1])


def _unit(vectors: FloatArray) -> FloatArray:
    return vectors / (_lengths(vectors)[:, None] + 1e-9)


def _capped(vectors: FloatArray, limit: float | FloatArray) -> FloatArray:
    return vectors * np.minimum(1, limit / (_lengths(vectors) + 1e-9))[:, None]


def _left_of(directions: FloatArray) -> FloatArray:
    return np.column_stack([-directions[:, 1], directions[:, 0]])
