"""People and wheeled things: where they go, and what a scan plane cuts of them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import ComplexArray, FloatArray, as_rows
from training.laser.furniture import Rows, anywhere
from training.laser.optics import Shapes
from training.laser.recordings import Outlines

_ELBOW_ROOM = 0.5  # m between centres


class Figure(NamedTuple):
    """Somebody or something over a clip: columns of `Shapes`, with a row for each sweep."""

    path: ComplexArray  # NaN while absent
    centres: ComplexArray
    halves: ComplexArray
    widths: FloatArray
    roughness: FloatArray
    reaches: FloatArray


def paths(
    rng: Generator,
    times: FloatArray,
    starts: ComplexArray,
    obstacles: cKDTree,
    standing: float,
    top_speed: float = 1.9,
) -> ComplexArray:
    """(times, walkers). They wander, stop, keep company and turn away from what is in the way."""
    count = len(starts)
    places, headings = starts.copy(), rng.uniform(0, 2 * np.pi, count)
    paces = rng.uniform(0.2, 1, count) * top_speed * (rng.random(count) > standing)
    walking, restless = (
        rng.random(count) < 0.75,
        rng.uniform(0, 0.3, count) * (rng.random(count) < 0.6),
    )
    leaders = np.arange(count)
    for one in np.flatnonzero(rng.random(count) < 0.3):
        if one:
            leaders[one] = leaders[one - 1]
            places[one] = places[one - 1] + anywhere(rng, 0.9, _ELBOW_ROOM)
    speeds, turning, result = (paces * walking)[leaders], np.zeros(count), []
    for step in np.diff(times, prepend=times[0]):
        walking ^= rng.random(count) < restless * step
        turning += -turning * min(step, 1) + 0.6 * np.sqrt(step) * rng.normal(size=count)
        headings = (headings + turning * step)[leaders]
        speeds += ((paces * walking)[leaders] - speeds) * min(step / 0.4, 1)
        ahead = places + speeds * step * np.exp(1j * headings)
        apart = ahead[:, None] - ahead + np.eye(count)
        gaps = np.abs(apart) + 1e-6
        ahead += (apart / gaps * np.maximum(_ELBOW_ROOM - gaps, 0)).sum(axis=1) / 2
        room = obstacles.query(as_rows(np.concatenate((ahead, places))), distance_upper_bound=0.25)[
            0
        ]
        blocked = room[:count] < room[count:]
        headings += blocked * rng.uniform(0.5, 1.5)
        result.append(places := np.where(blocked, places, ahead))
    return np.array(result)


def _velocities(times: FloatArray, path: ComplexArray) -> ComplexArray:
    return np.gradient(path, times) if len(times) > 1 else 0 * path


def facing(rng: Generator, times: FloatArray, path: ComplexArray) -> ComplexArray:
    """The direction of travel, kept while standing."""
    velocities = _velocities(times, path)
    moving = np.abs(velocities) > 0.1
    directions = np.append(velocities / (np.abs(velocities) + 1e-9), anywhere(rng, 1, 1))
    return directions[np.maximum.accumulate(np.where(moving, np.arange(len(times)), -1))]


def person(
    rng: Generator,
    times: FloatArray,
    path: ComplexArray,
    height: str,
    ideal: bool,
    dark: float = 0.25,
) -> Figure:
    """Cut at the "ankle", "shin", "thigh" or "torso". An `ideal` one is smooth and round.

    `dark` is the chance of cloth that this scanner hardly sees.
    """
    plain = ideal or rng.random() < 0.15
    speeds, ahead = np.abs(_velocities(times, path)), facing(rng, times, path)
    cycle = rng.uniform(0, 7) + np.cumsum(
        np.diff(times, prepend=times[0]) * (rng.uniform(3, 5) + 1.5 * speeds)
    )
    swing = np.sin(cycle) * np.minimum(speeds, 1.5)
    sway = sum(
        anywhere(rng, 0.015) * np.sin(rng.uniform(0.5, 3) * times + rng.uniform(0, 7))
        for _ in range(2)
    )
    path = path + sway * (rng.random() < 0.6 and not ideal)
    still = np.zeros(len(times))
    if height == "torso":
        across = rng.uniform(0.14, 0.26)
        deep = across if plain and rng.random() < 0.6 else across * rng.uniform(0.5, 0.85)
        parts = [(still, deep, across)]
        if not plain and rng.random() < 0.4:  # at the hips the thighs begin to part
            parts = [
                (side * (0.07 * swing + 0.45j * across), deep, 0.55 * across) for side in (1, -1)
            ]
        if rng.random() < (0.3 if plain else 0.75):
            arm, out = rng.uniform(0.025, 0.06), across + rng.uniform(0, 0.11)
            parts += [
                (
                    side * (rng.uniform(0.03, 0.26) * swing + out * 1j),
                    arm * rng.uniform(1, 1.6),
                    arm,
                )
                for side in (1, -1)
            ]
        if not plain and rng.random() < 0.4:  # a rucksack
            parts.append(
                (
                    still - deep - rng.uniform(0.04, 0.16),
                    rng.uniform(0.07, 0.14),
                    rng.uniform(0.12, 0.18),
                )
            )
    elif not plain and rng.random() < 0.06:  # a skirt or a long coat
        parts = [(0.03 * swing, rng.uniform(0.11, 0.2), rng.uniform(0.15, 0.24))]
    else:
        radius = rng.uniform(
            *{"ankle": (0.03, 0.055), "shin": (0.045, 0.085), "thigh": (0.068, 0.125)}[height]
        )
        stride = rng.uniform(
            *{"ankle": (0.17, 0.3), "shin": (0.1, 0.28), "thigh": (0.06, 0.16)}[height]
        )
        stance = max(rng.uniform(0.06, 0.19), 0.8 * radius)
        half = stance + (rng.uniform(0.06, 0.12) - stance) * np.minimum(speeds, 1)
        rest = rng.normal(0, 0.05) * (not plain) * np.maximum(1 - speeds, 0)
        deep = radius * (1 if plain else rng.uniform(0.9, 1.35))
        parts = [(side * (stride * swing + rest + half * 1j), deep, radius) for side in (1, -1)]
    if not plain and height in ("thigh", "torso") and rng.random() < 0.25:  # a bag
        parts.append(
            (still + anywhere(rng, 0.38, 0.22), rng.uniform(0.06, 0.2), rng.uniform(0.04, 0.1))
        )
    offsets, deeps, acrosses = (np.array(column) for column in zip(*parts, strict=True))
    shape = (len(times), len(parts))
    reaches = np.full(shape, 500.0)
    if not plain and rng.random() < dark:  # edges drop out, and at times a whole leg
        reaches = np.exp(
            rng.uniform(1.2, 3) + 0.3 * rng.normal(size=shape) + 0.7 * rng.normal(size=shape[1])
        )
        if height == "ankle":  # the plane cuts the shoe of a foot that swings
            lifted = np.outer(np.cos(cycle) * np.minimum(speeds, 1), (1, -1))[:, : shape[1]] > 0.2
            reaches[lifted] *= rng.uniform(0.1, 1)
    flutter = (
        0
        if plain
        else rng.uniform(0, 0.1) * np.minimum(speeds, 1)[:, None] * rng.normal(size=shape)
    )
    return Figure(
        path,
        path[:, None] + offsets.T * ahead[:, None],
        deeps * ahead[:, None] * np.exp(flutter),
        np.broadcast_to(acrosses, shape),
        np.full(shape, 0 if plain else rng.uniform(0.001, 0.018 if height == "torso" else 0.012)),
        reaches,
    )


def real_legs(
    rng: Generator, times: FloatArray, path: ComplexArray, origins: ComplexArray, outlines: Outlines
) -> Figure:
    """Recorded legs, turned to face a scanner at `origins`. The recording pauses when they do.

    Without them, the networks could tell people from things by which returns are simulated.
    """
    moving = np.abs(_velocities(times, path)) > 0.15
    rows = (rng.integers(len(outlines.centres)) + np.cumsum(moving)) % len(outlines.centres)
    together = np.flatnonzero(outlines.together)
    rows = np.where(moving, rows, together[together.searchsorted(rows) % len(together)])
    away = (rng.uniform(0.9, 1.15) * np.exp(1j * np.angle(path - origins)))[:, None]
    centres, halves = outlines.centres[rows], outlines.halves[rows]
    if rng.random() < 0.5:
        centres, halves = centres.conj(), halves.conj()
    flat = np.zeros(centres.shape)
    return Figure(path, path[:, None] + centres * away, halves * away, flat, flat, flat + 1e4)


def wheeled(rows: Rows, path: ComplexArray, ahead: ComplexArray) -> Figure:
    """A rigid thing that is carried along `path`."""
    body = Shapes.of(rows)
    rest = (
        np.broadcast_to(each, (len(path), len(body)))
        for each in (body.widths, body.roughness, body.reaches)
    )
    return Figure(
        path, path[:, None] + body.centres * ahead[:, None], body.halves * ahead[:, None], *rest
    )
