"""Numbers as any locale writes them. The marks are worked out from the whole table."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.recordings.tables.sheet import Sheet

MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-"))

# 1,234 and 1.234: either a fraction or a thousand.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")


class Numbers:
    """Reads the numeric columns of one sheet."""

    def __init__(self, sheet: Sheet, roles: Iterable[str]) -> None:
        self._sheet = sheet
        self._decimal_marks: set[str] = set()
        self._thousands_marks: set[str] = set()
        columns = [sheet.cells[role] for role in roles if role in sheet.cells]
        self._has_commas = any("," in "".join(column) for column in columns)
        if self._has_commas:
            for cell in set().union(*columns):
                self._learn_marks(cell)
        else:
            self._decimal_marks.add(".")
        if not self._decimal_marks and sheet.separator == ";":
            self._decimal_marks.add(",")

    def floats(self, role: str, units: Mapping[str, float]) -> FloatArray:
        """The column in SI units, NaN where a value is missing."""
        column = self._sheet.columns[role]
        if column.unit and column.unit not in units:
            raise self._sheet.header_error(
                f"column {column.name} is in {column.unit!r}; convert it to {next(iter(units))}"
            )
        values = self._plain_floats(role)
        if values is None:
            values = np.array([self._float(role, row) for row in range(len(self._sheet.lines))])
        if np.isinf(values).any():
            raise self._sheet.error(role, int(np.isinf(values).argmax()), "is not a finite number")
        return values * units.get(column.unit, 1.0)

    def respelt(self, role: str, row: int) -> str:
        """The cell as Python writes numbers, if it is one."""
        cell = self._sheet.cells[role][row]
        if either := _EITHER.fullmatch(cell):
            mark = either[1]
            if (mark in self._decimal_marks) == (mark in self._thousands_marks):
                raise self._sheet.error(
                    role,
                    row,
                    f"could be {cell.replace(mark, '')} or {cell.replace(',', '.')}; "
                    "write all numbers with a decimal point and no thousands mark",
                )
            return cell.replace(mark, "." if mark in self._decimal_marks else "")
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        return cell.replace(",", ".")

    def _learn_marks(self, cell: str) -> None:
        if _EITHER.fullmatch(cell):
            return
        if grouped := _GROUPED.fullmatch(cell):
            self._thousands_marks.add(grouped[1])
            self._decimal_marks.update(grouped[2] or "")
        elif fraction := _FRACTION.fullmatch(cell):
            self._decimal_marks.add(fraction[1])

    def _plain_floats(self, role: str) -> FloatArray | None:
        try:
            return None if self._has_commas else np.array(self._sheet.cells[role], dtype=float)
        except ValueError:
            return None

    def _float(self, role: str, row: int) -> float:
        if self._sheet.cells[role][row].casefold() in MISSING:
            return np.nan
        text = self.respelt(role, row)
        try:
            return float(text)
        except ValueError:
            raise self._sheet.error(role, row, "is not a number; mend or remove the line") from None
