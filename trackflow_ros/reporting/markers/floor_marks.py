"""What is painted on the floor: what the scanners see, zones, and the flow field."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.detections import View
from trackflow_ros.reporting.markers.marker import (
    Kind,
    Marker,
    arrows,
    batch,
    raised,
    segments,
    text,
)

CLEAR = (0.45, 0.8, 0.65, 0.9)
EXPECTED = (1.0, 0.75, 0.2, 0.9)
OCCUPIED = (1.0, 0.36, 0.3, 0.9)
FLOW_COLOUR = np.array([0.5, 0.6, 0.75, 0.45])
MOST_FLOW_ARROWS = 2000
VIEW_COLOUR = (0.38, 0.56, 0.88, 0.22)
MOST_VIEW_RAYS = 1500  # of all scanners together


class PaintedZone(NamedTuple):
    name: str
    bounds: tuple[float, float, float, float]  # least x and y, greatest x and y
    inside: int
    expected: int  # not inside, but soon will be
    entries: int = 0
    exits: int = 0


class Flow(NamedTuple):
    """The usual velocities at places on a grid; a place may be listed once for each way."""

    places: FloatArray
    velocities: FloatArray
    cell_size: float


def view_markers(views: Sequence[View]) -> list[Marker]:
    """A fan of light from each scanner, so that its shadows show where people can hide."""
    stride = 1 + sum(len(view.ranges) for view in views) // MOST_VIEW_RAYS
    fans = [np.empty((0, 3, 2))]
    for view in views:
        ranges = view.ranges[::stride]
        edges = view.angle_min + view.angle_increment * stride * (np.arange(len(ranges) + 1) - 0.5)
        rays = np.column_stack([np.cos(edges), np.sin(edges)])
        wedges = np.stack([0 * rays[1:], rays[:-1], rays[1:]], axis=1)
        drawn = np.isfinite(ranges) & (ranges > 0)
        fans.append(wedges[drawn] * ranges[drawn, None, None] + view.origin)
    shapes = raised(np.concatenate(fans), -0.04)
    alpha = VIEW_COLOUR[3] / max(len(views), 1) ** 0.8  # the fans of a hall overlap
    return batch("views", Kind.TRIANGLE_LIST, shapes, np.array([*VIEW_COLOUR[:3], alpha]))


def zone_markers(zones: list[PaintedZone], label_height: float) -> list[Marker]:
    markers = []
    for name, (x0, y0, x1, y1), inside, expected, entries, exits in zones:
        colour = OCCUPIED if inside else EXPECTED if expected else CLEAR
        border = raised(np.array([[(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]]), 0.02)
        middle, size = ((x0 + x1) / 2, (y0 + y1) / 2, -0.02), (x1 - x0, y1 - y0, 0.01)
        words = f"{name}: {inside} inside\n{entries} in, {exits} out"
        markers += [
            Marker("zones", Kind.CUBE, middle, scale=size, colour=(*colour[:3], 0.14)),
            *batch("zones", Kind.LINE_LIST, segments(border), np.array(colour), 0.04),
            text("zones", words, (middle[0], y0 - label_height, 0.1), 0.6 * label_height, colour),
        ]
    return markers


def flow_markers(flow: Flow) -> list[Marker]:
    """Arrows whose length grows with speed, up to most of a cell."""
    speeds = np.hypot(*flow.velocities.T)
    rows = np.flatnonzero(speeds > 0)
    if not len(rows):
        return []
    rows = rows[:: 1 + len(rows) // MOST_FLOW_ARROWS]
    full_speed = np.maximum(speeds[rows], np.median(speeds[rows]))
    spans = 0.7 * flow.cell_size * flow.velocities[rows] / full_speed[:, None]
    # Each way keeps to its right, so that the two ways of a corridor do not cover each other.
    starts = flow.places[rows] - spans / 2 + 0.2 * spans[:, ::-1] * [1, -1]
    shapes = raised(arrows(starts, spans, 0.05 * flow.cell_size), 0.0)
    return batch("flow", Kind.TRIANGLE_LIST, shapes, FLOW_COLOUR)
