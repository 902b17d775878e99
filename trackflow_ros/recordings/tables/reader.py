"""The one way in for tables: from text or a bag, checked, and in one order."""

import logging
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import BoolArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.recordings.bags.bag import open_bag
from trackflow_ros.recordings.bags.files import is_bag
from trackflow_ros.recordings.tables.from_bag import table_from_bag
from trackflow_ros.recordings.tables.from_text import table_from_text
from trackflow_ros.recordings.tables.writer import format_stamp, id_column

log = logging.getLogger(__name__)


def read_table(
    path: Path | str,
    *,
    need_ids: bool = False,
    allow_gaps: bool = False,
    allow_degrees: bool = False,
    allow_empty: bool = False,
    allow_repeats: bool = False,
    topic: str | None = None,
) -> Table:
    """Read a text table, or a bag's topic: `topic`, or `BAG:/topic`, or several as `/a,/b`.

    Rows come sorted by time, then id (if needed), then position, whatever order the source had.

    - `need_ids`: refuse a source without ids, or with one id in two places at once.
    - `allow_gaps`: an empty position becomes NaN.
    - `allow_degrees`: latitude and longitude give a `GeographicTable`.
    - `allow_empty`: a header without rows is a table too.
    - `allow_repeats`: an id may have several positions at one time.
    """
    path = Path(path)
    if not path.exists() and ":/" in str(path):
        bag_path, _, names = str(path).partition(":/")
        path, topic = Path(bag_path), f"/{names}"
    lines = None
    if is_bag(path):
        with open_bag(path) as bag:
            table = table_from_bag(bag, topic.split(",") if topic else (), need_ids)
    elif topic:
        raise InputError(f"{path} is a table, so it has no topic {topic}")
    else:
        table, lines = table_from_text(path, need_ids, allow_gaps, allow_degrees)
    if not len(table) and not allow_empty:
        raise InputError(f"{path} has no rows of data")
    keys = [table.ids] if need_ids and table.ids is not None else []
    order = np.lexsort((*table.positions.T[::-1], *keys, table.stamps))
    table = _rows(table, order)
    if need_ids and not allow_repeats:
        return _without_repeats(table, path, None if lines is None else np.array(lines)[order])
    return table


def _rows(table: Table, rows: IntArray | BoolArray) -> Table:
    values = {each.name: getattr(table, each.name) for each in fields(table)}
    chosen: dict[str, Any] = {
        name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)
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
