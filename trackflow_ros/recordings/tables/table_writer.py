"""CSV output: exact times, and text that no spreadsheet takes for a formula."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.arrays import SECOND, IntArray
from trackflow_ros.base.table import Table
from trackflow_ros.recordings.outputs import whole_file

# Text that starts so gets an apostrophe in front, which `read_table` takes off again.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_ROWS_AT_ONCE = 20_000

Bytes = NDArray[np.uint8]  # a row for each cell


class TableWriter:
    """Writes a header, then rows as they come. The column `t` holds stamps in nanoseconds."""

    def __init__(self, file: TextIO, names: Sequence[str], decimals: int | None = 3) -> None:
        self._file = file
        self._names = names
        self._decimals = decimals
        file.write(",".join(map(_text_cell, names)) + "\n")

    def write(self, *columns: NDArray[Any]) -> None:
        """Cells are laid out side by side as bytes, a column at a time; zero bytes are padding."""
        for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
            blocks = []
            for name, column in zip(self._names, columns, strict=True):
                cells = self._cells(name, np.asarray(column[start : start + _ROWS_AT_ONCE]))
                blocks += [cells, np.full((len(cells), 1), ord(","), dtype=np.uint8)]
            places = np.concatenate([block.T for block in blocks])  # much quicker than `hstack`
            places[-1] = ord("\n")
            self._file.write(places.T.tobytes().translate(None, b"\0").decode())

    def _cells(self, name: str, column: NDArray[Any]) -> Bytes:
        if name == "t":
            return _spelt(column, format_stamp)
        if column.dtype.kind not in "biuf":
            return _spelt(column, lambda value: _text_cell(str(value)))
        decimals = self._decimals if column.dtype.kind == "f" else 0
        known = column == column  # not NaN
        if not known.any():
            return np.zeros((len(column), 0), dtype=np.uint8)
        numbers = np.where(known, column, 0.0)
        if decimals is not None and np.abs(numbers).max() < 10.0 ** (15 - decimals):
            digits = _digits(np.rint(numbers * 10.0**decimals).astype(np.int64), decimals)
            return digits if known.all() else digits * known[:, None]
        return _spelt(column, lambda value: _number_cell(value, decimals))


def write_table(
    path: Path | str,
    columns: Mapping[str, NDArray[Any]],
    *,
    decimals: int | None = 3,
    overwrite: bool = False,
) -> None:
    """Write a CSV file, whole or not at all.

    Args:
        path: The file.
        columns: Equally long arrays, by name. `t` holds stamps in ns, and is written in s.
            NaN becomes an empty cell.
        decimals: Of other real numbers; None keeps every digit.
        overwrite: Replace the file if it exists.

    Raises:
        InputError: The file exists, and `overwrite` is not set.
        OSError: It cannot be written.
    """
    with (
        whole_file(Path(path), overwrite) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        TableWriter(file, list(columns), decimals).write(*columns.values())


def id_column(table: Table, ids: IntArray) -> NDArray[Any]:
    """`ids` as the table's source spelt them."""
    if not table.id_names:
        return ids
    return np.array([table.id_names.get(each, str(each)) for each in ids.tolist()], dtype=object)


def format_stamp(stamp: int) -> str:
    """Seconds, with as many decimals as it takes to be exact."""
    seconds, rest = divmod(abs(stamp), SECOND)
    return f"{'-' if stamp < 0 else ''}{seconds}.{f'{rest:09d}'.rstrip('0') or '0'}"


def _text_cell(text: str) -> str:
    if FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _number_cell(value: float, decimals: int | None) -> str:
    if math.isnan(value):
        return ""
    return f"{round(value, decimals) + 0.0:.{decimals}f}" if decimals else repr(value)


def _spelt(column: NDArray[Any], spell: Callable[[Any], str]) -> Bytes:
    """Spells each distinct value once."""
    # Neighbours are mostly equal, so only the first of each run is looked up.
    starts = np.flatnonzero(np.append(True, column[1:] != column[:-1]))
    values = column[starts].tolist()
    places = {value: place for place, value in enumerate(set(values))}
    texts = np.array([spell(value).encode() + b"\0" for value in places])
    cells = texts[np.fromiter(map(places.__getitem__, values), np.intp, len(values))]
    lengths = np.diff(starts, append=len(column))
    return cells.repeat(lengths).view(np.uint8).reshape(len(column), -1)


def _digits(numbers: IntArray, decimals: int) -> Bytes:
    """Whole numbers, with a point before their last `decimals` digits."""
    rest = np.abs(numbers)
    largest = int(rest.max())
    rest = rest.astype(np.min_scalar_type(largest))  # small types divide faster
    places = []
    for place in range(max(len(str(largest)), decimals + 1)):
        if decimals and place == decimals:
            places.append(np.full(len(rest), ord("."), np.uint8))
        higher = rest // 10
        digit = (rest - 10 * higher).astype(np.uint8) + ord("0")
        places.append(digit if place <= decimals else digit * (rest > 0))
        rest = higher
    if (negative := numbers < 0).any():
        places.append(negative * np.uint8(ord("-")))
    return np.array(places[::-1]).T
