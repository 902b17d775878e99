"""Rooms, gardens and what stands in them, drawn at random. Each thing is rows for `Shapes.of`."""

import cmath
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from training.laser.optics import STILL

Rows = list[tuple]


def anywhere(rng: Generator, farthest: float, nearest: float = 0.0) -> complex:
    return cmath.rect(rng.uniform(nearest, farthest), rng.uniform(0, 2 * np.pi))


def surface(rng: Generator) -> tuple[float, float]:
    """Roughness and reach: most things are smooth and bright."""
    roughness = rng.uniform(0.002, 0.015) * (rng.random() < 0.3)
    return roughness, rng.uniform(2, 25) if rng.random() < 0.25 else 500


def disc(centre: complex, radius: float, finish: tuple[float, float]) -> Rows:
    return [(centre, radius, radius, *finish, STILL)]


def outline(corners: np.ndarray, finish: tuple[float, float]) -> Rows:
    return [((a + b) / 2, (b - a) / 2, 0, *finish, STILL) for a, b in pairwise(corners)]


def box(centre: complex, length: float, width: float, finish: tuple[float, float]) -> Rows:
    signs = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]) / 2
    return outline(centre + signs.real * length + 1j * signs.imag * width, finish)


def placed(rows: Rows, place: complex, turn: complex) -> Rows:
    return [(place + turn * centre, turn * half, *rest) for centre, half, *rest in rows]


def _on_legs(rng: Generator, length: float, width: float, thickest: float) -> Rows:
    radius, finish = rng.uniform(0.008, thickest), surface(rng)
    corners = [(x * length + y * width * 1j) / 2 for x in (1, -1) for y in (1, -1)]
    if rng.random() < 0.3:
        return [
            row for at in corners for row in box(at, 2 * radius, rng.uniform(2, 3) * radius, finish)
        ]
    return [row for at in corners for row in disc(at, radius, finish)]


def chair(rng: Generator) -> Rows:
    size, kind = rng.uniform(0.33, 0.55), rng.random()
    if kind < 0.15:  # a swivel chair's column
        return disc(0, rng.uniform(0.02, 0.045), surface(rng))
    if kind < 0.3:  # cut at its seat or back
        return [
            (0, size / 2, rng.uniform(0.02, 0.25), *surface(rng), STILL),
            *_on_legs(rng, size, size, 0.02),
        ]
    return _on_legs(rng, size, size * rng.uniform(0.85, 1.15), 0.028)


def table(rng: Generator) -> Rows:
    length, width, seat = rng.uniform(0.6, 1.8), rng.uniform(0.5, 1.0), chair(rng)
    rows = _on_legs(rng, length, width, 0.04)
    if rng.random() < 0.3:
        rows = disc(0, rng.uniform(0.03, 0.08), surface(rng))
    for _ in range(rng.integers(7)):
        rows += placed(seat, anywhere(rng, 0.9, 0.4), anywhere(rng, 1, 1))
    return rows


def plant(rng: Generator) -> Rows:
    spread, leaves = rng.uniform(0.1, 0.7), rng.integers(4, 30)
    return [
        (
            anywhere(rng, spread),
            anywhere(rng, 0.07, 0.01),
            rng.uniform(0.003, 0.03),
            0.03,
            rng.uniform(4, 40),
            STILL,
        )
        for _ in range(leaves)
    ]


def junk(rng: Generator) -> Rows:
    """Bags, panels, frames and the corners of things, close together."""
    rows: Rows = []
    for _ in range(rng.integers(1, 6)):
        size, kind = np.exp(rng.uniform(np.log(0.02), np.log(0.3))), rng.random()
        if kind < 0.35:
            piece = [(0, size, 0, *surface(rng), STILL)]
        elif kind < 0.7:
            piece = box(0, 2 * size, size * rng.uniform(0.3, 2), surface(rng))
        else:
            piece = [
                (0, size, size * rng.uniform(0.2, 1), rng.uniform(0, 0.02), surface(rng)[1], STILL)
            ]
        rows += placed(piece, anywhere(rng, 0.7), anywhere(rng, 1, 1))
    return rows


def row_of(rng: Generator) -> Rows:
    """Railings, benches and stacked chairs."""
    one = chair(rng) if rng.random() < 0.4 else disc(0, rng.uniform(0.008, 0.04), surface(rng))
    pitch = rng.uniform(0.1, 0.8)
    return [row for place in range(rng.integers(2, 8)) for row in placed(one, place * pitch, 1)]


def post(rng: Generator) -> Rows:
    size = np.exp(rng.uniform(np.log(0.02), np.log(0.45)))
    return (
        disc(0, size, surface(rng))
        if rng.random() < 0.7
        else box(0, 2 * size, 2 * size, surface(rng))
    )


def cabinet(rng: Generator) -> Rows:
    return box(0, rng.uniform(0.2, 2), rng.uniform(0.15, 0.8), surface(rng))


def wall(rng: Generator, start: complex, end: complex) -> Rows:
    """With doorways, recesses and pilasters."""
    rows: Rows = []
    length, done = abs(end - start), 0.0
    while done < length:
        piece = min(rng.exponential(2.5) + 0.05, length - done + 0.01)
        depth = rng.uniform(-0.4, 0.4) * (rng.random() < 0.4) + 1e-3
        if rng.random() > 0.15:
            corners = done + np.array([0, depth * 1j, piece + depth * 1j, piece])
            rows += outline(corners, surface(rng))
        done += piece
    return placed(rows, start, (end - start) / length)


def room(rng: Generator, things: int) -> Rows:
    """Around the origin; a corridor or a hall."""
    east, west = np.exp(rng.uniform(np.log(1.5), np.log(22), 2))
    north, south = np.exp(rng.uniform(np.log(0.7), np.log(14), 2))
    corners = [
        complex(east, north),
        complex(-west, north),
        complex(-west, -south),
        complex(east, -south),
    ]
    rows: Rows = []
    for start, end in zip(corners, np.roll(corners, -1), strict=True):
        rows += wall(rng, start, end)
        if rng.random() < 0.5:
            rows += outline(np.array([start, end]) * rng.uniform(1.3, 2.5), surface(rng))
    kinds = (chair, table, plant, junk, row_of, post, cabinet)
    for kind in rng.choice(len(kinds), things, p=(0.17, 0.22, 0.05, 0.23, 0.05, 0.13, 0.15)):
        place = complex(
            rng.uniform(-min(west, 10), min(east, 10)), rng.uniform(-min(south, 10), min(north, 10))
        )
        if rng.random() < 0.4:  # things gather along walls
            place = complex(
                place.real, (north if rng.random() < 0.5 else -south) + rng.normal(0, 0.3)
            )
        if abs(place) > 0.9:
            rows += placed(kinds[kind](rng), place, anywhere(rng, 1, 1))
    return placed(rows, 0, anywhere(rng, 1, 1))


def garden(rng: Generator, things: int) -> Rows:
    """Open ground with tufts, bushes, trunks and the odd wall."""
    rows = disc(30, 0.1, (0, 500))
    for kind in rng.choice(4, things, p=(0.4, 0.35, 0.2, 0.05)):
        rows += placed(
            (plant, post, junk, cabinet)[kind](rng), anywhere(rng, 12, 1.5), anywhere(rng, 1, 1)
        )
    return rows
