"""Random rooms and streets, with a random sensor, for training the classifier of clusters.

The numbers are ranges of everyday sizes. When a kind of thing is mistaken in real clouds, add it.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.frames import Pose
from trackflow_ros.simulation import figures
from trackflow_ros.simulation.lidar import CloudSensor
from trackflow_ros.simulation.solids import BALL, BOX, CUSHION, POST, Terrain, placed, solid

PERSON, CYCLIST, CAR, OTHER = 1, 2, 3, 4
Rows = list[list[float]]


@dataclass(frozen=True, eq=False)
class Actor:
    """Something to be detected. It keeps its speed until `stops`."""

    label: int
    seed: int
    place: complex
    yaw: float
    speed: float
    stops: float
    size: tuple[float, float, float]
    body: FloatArray

    def at(self, time: float) -> "Actor":
        way = self.speed * min(time, self.stops)
        swing = math.sin(self.seed + 4.5 * way) * min(self.speed + 0.1, 1) * (time < self.stops)
        figure = {PERSON: figures.person, CYCLIST: figures.cyclist}.get(self.label)
        body = figure(self.seed, swing) if figure and self.speed else self.body
        return replace(self, place=self.place + cmath.rect(way, self.yaw), body=body)


class World:
    """The sensor starts at the origin. Only a sector in front of it is furnished, to save time."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, u = rng, rng.uniform
        self._things: list[FloatArray] = []
        self._actors: list[Actor] = []
        self._taken: list[tuple[complex, float]] = [(0j, 0.5)]
        outdoors = u() < 0.45
        self._mount(outdoors)
        slope = cmath.rect(u(0, 0.12) * (u() < 0.2), u(0, math.tau))
        ramp = u(-0.08, 0.12) * (u() < 0.25 and outdoors)
        self.terrain = Terrain((slope.real, slope.imag), ramp, u(3, 25))
        self._speed = 0.0 if u() < 0.5 else u(0, 10 if outdoors and self._height > 1.4 else 1.2)
        self._turning = rng.normal(0, 0.15) * bool(self._speed)
        self._odometry = u() < 0.9
        self._origin_error = u(-1.5, 1.5) * (u() < 0.12)
        self._robot: Rows = []  # what the sensor sees of its own vehicle
        if u() < 0.15:
            post = solid(
                (u(0.3, 0.6), u(-0.4, 0.4), 0), (u(0.03, 0.2), 0.06, 2 * self._height + 0.4)
            )
            self._robot = [post, solid((0, 0, 0), (u(0.6, 2), u(0.5, 1.5), 1.5 * self._height))]
        self._street() if outdoors else self._room()

    def look(self, time: float) -> tuple[FloatArray, IntArray, list[Actor], Pose]:
        """Points, the thing that each is on (the actors come first), the actors, and the pose."""
        rng, ground = self._rng, self.terrain.height
        actors = [each.at(time) for each in self._actors]
        bodies = [
            placed(a.body, a.place.real, a.place.imag, a.yaw, ground(a.place.real, a.place.imag))
            for a in actors
        ]
        at = cmath.rect(self._speed * time, self._axis)
        height, yaw = self._height + ground(at.real, at.imag), self._turning * time
        pose = self._sensor.pose(at.real, at.imag, height, yaw, self._pitch)
        if self._robot:
            bodies.append(
                placed(np.array(self._robot), at.real, at.imag, yaw, height - self._height)
            )
        points, owners = self._sensor.measure(pose, bodies + self._things, self.terrain, rng)
        # Dark clothes and paint return few rays, and a ray on an edge ends between two surfaces.
        lost = np.array([0.8 * (each.seed % 100 / 100) ** 4 for each in actors] + [self._lost])
        kinds = np.where((owners >= 0) & (owners < len(actors)), owners, -1)
        points[rng.random(len(points)) < lost[kinds]] = np.nan
        if self._sensor.kind != "dome":
            step = np.diff(points, axis=0)
            gaps = np.abs(step).sum(axis=1)
            mixed = np.flatnonzero(
                (gaps > 0.2) & (gaps < 2) & (rng.random(len(gaps)) < self._mixed)
            )
            points[mixed] += step[mixed] * rng.random((len(mixed), 1))
        return points, owners, actors, pose

    def reported(self, pose: Pose) -> Pose:
        """The pose that the transforms give."""
        if not self._odometry:
            return self._sensor.pose(0, 0, self._height, 0, self._pitch)
        x, y, yaw = self._rng.normal(0, (0.03, 0.03, 0.003)) * min(self._speed, 2.5)
        return pose @ Pose((x, y, 0), (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))

    def viewpoint(self, pose: Pose) -> Pose:
        """Some clouds come in a frame that is not the sensor's."""
        return Pose((0, 0, self._origin_error)) @ pose

    def _mount(self, outdoors: bool) -> None:
        u, kind = self._rng.uniform, self._rng.uniform(0, 0.8 if outdoors else 1)
        self._height = u(0.25, 1.3) if u() < (0.3 if outdoors else 0.65) else u(1.3, 3.2)
        if outdoors and u() < 0.5:
            self._height = u(1.6, 2.1)
        self._pitch, self._reach = 0.0, 50.0 if outdoors else 16.0
        span, noise = 100.0, u(0.005, 0.03)
        if kind < 0.62:
            patterns = [(16, -15, 15), (32, -30, 10), (32, -22, 22), (48, -22, 22), (6, -12, 10)]
            rows, low, high = patterns[self._rng.choice(5, p=[0.45, 0.15, 0.15, 0.13, 0.12])]
            if outdoors and u() < 0.55:
                rows, low, high, self._height = 44, -16, u(2, 5), u(1.5, 2.2)
            step = u(0.2, 0.45) if rows > 6 and u() < 0.85 else u(0.4, 1.1)
            self._sensor = CloudSensor("ring", rows, int(span / step), (low, high), span, 70, noise)
            self._reach = min(self._reach, 18 / step, 1.5 * rows + 4)
        elif kind < 0.78:
            elevations = (-7.0, 40.0) if u() < 0.5 else (-u(12, 35), u(12, 35))
            self._sensor = CloudSensor("dome", 100, int(u(18, 130)), elevations, span, 50, noise)
            self._reach = min(self._reach, 22.0)
        else:
            rows, half, span = int(u(40, 115)), u(20, 35), u(60, 100)
            self._reach = u(5, 11)
            self._sensor = CloudSensor(
                "depth", rows, rows * 4 // 3, (-half, half), span, self._reach, u(0.002, 0.018)
            )
        if u() < (0.7 if self._height > 2.1 or kind > 0.62 else 0.15):
            self._pitch = u(-0.05, 0.1 + 0.17 * self._height)
        if kind > 0.62 and self._height > 2.1 and u() < 0.3:  # on a ceiling, over a passage
            self._pitch, self._reach = u(0.6, 1.1), 6.0
        self._half_span = math.radians(span / 2 + 3)
        self._lost, self._mixed = 0.25 * u() ** 3, u(0, 0.6) * (u() < 0.5)

    def _spot(self, nearest: float = 0.8) -> complex:
        u = self._rng.uniform
        far = nearest + (self._reach - nearest) * u() ** 1.3
        return cmath.rect(far, u(-self._half_span, self._half_span))

    def _put(self, rows: Rows | FloatArray, place: complex, yaw: float, radius: float = 0) -> None:
        """A fixed thing. With a `radius`, it is left out where an actor or the sensor is."""
        if radius and any(abs(place - other) < radius + own for other, own in self._taken):
            return
        height = self.terrain.height(place.real, place.imag)
        self._things.append(placed(np.array(rows), place.real, place.imag, yaw, height))

    def _add(self, label: int, place: complex, yaw: float, speed: float) -> bool:
        seed, stops = int(self._rng.integers(1 << 30)), self._rng.exponential(6.0)
        makers = {PERSON: figures.person, CYCLIST: figures.cyclist, CAR: figures.car}
        body = makers[label](seed) if label in makers else np.array(self._mover())
        size = (2 * body[0, 3], 2 * body[0, 4], float((body[:, 2] + body[:, 5]).max()))
        size = (*{PERSON: (0.6, 0.5), CYCLIST: (1.75, 0.6)}.get(label, size[:2]), size[2])
        ends = np.linspace(-1, 1, 3) * (size[0] - size[1]) / 2
        discs = [(place + cmath.rect(end, yaw), size[1] / 2) for end in ends.tolist()]
        if any(abs(a - b) < r + s - 0.04 for a, r in discs for b, s in self._taken):
            return False
        self._taken += [*discs, (place + cmath.rect(min(speed, 1.5) * 0.7, yaw), 0.1)]
        self._actors.append(Actor(label, seed, place, yaw, speed, stops, size, body))
        return True

    def _people(self, place: complex, standing: float) -> None:
        """One person or a party, some with a cart or beside something."""
        u = self._rng.uniform
        yaw, speed = u(0, math.tau), 0.0 if u() < standing else u(0.15, 1.8)
        ahead = cmath.rect(1, yaw)
        if not self._add(PERSON, place, yaw, speed):
            return
        if u() < 0.07 and speed:
            self._add(OTHER, place + u(0.8, 1.1) * ahead, yaw, speed)
        elif u() < 0.15:
            rows, side = self._counter(), 1j * ahead * self._rng.choice([-1, 1])
            self._put(rows, place + side * (rows[0][4] + u(0.25, 0.7)), yaw)
        else:
            while u() < 0.36:
                place += ahead * complex(u(-0.3, 0.3), u(0.5, 0.95))
                self._add(PERSON, place, yaw, speed)

    def _room(self) -> None:
        u, rng = self._rng.uniform, self._rng
        self._axis, yaw = u(-1, 1), u(0, math.pi / 2)
        self._reach = min(self._reach, u(5, 20))
        ceiling = max(u(2.3, 5.0), self._height + 0.3)
        for side in range(4):
            out, far = cmath.rect(1, yaw + side * math.pi / 2), self._reach * u(0.6, 1.0)
            self._put([solid((0, 0, 0), (0.2, 50, 2 * ceiling))], far * out, cmath.phase(out))
            for _ in range(rng.poisson(6) * (out.real > -0.3)):
                place = out * complex(far - u(0.1, 0.7), u(-far, far))
                self._put(self._furniture(), place, cmath.phase(out) + math.pi / 2, 0.4)
        if u() < 0.6 and self.terrain.grade == (0, 0):
            self._put([solid((0, 0, ceiling), (50, 50, 0.1))], 0j, 0)
        if u() < 0.35:  # a wall with doorways, which show only a part of whoever is behind
            place, along = self._spot(3), cmath.rect(1, u(0, math.tau))
            pier, door = u(0.8, 3), u(0.8, 2)
            self._people(place + along * complex(0, u(-1, 1)), standing=0.0)
            for step in (-1.5, -0.5, 0.5, 1.5):
                rows = [solid((0, 0, 2), (pier, 0.12, 4))]
                self._put(rows, place + along * step * (pier + door), cmath.phase(along), 0.3)
        self._reach *= 0.85
        for _ in range(rng.integers(1, 9)):
            self._people(self._spot(), standing=0.15)
        for _ in range(rng.poisson(1.2)):
            self._add(OTHER, self._spot(), u(0, math.tau), u(0.5, 1.5))
        for _ in range(int(u(0, 4.5) * self._reach)):
            turn = yaw + rng.integers(4) * math.pi / 2 if u() < 0.6 else u(0, math.tau)
            rows = self._furniture()
            self._put(rows, self._spot(1.0), turn, 0.7 * max(rows[0][3:5]) + 0.1)

    def _street(self) -> None:
        u, rng = self._rng.uniform, self._rng
        self._axis = u(-0.4, 0.4) if u() < 0.7 or self._speed > 2 else u(-1.5, 1.5)
        along, far = cmath.rect(1, self._axis), self._reach
        self._taken += [(along * self._speed * time, 0.8) for time in (0.5, 1.0, 1.5, 2.0)]
        for _ in range(rng.integers(0, 8)):
            self._people(self._spot(2), standing=0.2)
        for label, mean, fastest in ((CYCLIST, 2.4, 7), (CAR, 3, 12), (OTHER, 0.4, 2)):
            for _ in range(rng.poisson(mean)):
                yaw = self._axis + rng.integers(2) * math.pi if u() < 0.5 else u(0, math.tau)
                still = label != OTHER and u() < (0.35 if label == CAR else 0.08)
                self._add(label, self._spot(3), yaw, 0 if still else u(0.6, fastest))
        for side in (-1, 1):
            kerb, pavement = u(2.5, 10), u(1.5, 7)
            x, across = u(-3, 10) + 99 * (u() < 0.5), u() < 0.25
            while x < far:
                yaw = self._axis + across * math.pi / 2 + rng.integers(2) * math.pi + u(-0.1, 0.1)
                self._add(CAR, along * complex(x, side * (kerb + across)), yaw, 0)
                x += (u(2.4, 3.2) if across else u(5, 6.5)) + rng.exponential(6) * (u() < 0.4)
            if self.terrain == Terrain(foot=self.terrain.foot):
                rows = [solid((0, 0, 0), (160, 40, u(0.1, 0.4)))]
                self._put(rows, along * complex(0, side * (kerb + 21)), self._axis)
            x = u(-5, 5)
            while x < far + 15:
                long = u(3, 18)
                place = along * complex(x + long / 2, side * (kerb + 1 + pavement + u(0, 2)))
                yaw = self._axis + (side < 0) * math.pi + rng.normal(0, 0.4) * (u() < 0.2)
                self._put(self._frontage(long), place, yaw)
                x += long + rng.exponential(4) * (u() < 0.5)
            for _ in range(rng.poisson(far / 5)):
                place = along * complex(u(0, far), side * (kerb + u(1, 1.5 + pavement)))
                self._put(self._street_thing(), place, u(0, math.tau), 0.5)
        for _ in range(int(u(0, 0.7) * far)):
            rows = self._street_thing()
            self._put(rows, self._spot(4), u(0, math.tau), max(rows[0][3:5]) + 0.2)

    def _mover(self) -> Rows:
        """A robot, a cart or an animal."""
        u = self._rng.uniform
        long, tall = u(0.4, 1.4), u(0.3, 1.15)
        wide, low = min(long, u(0.25, 0.9)), u(0, 0.5) * tall
        form = (BOX, CUSHION, POST)[self._rng.integers(3)]
        rows = [solid((0, 0, (tall + low) / 2), (long, wide, tall - low), form, holes=u() ** 4 / 2)]
        return rows + self._legs(0.7 * long, 0.7 * wide, low + 0.01, 0.07)

    def _counter(self) -> Rows:
        u = self._rng.uniform
        tall = u(0.6, 1.25) if u() < 0.7 else u(1.3, 3)
        return [solid((0, 0, tall / 2), (u(1, 6), u(0.1, 0.9), tall))]

    @staticmethod
    def _legs(long: float, wide: float, tall: float, thick: float) -> Rows:
        corners = [(x * long / 2, y * wide / 2) for x in (-1, 1) for y in (-1, 1)]
        return [solid((x, y, tall / 2), (thick, thick, tall)) for x, y in corners]

    def _heap(self, long: float, wide: float, base: float, tall: float, count: int) -> Rows:
        """Odds and ends."""
        u, rows = self._rng.uniform, []
        for _ in range(count):
            size = (u(0.04, 0.6), u(0.04, 0.5), u(0.1, 0.6))
            centre = (u(-long, long) / 2, u(-wide, wide) / 2, base + size[2] / 2 + u(0, tall))
            form = (BOX, BOX, CUSHION, POST)[self._rng.integers(4)]
            rows.append(solid(centre, size, form, u(-0.5, 0.5) * (u() < 0.3), holes=u() ** 4))
        return rows

    def _furniture(self) -> Rows:
        u, kind = self._rng.uniform, self._rng.uniform()
        if kind < 0.18:  # a table with things on it
            long, wide, tall = u(0.6, 2.4), u(0.5, 1.0), u(0.65, 1.1)
            rows = [solid((0, 0, tall), (long, wide, 0.05)), *self._legs(long, wide, tall, 0.05)]
            return rows + self._heap(long, wide, tall, u(0, 0.3), self._rng.integers(5))
        if kind < 0.38:  # a chair, perhaps with a coat on it
            wide, back, form = u(0.4, 0.65), u(0.3, 0.85), CUSHION if u() < 0.6 else BOX
            rows = [
                solid((0, 0, 0.46), (wide, wide, 0.1), form),
                solid((-wide / 2, 0, 0.5 + back / 2), (u(0.04, 0.2), wide, back), form, -u(0, 0.3)),
                *self._legs(*[wide * (u() < 0.5)] * 2, 0.45, 0.05),
            ]
            arms = [solid((0, y * wide, 0.66), (0.35, 0.06, 0.06)) for y in (-0.5, 0.5)]
            return rows + arms * int(u() < 0.5)
        if kind < 0.52:  # a cabinet, a box or a sofa
            size = (u(0.3, 2.2), u(0.3, 0.9), u(0.3, 2.2))
            rows = [solid((0, 0, size[2] / 2), size, CUSHION if u() < 0.2 and size[2] < 1 else BOX)]
            return rows + self._heap(size[0], size[1], size[2], 0, self._rng.integers(3))
        if kind < 0.62:  # shelves, or a pile
            long, tall = u(0.4, 2.5), u(0.8, 2.2)
            rows = [
                solid((0, 0, z), (long, 0.4, 0.04)) for z in np.arange(0.1, tall, 0.45).tolist()
            ]
            return rows + self._legs(long, 0.4, tall, 0.04) + self._heap(long, 0.2, 0, tall, 6)
        if kind < 0.72:  # a partition, a door or a board
            low, tall = u(0, 1) * (u() < 0.4), u(1.2, 2.8)
            long = u(0.4, 1.2) if u() < 0.5 else u(1, 5)
            rows = [solid((0, 0, (low + tall) / 2), (long, u(0.03, 0.2), tall - low))]
            return rows + self._legs(long, 0, tall, 0.04)
        if kind < 0.8:  # a pillar
            wide = u(0.1, 0.9)
            return [solid((0, 0, 2), (wide, wide, 4), POST if u() < 0.6 else BOX)]
        if kind < 0.92:  # a lamp, a tripod or a stand
            tall, spread = u(0.8, 2.0), u(0, 0.35)
            rows = [
                solid((s * spread * tall / 2, 0, tall / 2), (0.04, 0.05, tall), BOX, -s * spread)
                for s in (-1, 0, 1)
            ]
            return self._heap(0.1, 0.1, tall - 0.3, 0.1, self._rng.integers(1, 3)) + rows
        wide, tall = u(0.3, 1.1), u(0.4, 1.6)  # a plant
        leaves = solid((0, 0, 0.4 + tall / 2), (wide, wide, tall), BALL, depth=u(0.1, 0.8))
        return [leaves, solid((0, 0, 0.2), (0.35, 0.35, 0.4), POST)]

    def _frontage(self, long: float) -> Rows:
        """What lines a street, with the street on its -y side."""
        u, kind = self._rng.uniform, self._rng.uniform()
        if kind < 0.5:  # a house: piers, with windows and doors set back between them
            sill, bay = u(0.3, 1.2), u(1.2, 4)
            rows = [solid((0, 4 + u(0.1, 0.8), 3), (long, 8, 10), holes=0.7 * (u() < 0.25))]
            rows.append(solid((0, 0.2, 0), (long, 0.4, 2 * sill)))
            pier = (u(0.3, 0.7 * bay), u(0.4, 0.9), 10)
            return rows + [solid((x, 0.2, 3), pier) for x in np.arange(-long / 2, long / 2, bay)]
        if kind < 0.68:  # a hedge
            size = (long, u(0.6, 2.5), 2 * u(0.5, 2.4))
            return [solid((0, 0.5, 0), size, (0.6, 0.7, 0.6), depth=u(0.05, 0.5))]
        if kind < 0.88:  # a wall, or a fence with posts
            tall, bay, post = u(0.5, 2.2), u(1.5, 3), u(0.06, 0.5)
            rows = [solid((0, 0, 0), (long, u(0.03, 0.4), 2 * tall), holes=u() * (u() < 0.7))]
            places = np.arange(-long / 2, long / 2, bay)
            return rows + [solid((x, 0, 0), (post, post, 2 * tall + 0.4)) for x in places]
        return [solid((0, 3, 0), (long, 6, 2 * u(0.25, 0.9)), CUSHION, depth=u(0.3, 2))]  # weeds

    def _street_thing(self) -> Rows:
        u, kind = self._rng.uniform, self._rng.uniform()
        if kind < 0.06:  # bollards, with a chain or a rail
            tall, thick, bay = u(0.6, 1.4), u(0.06, 0.3), u(1, 3)
            rows = [solid((k * bay, 0, tall / 2), (thick, thick, tall), POST) for k in range(-2, 3)]
            return rows + [solid((0, 0, u(0.4, 1) * tall), (4 * bay, 0.05, 0.05))] * int(u() < 0.6)
        if kind < 0.12:  # a hoarding, a gate or a meter
            low, tall, wide = (
                u(0, 1) * (u() < 0.5),
                u(1.2, 2.3),
                u(0.35, 0.9) * (1 + 2 * (u() < 0.4)),
            )
            rows = [solid((0, 0, (low + tall) / 2), (wide, u(0.05, 0.4), tall - low))]
            return rows + self._legs(wide * (u() < 0.5), 0, tall, 0.07)
        if kind < 0.3:  # a pole, perhaps with a sign or a bin on it
            thick, tall = u(0.05, 0.3), u(0.7, 1.3) if u() < 0.3 else u(1.8, 6)
            rows = [solid((0, 0, tall / 2), (thick, thick, tall), POST)]
            sign = solid(
                (0.1, 0, u(0.5, 1) * min(tall, 3)), (u(0.03, 0.3), u(0.3, 0.8), u(0.3, 0.9))
            )
            return rows + [sign] * int(u() < 0.5)
        if kind < 0.45:  # a tree
            thick, crown, low = u(0.12, 0.8), u(1.5, 6), u(1.2, 3.5)
            return [
                solid((0, 0, 2), (thick, thick, 4.5), POST, u(-0.12, 0.12), depth=0.02),
                solid((0, 0, low + crown / 2), (crown, crown, crown), BALL, depth=u(0.3, 2)),
            ]
        if kind < 0.63:  # a bush
            wide, tall = u(0.5, 3.5), u(0.5, 2.5)
            size = (wide * u(1, 1.8), wide, 1.5 * tall)
            return [solid((0, 0, tall / 4), size, BALL, depth=u(0.08, 0.9))]
        if kind < 0.72:  # bicycles without riders
            count, seed = self._rng.integers(1, 9), int(self._rng.integers(1 << 30))
            bicycles = [placed(figures.bicycle(seed + k), 0, 0.6 * k) for k in range(count)]
            pole = solid((0, -0.2, 2), (0.12, 0.12, 4), POST)
            return np.concatenate(bicycles).tolist() + [pole] * int(u() < 0.4)
        if kind < 0.82:  # a bin, a cabinet, a skip or a shed
            size = (
                (u(0.4, 1.5), u(0.3, 1), u(0.6, 1.6))
                if u() < 0.7
                else (u(1.5, 6), u(1, 3), u(0.5, 3))
            )
            return [solid((0, 0, size[2] / 2), size, POST if u() < 0.2 else BOX)]
        return self._furniture()
