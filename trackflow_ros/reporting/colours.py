"""One colour an id, the same in RViz, the pictures and the report."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray

# Neighbours differ most, since people who are in view together have ids close together.
PALETTE = (
    "#3d9bf5",
    "#ff8a2b",
    "#2fc46f",
    "#f2508b",
    "#e8c227",
    "#a477f7",
    "#1fc3cf",
    "#f0533f",
    "#9ccb3b",
    "#e06fe0",
    "#c9925e",
)
_RGB = np.array([list(bytes.fromhex(colour[1:])) for colour in PALETTE]) / 255


def colours_of(ids: IntArray, alpha: float | FloatArray = 1.0) -> FloatArray:
    """A row of red, green, blue and alpha for each id."""
    return np.column_stack([_RGB[(ids - 1) % len(_RGB)], np.broadcast_to(alpha, len(ids))])


def colour_of(number: int) -> str:
    return PALETTE[(number - 1) % len(PALETTE)]
