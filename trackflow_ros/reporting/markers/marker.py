"""A visualization_msgs/Marker without ROS, and the list markers that batch many shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from trackflow_ros.base.arrays import FloatArray

WHITE = (1.0, 1.0, 1.0, 1.0)


class Kind(IntEnum):
    """The values of `Marker.type`."""

    CUBE = 1
    CYLINDER = 3
    LINE_LIST = 5
    SPHERE_LIST = 7
    TEXT = 9
    TRIANGLE_LIST = 11


class Action(IntEnum):
    ADD = 0
    DELETE = 2


@dataclass(eq=False)
class Marker:
    """Frame and stamp are those of the tracks drawn."""

    namespace: str
    kind: Kind = Kind.CUBE
    position: Sequence[float] = (0.0, 0.0, 0.0)
    yaw: float = 0.0
    scale: Sequence[float] = (1.0, 1.0, 1.0)
    colour: Sequence[float] = WHITE
    points: FloatArray = field(default_factory=lambda: np.empty((0, 3)))
    colours: FloatArray = field(default_factory=lambda: np.empty((0, 4)))  # one a point
    text: str = ""
    id: int = 0
    action: Action = Action.ADD
    lifetime: float = 0.0  # s; 0 is for ever


def raised(points: FloatArray, height: float | FloatArray) -> FloatArray:
    """Points of the ground plane, lifted to `height`."""
    heights = np.broadcast_to(height, points.shape[:-1])
    return np.concatenate([points, heights[..., None]], axis=-1)


def batch(
    namespace: str, kind: Kind, shapes: FloatArray, colours: FloatArray, size: float = 1.0
) -> list[Marker]:
    """One list marker of (n, k, 3) `shapes` in (n, 4) `colours`; none if there is no shape."""
    if not shapes.size:
        return []
    is_line = kind == Kind.LINE_LIST
    marker = Marker(
        namespace,
        kind,
        scale=(size, 0.0, 0.0) if is_line else (size, size, size),
        # RViz blends a line's own colours only if the marker as a whole is translucent.
        colour=(1.0, 1.0, 1.0, 0.99) if is_line else WHITE,
        points=shapes.reshape(-1, 3),
        colours=np.repeat(np.broadcast_to(colours, (len(shapes), 4)), shapes.shape[1], axis=0),
    )
    return [marker]


def segments(lines: FloatArray) -> FloatArray:
    """(n, k, d) lines as the pairs of points that a LINE_LIST takes."""
    return np.repeat(lines, 2, axis=1)[:, 1:-1]


def arrows(starts: FloatArray, spans: FloatArray, width: float | FloatArray) -> FloatArray:
    """Flat arrows of three triangles each, as (n, 9, 2). No span may be zero."""
    lengths = np.hypot(*spans.T)[:, None]
    ahead = spans / lengths
    half_width = np.minimum(np.reshape(width, (-1, 1)), lengths / 5) / 2
    left = ahead[:, ::-1] * [-1, 1] * half_width
    tips = starts + spans
    necks = tips - 6 * half_width * ahead
    shaft = [starts - left, necks - left, necks + left, starts - left, necks + left, starts + left]
    return np.stack([*shaft, necks - 3 * left, tips, necks + 3 * left], axis=1)


def text(
    namespace: str, words: str, position: Sequence[float], height: float, colour: Sequence[float]
) -> Marker:
    # RViz 2 takes scale.x as the width of a space, and its own default is far too wide.
    scale = (height / 3, 0.0, height)
    return Marker(namespace, Kind.TEXT, position, scale=scale, colour=colour, text=words)
