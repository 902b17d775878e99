"""Small ray-cast scenes for the detector's tests. Places are complex numbers, x + iy."""

import math
from dataclasses import dataclass, field

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.detection import Detector, DetectorSettings
from trackflow_ros.frames import TransformHistory
from trackflow_ros.pipeline import Pipeline

START = 1_700_000_000 * SECOND


def box(centre, length, width, heading=0.0):
    """The four sides of a rectangle."""
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
    corners = centre + (corners.real * length + 1j * corners.imag * width) * np.exp(1j * heading)
    return list(zip(corners, np.roll(corners, -1), strict=True))


def legs(place, heading=0.0, swing=0.0):
    turn = np.exp(1j * heading)
    return [(place + side * (swing + 0.1j) * turn, 0.06) for side in (1, -1)]


@dataclass
class Walker:
    """Walks straight from one (time, place) to the next; absent before and after."""

    route: list
    torso: bool = False

    def place(self, time):
        times, places = zip(*self.route, strict=True)
        return complex(np.interp(time, times, places))

    def discs(self, time):
        if not self.route[0][0] <= time <= self.route[-1][0]:
            return []
        if self.torso:
            return [(self.place(time), 0.2)]
        velocity = (self.place(time + 0.01) - self.place(time - 0.01)) / 0.02
        swing = 0.2 * min(abs(velocity), 1.3) * math.sin(5.5 * time)
        return legs(self.place(time), np.angle(velocity), swing)


@dataclass
class Room:
    """`extra` gives more (walls, discs) at a time; `drive` the scanner's (place, heading)."""

    walkers: list = field(default_factory=list)
    walls: list = field(default_factory=lambda: box(3, 14, 10) + box(-2 + 3j, 1, 2))
    extra: object = lambda time: ([], [])
    drive: object = lambda time: (0j, 0.0)
    beams: int = 720
    reach: float = 12.0
    sweep_time: float = 0.0
    noise: float = 0.01

    def scans(self, duration, rate=10):
        rng = np.random.default_rng(0)
        return [self._scan(step / rate, rng) for step in range(round(duration * rate))]

    def odometry(self, duration, rate=50):
        times = np.arange(round((duration + 0.2) * rate)) / rate
        return [mount(*self.drive(time), parent="odom", time=time) for time in times]

    def _scan(self, time, rng):
        step = math.tau / self.beams
        share = np.arange(self.beams) / self.beams
        (place, heading), (end, end_heading) = self.drive(time), self.drive(time + self.sweep_time)
        origins = place + share * (end - place)
        rays = np.exp(1j * (heading + share * (end_heading - heading + math.tau) - math.pi))
        walls, discs = self.extra(time)
        ranges = np.full(self.beams, np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            for ends in [*self.walls, *walls]:
                a, b = ((end - origins) / rays for end in ends)
                hit = a.real - a.imag * (b.real - a.real) / (b.imag - a.imag)
                ranges = np.fmin(ranges, np.where((a.imag * b.imag <= 0) & (hit > 0), hit, np.inf))
            for centre, radius in [*discs, *(d for w in self.walkers for d in w.discs(time))]:
                local = (centre - origins) / rays
                hit = local.real - np.sqrt(radius**2 - local.imag**2)
                ranges = np.fmin(ranges, np.where(hit > 0, hit, np.inf))
        ranges += rng.normal(0, self.noise, self.beams)
        ranges[ranges > self.reach] = np.inf
        increment = self.sweep_time / self.beams
        return Scan(stamp_at(time), "laser", -math.pi, step, increment, 0.05, self.reach, ranges)


def stamp_at(time):
    return START + round(time * 1000) * 1_000_000


def seconds(stamp):
    return (stamp - START) / SECOND


def mount(place=0j, heading=0.0, parent="map", time=None, child="laser"):
    """A level transform; without a `time`, a static one."""
    rotation = (0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2))
    translation = (float(place.real), float(place.imag), 0.3)
    return Transform(stamp_at(time or 0), parent, child, translation, rotation, time is None)


def in_order(readings, transforms, delay=0.0):
    """Both kinds of message as they arrive, with the transforms `delay` seconds late."""
    late = round(delay * SECOND)
    return sorted(
        [*transforms, *readings], key=lambda each: each.stamp + late * isinstance(each, Transform)
    )


def detector_for(frame=None, transforms=(), **settings):
    history = TransformHistory()
    for transform in transforms:
        history.add(transform)
    return Detector(DetectorSettings(**settings), history, "/scan", frame), history


def detect(messages, frame=None, **settings):
    """All detections of the readings among `messages`, and the detector."""
    detector, history = detector_for(frame, **settings)
    found = []
    for message in messages:
        if isinstance(message, Transform):
            history.add(message)
            found += detector.poll()
        else:
            found += detector.push(message)
    return found + detector.flush(), detector


def sure(detections):
    """The places of the detections that are more likely real than not."""
    return detections.positions[detections.confidences > 0.5] @ [1, 1j]


def track(messages, settings=None):
    """The final path of each id, as (times, places); and the ids that were published live."""
    pipeline = Pipeline(settings)
    outputs = [
        pipeline.add_transform(each)
        if isinstance(each, Transform)
        else pipeline.add_reading("/scan", each)
        for each in messages
    ]
    outputs.append(pipeline.finish())
    pieces = {}
    for piece in (piece for output in outputs for piece in output.trajectories):
        pieces.setdefault(piece.id, []).append(piece)
    paths = [
        (
            seconds(np.concatenate([piece.stamps for piece in path])),
            np.concatenate([piece.states[:, :2] for piece in path]) @ [1, 1j],
        )
        for path in pieces.values()
    ]
    return paths, {int(id) for out in outputs for tracks in out.tracks for id in tracks.ids}


def error(path, walker):
    """The mean distance of a path from the walker."""
    return np.mean([abs(place - walker.place(time)) for time, place in zip(*path, strict=True)])


def assert_follows(found, walker, within=0.15, share=0.9):
    """While the walker is there, nearly every message has them and nobody else."""
    there = [d for d in found if walker.route[0][0] <= seconds(d.stamp) <= walker.route[-1][0]]
    errors = [np.abs(sure(each) - walker.place(seconds(each.stamp))) for each in there]
    assert np.mean([len(each) == 1 and each[0] < within for each in errors]) >= share
