"""The one way in for tables: from text or a bag, checked, and in one order."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import BoolArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.recordings.bags.bag import open_bag
from trackflow_ros.recordings.bags.files import is_bag, split_topics
from trackflow_ros.recordings.tables.from_bag import table_from_bag
from trackflow_ros.recordings.tables.from_text import Fixes, table_from_text
from trackflow_ros.recordings.tables.table_writer import format_stamp, id_column

log = logging.getLogger(__name__)


def read_table(
    path: Path | str,
    *,
    need_ids: bool = False,
    allow_gaps: bool = False,
    allow_empty: bool = False,
    topic: str | None = None,
    with_boxes: bool = False,
) -> Table:
    """Read a text table, or a bag's topic.

    Args:
        path: A file or a bag. `BAG:/topic` names a topic too.
        need_ids: Refuse a source without ids, or with one id in two places at once.
        allow_gaps: An empty position becomes NaN.
        allow_empty: A header without rows is a table too.
        topic: The bag's topic, or several as "/a,/b". Not needed if only one fits.
        with_boxes: Also read a text table's class, score, yaw, length, width and height.

    Returns:
        Rows in ns and m, sorted by time, then id (if needed), then position.

    Raises:
        InputError: The source is malformed or could mean two things.
        OSError: It cannot be read.
    """
    path, topics = split_topics(Path(path))
    topics += topic.split(",") if topic else []
    table, lines = _read_sorted(path, topics, need_ids, allow_gaps, with_boxes=with_boxes)
    if not len(table) and not allow_empty:
        raise InputError(f"{path} has no rows of data")
    return _without_repeats(table, path, lines) if need_ids else table


def read_fixes(path: Path | str, *, need_ids: bool = True) -> Fixes:
    """As `read_table`, but also with latitude and longitude, and a noise column.

    With `need_ids`, an id may have several positions at one time, or an empty one.
    """
    path, topics = split_topics(Path(path))
    table, _ = _read_sorted(path, topics, need_ids, allow_gaps=need_ids, as_fixes=True)
    if not len(table):
        raise InputError(f"{path} has no rows of data")
    return Fixes(**vars(table))


def _read_sorted(
    path: Path,
    topics: list[str],
    need_ids: bool,
    allow_gaps: bool,
    as_fixes: bool = False,
    with_boxes: bool = False,
) -> tuple[Table, IntArray | None]:
    """The table, and each row's line if it came from text."""
    lines = None
    if is_bag(path):
        with open_bag(path) as bag:
            table = table_from_bag(bag, topics, need_ids)
    elif topics:
        raise InputError(f"{path} is a table, so it has no topic {topics[0]}")
    else:
        table, lines = table_from_text(path, need_ids, allow_gaps, as_fixes, with_boxes)
    keys = [table.ids] if need_ids and table.ids is not None else []
    order = np.lexsort((*table.positions.T[::-1], *keys, table.stamps))
    return _rows(table, order), None if lines is None else np.array(lines)[order]


def _rows(table: Table, rows: IntArray | BoolArray) -> Table:
    chosen: dict[str, Any] = {
        name: value[rows] for name, value in vars(table).items() if isinstance(value, np.ndarray)
    }
    return replace(table, **chosen)


def _without_repeats(table: Table, path: Path, lines: IntArray | None) -> Table:
    """Drop repeated rows, and refuse an id that a text table puts in two places."""
    assert table.ids is not None
    repeats = (np.diff(table.stamps) == 0) & (np.diff(table.ids) == 0)
    if not repeats.any():
        return table
    conflicts = repeats & (np.abs(np.diff(table.positions, axis=0)) > 0).any(axis=1)
    # A bag cannot be mended in an editor, so there the first position counts.
    if conflicts.any() and lines is not None:
        row = int(conflicts.argmax())
        first, second = sorted(lines[row : row + 2])
        raise InputError(
            f"{path}, lines {first} and {second}: id {id_column(table, table.ids)[row]} is in two "
            f"places at t = {format_stamp(int(table.stamps[row]))}; remove one row, or give the "
            "times more decimals"
        )
    log.warning("%s: %d rows repeat an id and a time, and are left out", path, repeats.sum())
    return _rows(table, np.concatenate([[True], ~repeats]))
