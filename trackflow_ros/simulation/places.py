"""The scenes with people: floor plans, scanners, and who walks where."""

import math

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.simulation.crowd import STEP, Party, walk
from trackflow_ros.simulation.floor import Floor, walls_along
from trackflow_ros.simulation.scanner import Scanner
from trackflow_ros.simulation.scene import Scene

EAST, NORTH, WEST, SOUTH = 0.0, math.pi / 2, math.pi, -math.pi / 2

DEMO_LOOP = 24.0  # s after which the parties set out again
DEMO_PARTIES = [  # start in s, head count, route
    (1.0, 1, [(-8.5, 6.4), (-6, 6.3), (0, 5.6), (6, 6.2), (9, 6.2)]),
    (4.0, 2, [(8.5, 6.6), (6, 6.6), (0, 7.2), (-6, 6.6), (-9, 6.6)]),
    (7.0, 1, [(-8.5, 1.8), (-6, 1.8), (-3.5, 4.2), (-0.4, 5.4), (0, 8), (0, 11)]),
    (9.5, 1, [(8.5, 1.8), (6, 1.8), (0, 1.7), (-6, 1.8), (-9, 1.8)]),
    (12.0, 3, [(-8.5, 6.3), (-6, 6.3), (0, 5.6), (6, 6.3), (9, 6.3)]),
    (14.5, 1, [(0, 10.5), (0, 8), (3.8, 6.2), (5, 2.2), (9, 1.8)]),
    (17.0, 1, [(8.5, 1.6), (6, 1.8), (1.2, 2.2), (-0.5, 4.6), (-6, 6.2), (-9, 6.4)]),
]

CONCOURSE_PEOPLE = 200
CONCOURSE_SETTLING = 5.0  # s of walking before the first scan, to undo the random start
CONCOURSE_GATES = np.array(  # middle, inward direction and width
    [
        (0, 15, 1, 0, 12),
        (60, 15, -1, 0, 12),
        (12, 0, 0, 1, 6),
        (48, 0, 0, 1, 6),
        (12, 30, 0, -1, 6),
        (48, 30, 0, -1, 6),
    ],
    dtype=float,
)
CONCOURSE_SCANNERS = [
    (0.3, 5, EAST),
    (59.7, 25, WEST),
    (22, 0.3, NORTH),
    (38, 29.7, SOUTH),
    (0.3, 25, EAST),
    (59.7, 5, WEST),
    (38, 0.3, NORTH),
    (22, 29.7, SOUTH),
]


def demo(duration: float = 32.0, rate: float = 10.0, seed: int = 0) -> Scene:
    """A 14 x 9 m hall with one scanner. Ten people, five of them in groups, pass two pillars."""
    walls = walls_along(
        [(-7, 0.8), (-7, 0), (7, 0), (7, 0.8)],
        [(-7, 2.8), (-7, 4.8)],
        [(7, 2.8), (7, 4.8)],
        [(-7, 8), (-7, 9), (-1, 9)],
        [(7, 8), (7, 9), (1, 9)],
    )
    floor = Floor(walls, np.array([(-1.9, 3.1, 0.4), (2.2, 3.7, 0.4)]))
    rng = np.random.default_rng(seed)
    schedule = [
        (loop + start, Party(np.array(route, dtype=float), rng.uniform(1.1, 1.35), size))
        for loop in np.arange(0, max(duration - DEMO_LOOP / 2, STEP), DEMO_LOOP)
        for start, size, route in DEMO_PARTIES
    ]

    def arrivals(time: float, _: FloatArray) -> list[Party]:
        return [party for start, party in schedule if abs(start - time) < STEP / 2]

    scanner = Scanner("", floor, (0, 0.2, NORTH), beams=721, reach=12)
    return Scene(floor, [scanner], walk(floor, arrivals, duration, rng), duration, rate, seed)


def corner(people: int = 12, duration: float = 120.0, rate: float = 10.0, seed: int = 0) -> Scene:
    """A corridor with about `people` in it, who keep right and turn a corner that nobody sees."""
    floor = Floor(walls_along([(-10, 0), (0, 0), (0, -10)], [(-10, 4), (4, 4), (4, -10)]))
    rng = np.random.default_rng(seed)
    crossing_time = 18.0  # s

    def arrivals(_: float, present: FloatArray) -> list[Party]:
        if rng.random() > people * STEP / crossing_time:
            return []
        southbound = rng.random() < 0.5
        lane = rng.uniform(0.7, 1.8) if southbound else rng.uniform(2.2, 3.3)
        route = np.array([(-12, lane), (lane, lane), (lane, -12)])
        party = Party(route if southbound else route[::-1], _walking_speed(rng))
        return [party] if party.has_room(present) else []

    scanners = [
        Scanner("west", floor, (-1, 3.9, WEST), beams=721, reach=10),
        Scanner("south", floor, (3.9, -1, SOUTH), beams=721, reach=10),
    ]
    return Scene(floor, scanners, walk(floor, arrivals, duration, rng), duration, rate, seed)


def concourse(
    people: int = CONCOURSE_PEOPLE,
    duration: float = 60.0,
    rate: float = 37.5,
    seed: int = 0,
    keep_density: bool = False,
) -> Scene:
    """The station of Suzuki and others: 60 x 30 m, with eight scanners of 361 beams.

    Whoever leaves is replaced. `keep_density` scales the hall so that any head count is as dense
    as 200 people are.
    """
    scale = math.sqrt(people / CONCOURSE_PEOPLE) if keep_density else 1.0
    walls = walls_along(
        [(0, 9), (0, 0), (9, 0)],
        [(15, 0), (45, 0)],
        [(51, 0), (60, 0), (60, 9)],
        [(0, 21), (0, 30), (9, 30)],
        [(15, 30), (45, 30)],
        [(51, 30), (60, 30), (60, 21)],
    )
    pillars = [(x * scale, y * scale, 0.45) for x in (10, 20, 30, 40, 50) for y in (10, 20)]
    floor = Floor(walls * scale, np.array(pillars))
    rng = np.random.default_rng(seed)

    def arrivals(time: float, present: FloatArray) -> list[Party]:
        parties: list[Party] = []
        missing = people - len(present)
        for _ in range(3 * missing):  # bounded, because the gates may be jammed
            route = _across_concourse(floor, scale, rng, under_way=time == 0)
            size = min(int(rng.choice([1, 2, 3], p=[0.85, 0.12, 0.03])), missing)
            party = Party(route, _walking_speed(rng), size)
            if party.has_room(present):
                parties.append(party)
                present = np.concatenate([present, route[:1]])
                missing -= size
            if not missing:
                break
        return parties

    scanners = [
        Scanner(f"scanner{number}", floor, (x * scale, y * scale, yaw), beams=361, reach=30 * scale)
        for number, (x, y, yaw) in enumerate(CONCOURSE_SCANNERS, start=1)
    ]
    moments = walk(floor, arrivals, CONCOURSE_SETTLING + duration, rng)
    return Scene(floor, scanners, moments[round(CONCOURSE_SETTLING / STEP) :], duration, rate, seed)


def _across_concourse(
    floor: Floor, scale: float, rng: np.random.Generator, under_way: bool
) -> FloatArray:
    """A route from one gate to another, or only the rest of one."""
    while True:
        gates = rng.choice(CONCOURSE_GATES, 2, replace=False)
        inward = gates[:, 2:4]
        across = rng.uniform(-0.35, 0.35, (2, 1)) * gates[:, 4:] * inward[:, ::-1]
        doors = (gates[:, :2] + across) * scale
        outside, inside = doors - 1.5 * inward, doors + 4 * scale * inward
        route = np.array([outside[0], inside[0], inside[1], outside[1]])
        if not under_way:
            return route
        route[1] += rng.random() * (route[2] - route[1])
        if floor.clearances(route[1:2])[0].min() > min(1.0, scale):
            return route[1:]


def _walking_speed(rng: np.random.Generator) -> float:
    return float(np.clip(rng.normal(1.3, 0.2), 0.8, 1.9))
