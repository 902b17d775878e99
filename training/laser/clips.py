"""Short seeded clips with truth for each beam, as the front end's background sees them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    as_rows,
    nanoseconds,
)
from trackflow_ros.base.notices import Notices
from trackflow_ros.configuration import load_settings
from trackflow_ros.detection.background.fixed_or_moving import ScannerBackground
from trackflow_ros.detection.background.occupancy import Look
from trackflow_ros.detection.inputs.sweep import Fan, Sweep
from trackflow_ros.detection.plane import Motion
from trackflow_ros.frames import Pose
from training.laser import furniture, recordings, walkers
from training.laser.furniture import anywhere
from training.laser.optics import STILL, Optics, Shapes
from training.laser.walkers import Figure

UNKNOWN, UNPLACED, RECORDED = (
    -2,
    -3,
    -4,
)  # owners: anything; someone, centre unknown; most likely nobody
SETTINGS = {shape: load_settings(shape).detector for shape in ("people", "objects", "vehicles")}
# How often each kind of clip is drawn.
KINDS = {
    "room": 0.29,
    "crowd": 0.07,
    "square": 0.18,
    "garden": 0.11,
    "drive": 0.18,
    "frozen": 0.12,
    "walk": 0.05,
}


class Frame(NamedTuple):
    look: Look
    owners: IntArray  # of each beam: a row of `centres`, or one of the constants
    centres: ComplexArray  # in the scan plane
    wanted: BoolArray  # which of those the detector should report


class _Stage(NamedTuple):
    """Everything but those who move in it."""

    optics: Optics
    times: FloatArray
    poses: list[Motion]
    reported: list[Motion]  # the poses by odometry
    things: Shapes
    real: FloatArray | None = None  # (times, beams)
    owner: int = STILL  # of the real returns


def clip(seed: int, shape: str, duration: float, theme: str = "") -> list[Frame]:
    """About `duration` seconds for the detector of `shape`.

    A `theme` gives a room with something that is otherwise rare: "carts", "sunlight" (many stray
    returns) or "glare" (a few, each some beams wide).
    """
    rng = np.random.default_rng(seed)
    kind = rng.choice(list(KINDS), p=list(KINDS.values()))
    if shape == "vehicles" or (shape == "objects" and kind in ("walk", "crowd")):
        kind = "room" if rng.random() < 0.7 else "garden"
    kind = "room" if theme else kind
    if kind == "walk":
        return _real_walk(rng, duration)
    ideal = kind in ("room", "crowd") and rng.random() < (0.6 if kind == "crowd" or theme else 0.25)
    scale = 3.0 if shape == "vehicles" else 1.0
    if kind in ("drive", "frozen"):
        stage = _real_stage(rng, duration, frozen=kind == "frozen")
    else:
        stage = _drawn_stage(rng, duration, kind, ideal, scale)
    figures, wanted = _cast_of(rng, stage, kind, ideal, shape, scale, theme == "carts")
    ranges, owners = _filmed(rng, stage, figures, kind, ideal, theme)
    centres = np.array([figure.path for figure in figures]).reshape(-1, len(stage.times)).T
    looks = _looks(stage.optics.fan, stage.optics.reach, stage.times, ranges, stage.reported, shape)
    return [
        Frame(look, owners[k], stage.poses[k].inverse().apply(centres[k]), wanted[:, k])
        for k, look in looks
    ]


def _looks(
    fan: Fan, reach: float, times: FloatArray, ranges: FloatArray, poses: list[Motion], shape: str
) -> list[tuple[int, Look]]:
    """Without the rare sweep that the background has turned, whose beams the truth does not fit."""
    sweeps = [
        Sweep(nanoseconds(time), fan, each, reach) for time, each in zip(times, ranges, strict=True)
    ]
    placed = [
        Pose(
            (at.shift.real, at.shift.imag, 0.0),
            (0.0, 0.0, np.sin(at.turn / 2), np.cos(at.turn / 2)),
        )
        for at in poses
    ]
    background, looks = ScannerBackground(sweeps[0], placed[0], Notices("")), []
    for k, (sweep, pose) in enumerate(zip(sweeps, placed, strict=True)):
        look = background.look(sweep, pose, pose, SETTINGS[shape])
        if look is not None and not (
            np.abs(look.sweep.returns()).sum() and _turned(look.sweep, sweep)
        ):
            looks.append((k, look))
    return looks


def _turned(seen: Sweep, sent: Sweep) -> bool:
    return bool(((seen.ranges != sent.ranges) & ~np.isnan(seen.ranges)).any())


def _outlines(things: Shapes) -> ComplexArray:
    counts = np.minimum(np.abs(things.halves) / 0.1, 300).astype(int) + 2
    along = np.concatenate([np.linspace(-1, 1, count) for count in counts])
    return things.centres.repeat(counts) + along * things.halves.repeat(counts)


def _drawn_stage(rng: Generator, duration: float, kind: str, ideal: bool, scale: float) -> _Stage:
    step = np.radians(
        rng.choice(
            [0.17, 0.25, 0.33, 0.4, 0.5, 0.7, 1.0], p=[0.05, 0.2, 0.2, 0.2, 0.17, 0.05, 0.13]
        )
    )
    span = np.radians(rng.choice([90, 180, 240, 270, 360], p=[0.1, 0.3, 0.15, 0.15, 0.3]))
    count = round(span / step)
    fan = Fan(-span / 2, span / count, count)
    reach = scale * rng.choice(
        [5.6, 8, 12, 30],
        p=[0.5, 0.2, 0.2, 0.1] if kind in ("garden", "square") else [0.2, 0.1, 0.2, 0.5],
    )
    rate = rng.choice([5, 7.5, 10, 15], p=[0.12, 0.2, 0.58, 0.1])
    times = np.arange(max(round(duration * rate), 2)) / rate
    count = int(rng.integers(5) if kind in ("crowd", "square") else 50 * rng.random() ** 1.5)
    rows = (furniture.garden if kind == "garden" else furniture.room)(rng, count)
    if kind == "crowd":
        rows += furniture.box(0, 40, 30, (0, 500))
        rows = [row for row in rows if abs(row[0]) > 7 or abs(row[1]) < 0.5]
    for _ in range(rng.integers(3)):
        rows += furniture.placed(furniture.post(rng), anywhere(rng, 5, 0.7), 1)
    if kind == "square":  # a wide hall or a paved place, most of it out of reach
        rows = [row for row in rows if abs(row[1]) < 0.3 or abs(row[0]) > 3 or rng.random() < 0.5]
    things = Shapes.of(rows + furniture.disc(1e3, 0.1, (0, 1)))
    things = replace(
        things,
        centres=scale * things.centres,
        halves=scale * things.halves,
        widths=scale * things.widths,
        reaches=np.maximum(scale * things.reaches, 500 * ideal),
    )
    poses = reported = [Motion()] * len(times)
    if rng.random() < {"room": 0.4, "crowd": 0.15, "square": 0.75, "garden": 0.8}[kind]:
        obstacles = cKDTree(as_rows(_outlines(things)))
        path = walkers.paths(rng, times, np.zeros(1, complex), obstacles, 0.0, 1.8 * scale**1.7)[
            :, 0
        ]
        turns = np.unwrap(np.angle(walkers.facing(rng, times, path)))
        spin = rng.normal(0, 0.7) * (rng.random() < 0.2)
        for k in range(1, len(turns)):
            turns[k] = turns[k - 1] + np.clip(turns[k] - turns[k - 1], -1 / rate, 1 / rate)
        poses = list(map(Motion, path, turns + spin * times))
        if rng.random() < (0.3 if kind == "garden" else 0.8):
            slip, drift = 1 + rng.normal(0, 0.03), rng.normal(0, 0.01)
            reported = [
                Motion(slip * at.shift, at.turn + drift * time)
                for at, time in zip(poses, times, strict=True)
            ]
    return _Stage(Optics(fan, reach, rng, ideal), times, poses, reported, things)


def _real_stage(rng: Generator, duration: float, frozen: bool) -> _Stage:
    """A stretch of a real drive or, if `frozen`, one scan of it as the room of a fixed scanner."""
    sources = recordings.DRIVES + recordings.EMPTY_DRIVES
    source = sources[rng.choice(6, p=[0.15, 0.2, 0.2, 0.15, 0.15, 0.15])]
    real, empty = recordings.read(*source), source in recordings.EMPTY_DRIVES
    first = rng.integers(len(real.times) - 3)
    rows = np.arange(
        first, max(real.times.searchsorted(real.times[first] + 1.3 * duration), first + 2)
    )
    times, poses = real.times[rows] - real.times[first], [real.poses[row] for row in rows]
    optics = Optics(real.fan, real.reach, rng)
    if frozen:
        times = np.arange(max(round(10 * duration), 2)) / 10
        rows, poses = np.full(len(times), first), [Motion()] * len(times)
    ranges = real.ranges[rows] * rng.uniform(0.85, 1.2) ** frozen
    if frozen:  # edges flicker
        flicker = rng.random(ranges.shape) < rng.uniform(0, 0.3) * (
            rng.random(real.fan.count) < 0.3
        )
        ranges = np.where(flicker, np.roll(ranges, rng.choice([-1, 1]), axis=1), ranges)
        if rng.random() < 0.4:  # and whole patches of what is far and dark
            patches = np.cumsum(rng.random(real.fan.count) < 0.15)
            chances = rng.random(patches[-1] + 1) * (rng.random(patches[-1] + 1) < 0.4)
            lost = (rng.random((len(times), len(chances))) < chances)[:, patches]
            ranges[lost & (ranges > rng.uniform(3, 8))] = np.inf
    ranges = ranges + optics.noise * rng.uniform(0.5 * frozen, 1) * rng.normal(size=ranges.shape)
    if rng.random() < 0.5:
        ranges[ranges > rng.uniform(5, 20)] = np.inf
    if rng.random() < 0.5:  # mirrored
        turn = 2 * real.fan.start + real.fan.span - real.fan.step
        ranges, poses = (
            ranges[:, ::-1],
            [Motion(at.shift.conjugate(), -at.turn - turn) for at in poses],
        )
    optics.jitter = 0.0
    reported = poses if rng.random() < (0.6 if empty else 0.85) else [Motion()] * len(times)
    things = [
        row
        for _ in range(rng.integers(4))
        for row in furniture.placed(
            furniture.junk(rng), poses[0].shift + anywhere(rng, 6, 1.5), anywhere(rng, 1, 1)
        )
    ]
    things += furniture.disc(1e3, 0.1, (0, 1))
    return _Stage(
        optics, times, poses, reported, Shapes.of(things), ranges, STILL if empty else RECORDED
    )


def _open_places(
    rng: Generator, stage: _Stage, count: int, scale: float
) -> tuple[ComplexArray, cKDTree]:
    """Places in view with nothing on them, and all that is in the way."""
    fan, places, obstacles = stage.optics.fan, [], [_outlines(stage.things)]
    obstacles.append(np.array([pose.shift for pose in stage.poses]))
    for k in rng.integers(len(stage.times), size=3):
        behind = None if stage.real is None else stage.real[k]
        ranges = stage.optics.cast(stage.things, stage.poses[k], behind).ranges
        obstacles.append(stage.poses[k].apply(np.minimum(ranges, 1e3) * fan.directions))
        depths = np.minimum(
            ranges, min(stage.optics.reach, scale * rng.choice([6, 10, 22], p=[0.4, 0.4, 0.2]))
        )
        beams = rng.choice(fan.count, 3 * count + 3, p=depths**1.5 / (depths**1.5).sum())
        places.append(
            stage.poses[k].apply(
                depths[beams] * rng.uniform(0.02, 1, len(beams)) ** 0.7 * fan.directions[beams]
            )
        )
    tree, places = (
        cKDTree(as_rows(np.concatenate(obstacles))),
        rng.permutation(np.concatenate(places)),
    )
    clear = (tree.query(as_rows(places))[0] > 0.3 * scale**1.5) & (
        np.abs(places - stage.poses[0].shift) > 0.5
    )
    return places[clear][:count], tree


def _cast_of(
    rng: Generator, stage: _Stage, kind: str, ideal: bool, shape: str, scale: float, carts: bool
) -> tuple[list[Figure], BoolArray]:
    """Who and what moves on the stage; and whether, at each time, it should be reported."""
    times, figures, wanted = stage.times, [], []
    count = (
        rng.integers(10, 45) if kind == "crowd" else rng.integers(1, 4 if kind == "garden" else 10)
    )
    count = 1 + count // 4 if carts else count
    starts, obstacles = _open_places(rng, stage, count, scale)
    if not len(starts):
        return [], np.zeros((0, len(times)), dtype=bool)
    standing = 0.15 if kind == "crowd" else 0.35 if shape == "people" else 0.1
    routes = walkers.paths(rng, times, starts, obstacles, standing, 1.9 * scale**1.9)
    if stage.poses[0] != stage.poses[-1] and rng.random() < (0.8 if kind == "garden" else 0.25):
        lead = scale * (
            rng.uniform(0.7, 3) + rng.uniform(0, 0.5) * np.sin(rng.uniform(0.3, 1) * times)
        )
        aside = rng.normal(0, 0.3)
        led = np.array(
            [
                at.shift + gap * np.exp(1j * (at.turn + aside))
                for at, gap in zip(stage.poses, lead, strict=True)
            ]
        )
        if np.abs(np.diff(led) / np.diff(times)).max() < 2.5 * scale**2:
            routes[:, 0] = led
    height = rng.choice(["ankle", "shin", "thigh", "torso"], p=[0.17, 0.43, 0.18, 0.22])
    dark = rng.choice([0.2, 0.9], p=[0.8, 0.2]) * (not ideal)  # some scanners are weak
    if kind == "square" and rng.random() < 0.5:  # such as the low ones of wheelchairs
        height, dark = "ankle", 0.9
    if carts:
        height, dark = "shin", 0.0
    for path in routes.T:
        ahead, finish = walkers.facing(rng, times, path), furniture.surface(rng)
        present = np.ones(len(times), dtype=bool)
        if rng.random() < 0.2:
            present &= (times > rng.uniform(0, times[-1])) ^ (rng.random() < 0.3)
        human = rng.random() < {"people": 0.985, "objects": 0.4, "vehicles": 0}[shape]
        new = []
        if human:
            if height in ("ankle", "shin") and not ideal and rng.random() < 0.3 * (1 - dark):
                origins = np.array([pose.shift for pose in stage.poses])
                new.append(walkers.real_legs(rng, times, path, origins, recordings.legs()))
            else:
                new.append(walkers.person(rng, times, path, height, ideal, dark))
            # With a cart ahead, or a case behind. Its owner must show, or it would look like one.
            laden = 0.0 if dark > 0.5 or height == "torso" else 0.4 if ideal else 0.13
            if rng.random() < laden * (0.15 if kind == "crowd" else 1) + 0.5 * carts:
                length, side = rng.uniform(0.5, 1.2), rng.choice([1, -1], p=[0.8, 0.2])
                body = (
                    furniture.box(0, length, rng.uniform(0.3, 0.65), finish)
                    if rng.random() < 0.9
                    else furniture.chair(rng)
                )
                new.append(
                    walkers.wheeled(
                        body, path + side * ahead * (length / 2 + rng.uniform(0.25, 0.75)), ahead
                    )
                )
        elif shape == "vehicles":
            length = rng.uniform(3.5, 5) if rng.random() < 0.8 else rng.uniform(5, 16)
            new.append(
                walkers.wheeled(
                    furniture.box(0, length, rng.uniform(1.6, 2.5), (finish[0], 8 * finish[1])),
                    path,
                    ahead,
                )
            )
        else:
            # Among people, only a large robot can be told from a torso and its luggage.
            size = np.exp(rng.uniform(np.log(0.9 if shape == "people" else 0.25), np.log(1.6)))
            body = furniture.box(0, size, size * rng.uniform(0.4, 1), finish)
            if shape == "objects" and rng.random() < 0.4:
                body = (
                    furniture.disc(0, size / 3, finish)
                    if rng.random() < 0.5
                    else furniture.junk(rng)[:1]
                )
            new.append(walkers.wheeled(body, path, ahead))
        has_moved = np.maximum.accumulate(np.abs(path - path[0]) > 0.1 * scale) | ~present[0]
        for number, figure in enumerate(new):
            figures.append(figure._replace(centres=np.where(present[:, None], figure.centres, 1e4)))
            wanted.append(
                np.full(len(times), human and not number) if shape == "people" else has_moved
            )
    return figures, np.array(wanted)


def _filmed(
    rng: Generator, stage: _Stage, figures: list[Figure], kind: str, ideal: bool, theme: str
) -> tuple[FloatArray, IntArray]:
    things, fan = stage.things, stage.optics.fan
    columns = [np.concatenate(each, axis=1) for each in list(zip(*figures, strict=True))[1:]]
    owners = np.repeat(np.arange(len(figures)), [figure.centres.shape[1] for figure in figures])
    # The scan plane slips on and off things as the robot rocks, and leaves stir.
    moves = stage.poses[0] != stage.poses[-1]
    marginal = rng.random(len(things)) < (not ideal) * rng.uniform(0, 0.15 if moves else 0.02)
    beats, phases = rng.uniform(0.5, 6, len(things)), rng.uniform(0, 7, len(things))
    faint = (rng.random(len(things)) < 0.3) & (np.abs(things.centres) > 6) & (rng.random() < 0.3)
    wind = (things.roughness >= 0.03) * rng.uniform(0, 0.04 if kind == "garden" else 0.005)
    speckle = rng.uniform(0, 0.4) ** 2 * (rng.random() < (0.8 if kind == "garden" else 0.08))
    sector = (np.arange(fan.count) - rng.integers(fan.count)) % fan.count < fan.count * rng.choice(
        [0.1, 0.3, 1]
    )
    if sector.mean() < 0.2:
        speckle *= 4
    run, nearest, farthest = rng.uniform(1, 4), rng.uniform(0.1, 3), rng.uniform(3, 7)
    if theme in ("sunlight", "glare"):
        sector = (np.arange(fan.count) - rng.integers(fan.count)) % fan.count * fan.step < 1.0
        speckle, run = rng.uniform(0.03, 0.4), rng.choice([1, 1.5])
        nearest, farthest = rng.uniform(0.05, 0.6), rng.uniform(0.8, 3)
    if theme == "glare":
        run = max(rng.uniform(0.01, 0.04) / fan.step, 1.0)
        speckle, farthest = rng.uniform(0.03, 0.25), rng.uniform(0.8, 2)
    # On uneven ground the scan plane dips into it.
    strikes = np.sin(rng.uniform(0.5, 3) * stage.times + rng.uniform(0, 7)) * (
        kind == "garden" and moves and rng.random() < 0.5
    )
    slope, extent = rng.normal(0, 0.8), rng.uniform(0.3, 3)
    filmed = []
    for k, time in enumerate(stage.times):
        gone = marginal & (np.sin(beats * time + phases) > 0)
        gone |= faint & (7 * rng.random(len(things)) < phases)
        stirred = things.centres + wind * np.exp(1j * (phases + beats * time)) + 1e4 * gone
        shapes = replace(things, centres=stirred)
        if figures:
            shapes = shapes.joined(Shapes(*(column[k] for column in columns), owners))
        if (strike := strikes[k]) > 0:
            ground = np.exp(1j * slope) * (
                stage.optics.reach * (1 - 0.6 * strike) + np.array([-1j, 1j]) * extent
            )
            lawn = furniture.outline(stage.poses[k].apply(ground), (0.04, 8 * stage.optics.reach))
            shapes = shapes.joined(Shapes.of(lawn))
        ranges, hit = stage.optics.cast(
            shapes, stage.poses[k], None if stage.real is None else stage.real[k]
        )
        if stage.real is not None:
            hit[ranges == stage.real[k]] = stage.owner
        if speckle:  # grass, rain and sunlight
            runs = np.cumsum(rng.random(fan.count) < 1 / run)
            stray = rng.uniform(nearest, farthest, runs[-1] + 1)[runs] + rng.normal(
                0, 0.02, fan.count
            )
            shown = (
                (rng.random(runs[-1] + 1) < speckle)[runs]
                & sector
                & (stray < ranges)
                & (stray > 0.05)
            )
            ranges[shown], hit[shown] = stray[shown], STILL
        filmed.append((ranges, hit))
    ranges, hit = map(np.array, zip(*filmed, strict=True))
    for beam in rng.integers(fan.count, size=3 * (theme == "sunlight")):  # a beam that sticks
        stuck = slice(rng.integers(len(ranges)), None), beam
        ranges[stuck], hit[stuck] = np.minimum(ranges[stuck], rng.uniform(0.3, 6)), STILL
    return ranges, hit


def _real_walk(rng: Generator, duration: float) -> list[Frame]:
    """Real legs before a fixed scanner, from any moment on."""
    source = recordings.WALKS[rng.choice(5, p=[0.25, 0.25, 0.3, 0.1, 0.1])]
    real, (people, things) = recordings.read(*source), recordings.passers_by(*source)
    first = rng.integers(len(real.times) - 3)
    rows = np.arange(first, max(real.times.searchsorted(real.times[first] + duration), first + 2))
    order = slice(None, None, rng.choice([1, -1]))
    ranges = real.ranges[rows, order] * rng.uniform(0.85, 1.15)
    ranges += rng.uniform(0, 0.01) * rng.normal(size=ranges.shape)
    owners = np.select([people[rows, order], things[rows, order]], [UNPLACED, STILL], UNKNOWN)
    looks = _looks(
        real.fan, 1.15 * real.reach, real.times[rows], ranges, [Motion()] * len(rows), "people"
    )
    return [
        Frame(look, owners[k], np.zeros(0, complex), np.zeros(0, dtype=bool)) for k, look in looks
    ]
