"""Ids, groups and tags, which may be numbers or text."""

import re
from collections.abc import Sequence

import numpy as np

from trackflow_ros.base.arrays import IntArray, TextArray
from trackflow_ros.recordings.tables.numbers import MISSING
from trackflow_ros.recordings.tables.table_writer import FORMULA

# 12, also as a spreadsheet or NumPy writes it: 12.0, 12,0, 1.2e+01. Not 007, which is a name.
_WHOLE = re.compile(r"[+-]?(?:0|[1-9]\d{0,17})(?:[.,]0*)?|\d(?:[.,]\d+)?[eE]\+0?\d")


def read_ids(cells: Sequence[str]) -> tuple[IntArray, dict[int, str]]:
    """Whole numbers stay as they are. If any id is text, all are numbered from 1 and named."""
    labels = {cell: _label(cell) for cell in set(cells)}
    if all(isinstance(label, int) for label in labels.values()):
        return np.array([labels[cell] for cell in cells], dtype=np.int64), {}
    names = dict(enumerate(sorted(set(map(str, labels.values())), key=_natural_order), 1))
    numbers = {name: number for number, name in names.items()}
    return np.array([numbers[str(labels[cell])] for cell in cells], dtype=np.int64), names


def read_groups(cells: Sequence[str]) -> IntArray:
    """Group numbers; 0 where the cell is empty, 0 or -1."""
    alone = {cell for cell in set(cells) if cell.casefold() in MISSING or _label(cell) in (0, -1)}
    grouped = np.array([cell not in alone for cell in cells], dtype=bool)
    groups = np.zeros(len(cells), dtype=np.int64)
    groups[grouped] = read_ids([cell for cell in cells if cell not in alone])[0]
    return groups


def read_tags(cells: Sequence[str]) -> TextArray:
    tags = {cell: "" if cell.casefold() in MISSING else str(_label(cell)) for cell in set(cells)}
    return np.array([tags[cell] for cell in cells], dtype=object)


def _label(cell: str) -> int | str:
    if cell.startswith("'") and FORMULA.match(cell):
        cell = cell[1:]
    if not _WHOLE.fullmatch(cell):
        return cell
    if "e" not in cell.lower():
        return int(re.split("[.,]", cell)[0])
    number = float(cell.replace(",", "."))
    return int(number) if number.is_integer() else cell


def _natural_order(name: str) -> tuple[list[str], str]:
    """Sorts p2 before p10."""
    return [part.zfill(24) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name
