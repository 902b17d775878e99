"""Another tracker's fragments, as a table, through the associator."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from trackflow_ros.base.arrays import SECOND, IntArray, TextArray, no_tags
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.base.tracks import Status, Tracks, Trajectory
from trackflow_ros.pipeline import Settings
from trackflow_ros.recordings import table_detections
from trackflow_ros.stitching import Associator

MOST_CYCLES_A_PERIOD = 3  # with more, each fragment has a clock of its own
ROWS_TO_MEASURE_NOISE = 30


def stitch(
    fragments: Table,
    settings: Settings | None = None,
    progress: Callable[[int], object] = lambda rows: None,
) -> list[Trajectory]:
    """Join fragments into trajectories, whose `fragment_ids` number the sorted ids from 1.

    A fragment too short to stand alone, and linked to no other, is left out.
    """
    if fragments.ids is None:
        raise InputError("stitching needs an id for each row; use `trackflow link` without ids")
    settings = settings or Settings()
    numbers = np.unique(fragments.ids, return_inverse=True)[1] + 1
    table = _on_one_clock(replace(fragments, ids=numbers))
    noise = max(_noise_of(table), settings.associator.position_noise)
    associator = Associator(replace(settings.associator, position_noise=noise), settings.groups)
    trajectories = []
    for cycle in _cycles(table, _tags_by_number(fragments, numbers)):
        trajectories += associator.step(cycle)[1]
        progress(1)
    return trajectories + associator.flush()


def _by_fragment(table: Table) -> list[IntArray]:
    """Each fragment's rows, in time order."""
    assert table.ids is not None
    order = table.ids.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(table.ids[order])) + 1)


def _on_one_clock(table: Table) -> Table:
    """Where fragments report at moments of their own, interpolate them to common ones."""
    assert table.ids is not None
    fragments = _by_fragment(table)
    steps = np.concatenate([np.diff(table.stamps[rows]) for rows in fragments])
    cycles = np.diff(np.unique(table.stamps))
    if not len(steps) or np.median(steps) <= MOST_CYCLES_A_PERIOD * np.median(cycles):
        return table
    period, origin = int(np.median(steps)), table.stamps[0]
    parts = []
    for rows in fragments:
        times = (table.stamps[rows] - origin) / period
        ticks = np.unique(np.rint(times))
        # The first and last tick may lie just outside, so extend the ends along their slopes.
        points = np.pad(table.positions[rows], ((1, 1), (0, 0)), "reflect", reflect_type="odd")
        times = np.pad(times, 1, "reflect", reflect_type="odd")
        positions = np.column_stack([np.interp(ticks, times, axis) for axis in points.T])
        parts.append((ticks.astype(np.int64), positions, np.full(len(ticks), table.ids[rows[0]])))
    ticks, positions, ids = map(np.concatenate, zip(*parts, strict=True))
    order = ticks.argsort(kind="stable")
    return Table(origin + ticks[order] * period, positions[order], ids[order])


def _noise_of(table: Table) -> float:
    """The positions' error, from how far each lies off the line between its neighbours."""
    assert table.ids is not None
    order = table.ids.argsort(kind="stable")
    times, points = (table.stamps[order] - table.stamps[0]) / SECOND, table.positions[order]
    middle = np.flatnonzero(table.ids[order][:-2] == table.ids[order][2:]) + 1
    if len(middle) < ROWS_TO_MEASURE_NOISE:
        return 0.0
    share = ((times[middle] - times[middle - 1]) / (times[middle + 1] - times[middle - 1]))[:, None]
    errors = points[middle] - (1 - share) * points[middle - 1] - share * points[middle + 1]
    return float(1.48 * np.median(np.abs(errors) / np.sqrt(1 + share**2 + (1 - share) ** 2)))


def _tags_by_number(table: Table, numbers: IntArray) -> TextArray:
    """The first tag read on each fragment. Known from its start, it can decide all its links."""
    tags = no_tags(numbers.max(initial=0) + 1)
    if table.tags is not None:
        read = table.tags.nonzero()[0][::-1]
        tags[numbers[read]] = table.tags[read]
    return tags


def _cycles(table: Table, tags: TextArray) -> Iterator[Tracks]:
    """A fragment is listed from its first row to its last; where it has no row, as occluded."""
    assert table.ids is not None
    last = np.zeros(len(tags), dtype=np.int64)
    last[table.ids] = table.stamps
    stamps = [cycle.stamp for cycle in table_detections(table)]
    bounds = [*table.stamps.searchsorted(stamps).tolist(), len(table)]
    ids = table.ids[:0]
    for stamp, (start, stop) in zip(stamps, pairwise(bounds), strict=True):
        ids = np.union1d(ids[last[ids] >= stamp], table.ids[start:stop])
        seen = ids.searchsorted(table.ids[start:stop])
        states, statuses = np.zeros((len(ids), 4)), np.full(len(ids), Status.OCCLUDED.value)
        states[seen, :2], statuses[seen] = table.positions[start:stop], Status.SEEN.value
        unstated = np.zeros(len(ids))
        yield replace(
            Tracks.of(stamp, ids, states), statuses=statuses, confidences=unstated, tags=tags[ids]
        )
