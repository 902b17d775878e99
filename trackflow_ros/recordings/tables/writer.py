"""CSV output: exact times, and text that no spreadsheet takes for a formula."""

import re
from collections.abc import Mapping, Sequence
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


class TableWriter:
    """Writes a header, then rows as they come. The column `t` holds stamps in nanoseconds."""

    def __init__(self, file: TextIO, names: Sequence[str], decimals: int | None = 3) -> None:
        self._file = file
        self._names = names
        self._decimals = decimals
        file.write(",".join(map(_text_cell, names)) + "\n")

    def write(self, *columns: NDArray[Any]) -> None:
        for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
            parts = [
                self._prepared(name, np.asarray(column[start : start + _ROWS_AT_ONCE]))
                for name, column in zip(self._names, columns, strict=True)
            ]
            pattern = ",".join(pattern for pattern, _ in parts) + "\n"
            rows = zip(*(values for _, values in parts), strict=True)
            self._file.write("".join([pattern % row for row in rows]))

    def _prepared(self, name: str, column: NDArray[Any]) -> tuple[str, list[Any]]:
        """A % pattern, and the values to put in it."""
        if name == "t":
            stamps, rows = np.unique(column, return_inverse=True)
            texts = np.array([format_stamp(stamp) for stamp in stamps.tolist()], dtype=object)
            return "%s", texts[rows].tolist()
        if column.dtype.kind in "biu":
            return "%d", column.tolist()
        if column.dtype.kind != "f":
            values = column.tolist()
            cells = {value: _text_cell(str(value)) for value in set(values)}
            return "%s", [cells[value] for value in values]
        pattern = "%r"
        if self._decimals is not None:
            pattern = f"%.{self._decimals}f"
            column = column.round(self._decimals) + 0.0  # the sum turns -0.0 into 0.0
        if not np.isnan(column).any():
            return pattern, column.tolist()
        return "%s", ["" if np.isnan(value) else pattern % value for value in column.tolist()]


def write_table(
    path: Path | str,
    columns: Mapping[str, NDArray[Any]],
    *,
    decimals: int | None = 3,
    overwrite: bool = False,
) -> None:
    """Write a CSV file, whole or not at all. `decimals=None` keeps every digit."""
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
