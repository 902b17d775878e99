"""From recorded tracks to the evenly spaced samples that a flow field learns from."""

from collections.abc import Iterable, Iterator

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table

Walk = tuple[IntArray, FloatArray]  # stamps, and states (x, y, vx, vy)

STANDING = 0.2  # m/s; anything slower has no heading worth learning
_LONGEST_STEP = 3.0  # s between rows; the way across a longer gap is unknown
VELOCITY_SPAN = 0.4  # s to each side, which evens out sway and noise
_MOST_SAMPLES_A_STEP = 100


def walks_in(table: Table) -> Iterator[Walk]:
    """The stamps and states of each id's unbroken stretches, with velocities from the positions."""
    if table.ids is None:
        raise InputError("a flow field is learned from tracks, and this table has no ids")
    order = np.lexsort((table.stamps, table.ids))
    steps = np.diff(table.stamps[order]) / SECOND
    breaks = np.flatnonzero((np.diff(table.ids[order]) != 0) | (steps > _LONGEST_STEP)) + 1
    for rows in np.split(order, breaks):
        stamps, first = np.unique(table.stamps[rows], return_index=True)
        if len(stamps) < 2:
            continue
        times, positions = (stamps - stamps[0]) / SECOND, table.positions[rows[first]]
        before = np.maximum(times - VELOCITY_SPAN, 0)
        after = np.minimum(times + VELOCITY_SPAN, times[-1])
        moved = _interpolated(after, times, positions) - _interpolated(before, times, positions)
        yield stamps, np.hstack([positions, moved / (after - before)[:, None]])


def fitting_cell_size(walks: Iterable[Walk]) -> float:
    """About 0.4 s of travel at the usual speed, in whole half metres."""
    speeds = np.concatenate([[], *(np.hypot(*states[:, 2:].T) for _, states in walks)])
    moving = speeds[speeds > STANDING]
    return max(1, round(0.4 * float(np.median(moving)) / 0.5)) * 0.5 if len(moving) else 0.5


def samples_along(
    stamps: IntArray, states: FloatArray, spacing: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """States at most `spacing` apart, each with its curvature and the length it stands for.

    Counting by distance makes the field independent of the sensor's rate, and keeps someone who
    loiters from outweighing all who pass.
    """
    seconds = np.diff(stamps) / SECOND
    speeds = np.hypot(states[:, 2], states[:, 3])
    moving = np.isfinite(states).all(axis=1) & (speeds > STANDING)
    steps = np.flatnonzero(moving[:-1] & moving[1:] & (seconds > 0) & (seconds <= _LONGEST_STEP))
    before, after = states[steps], states[steps + 1]
    lengths = seconds[steps] * (speeds[steps] + speeds[steps + 1]) / 2
    turns = np.angle((after[:, 2] + 1j * after[:, 3]) * (before[:, 2] - 1j * before[:, 3]))

    counts = np.minimum(np.ceil(lengths / spacing), _MOST_SAMPLES_A_STEP).astype(np.int64)
    owners = np.repeat(np.arange(len(steps)), counts)
    within = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    fractions = (within + 0.5) / counts[owners]
    between = before[owners] + fractions[:, None] * (after - before)[owners]
    return between, (turns / lengths)[owners], np.minimum(lengths / counts, spacing)[owners]


def _interpolated(wanted: FloatArray, times: FloatArray, positions: FloatArray) -> FloatArray:
    return np.stack([np.interp(wanted, times, axis) for axis in positions.T], axis=1)
