"""A table of positions as the cycles of one sensor."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import Objects
from trackflow_ros.base.table import Table

_MOST_EMPTY_CYCLES = 200  # in a row; by then every track has ended


def table_detections(
    table: Table, frame: str = "map", sensor: str = "table"
) -> Iterator[Detections]:
    """One `Detections` for each time in the table. A row without a position only marks a cycle.

    A cycle in which nothing was detected has no row. Where the table has a steady rate, such
    cycles are put back, so that a hidden track goes on through them.
    """
    for stamp, rows in table_cycles(table):
        tags = None if table.tags is None else table.tags[rows]
        yield Detections.at(stamp, table.positions[rows], frame=frame, sensor=sensor, tags=tags)


def table_objects(table: Table, frame: str = "map") -> Iterator[Objects]:
    """The cycles of `table_detections` as a detector's messages, with all it says of its boxes."""
    extents = table.extents
    sizes, heights = (None, None) if extents is None else (extents[:, :2], extents[:, 2])
    columns = {
        "sizes": sizes,
        "confidences": table.scores,
        "tags": table.tags,
        "classes": table.classes,
        "yaws": table.yaws,
        "heights": heights,
    }
    points = np.pad(table.positions, ((0, 0), (0, 1)))
    for stamp, rows in table_cycles(table):
        given: dict[str, Any] = {
            name: column[rows] for name, column in columns.items() if column is not None
        }
        yield Objects(stamp, frame, points[rows], **given)


def table_cycles(table: Table) -> Iterator[tuple[int, IntArray]]:
    """Each cycle's stamp, and its rows that have a position."""
    stamps, starts = np.unique(table.stamps, return_index=True)
    period = _steady_period(stamps)
    located = np.isfinite(table.positions.sum(axis=1))
    previous = None
    for stamp, (start, end) in zip(stamps.tolist(), pairwise([*starts, len(table)]), strict=True):
        if period and previous is not None:
            steps = round((stamp - previous) / period)
            for step in range(1, min(steps, _MOST_EMPTY_CYCLES)):
                yield previous + (stamp - previous) * step // steps, starts[:0]
        yield stamp, start + np.flatnonzero(located[start:end])
        previous = stamp


def _steady_period(stamps: IntArray) -> float | None:
    """The usual step, if nine steps in ten are near a whole multiple of it."""
    steps = np.diff(stamps)
    if not len(steps):
        return None
    period = float(np.median(steps))
    multiples = steps / period
    on_the_beat = np.abs(multiples - np.maximum(multiples.round(), 1)) < 0.2
    return period if on_the_beat.mean() >= 0.9 else None
