"""A text table cut into cells: finds the header and the separator, and skips what is not data."""

import csv
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.text import read_text
from trackflow_ros.recordings.tables.header import Column, plain, recognise, unit_of

log = logging.getLogger(__name__)

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 100  # lines
_UNIT_AFTER_SPACE = re.compile(r" +(?=[(\[])")
_SPACE_IN_DATE = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:)")


@dataclass(frozen=True)
class Sheet:
    """The recognised columns of a table, as text, by role."""

    path: Path
    separator: str
    header_line: int
    header: list[str]
    columns: dict[str, Column]
    cells: dict[str, list[str]]
    lines: list[int]  # of each row, from 1

    def error(self, role: str, row: int, problem: str) -> InputError:
        cell = self.cells[role][row]
        shown = repr(cell[:40]) if cell else "the empty cell"
        return InputError(
            f"{self.path}, line {self.lines[row]}, column {self.columns[role].name}: "
            f"{shown} {problem}"
        )

    def header_error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.header_line}: {problem}")


def read_sheet(path: Path, wanted: Iterable[str], optional: Iterable[str] = ()) -> Sheet:
    """The columns that play the `wanted` roles. A time and a position column are sure to be in.

    An `optional` role that several columns could play goes to the one of its name, or the first.
    """
    lines = read_text(path).split("\n")
    start, separator, header = _find_header(path, lines)
    found = recognise(header)
    columns = {role: _only(path, start + 1, role, found[role]) for role in wanted if role in found}
    for role in found.keys() & optional:
        columns[role] = next((c for c in found[role] if plain(c.name) == role), found[role][0])
    sheet = Sheet(path, separator, start + 1, header, columns, {role: [] for role in columns}, [])
    rows = _data_rows(sheet, lines[start + 1 :])
    stores = [(column.place, sheet.cells[role].append) for role, column in columns.items()]
    for line, row in rows:
        if not sheet.lines and _take_units(sheet, row):
            continue
        sheet.lines.append(line)
        for place, store in stores:
            store(row[place].strip())
    return sheet


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (_SPACE_IN_DATE.sub("T", line.replace("\t", " ").strip()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The first line that names a time and a position, with its separator and its names."""
    nearest: tuple[int, int, list[str]] = (0, 0, [])
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        line = line.lstrip("#%")[:20_000]
        for separator in _SEPARATORS:
            names = next(_reader([_UNIT_AFTER_SPACE.sub("", line)], separator), [])
            roles = recognise(names).keys()
            if "t" in roles and (roles >= {"x", "y"} or roles >= {"longitude", "latitude"}):
                if not _is_remark(lines, number, separator):
                    return number, separator, names
            elif len(roles) > nearest[0] and len(names) > 1:
                nearest = (len(roles), number, names)
    raise _no_header(path, lines, nearest[1], nearest[2])


def _is_remark(lines: list[str], number: int, separator: str) -> bool:
    """Whether a title merely mentions the names, and the real header is still to come."""
    for line in lines[number + 1 : number + 10]:
        if line.lstrip(' "-')[:1].isdigit():
            return False
        for each in {separator, *_SEPARATORS}:
            if recognise(next(_reader([line[:20_000]], each), [])).keys() >= {"t", "x", "y"}:
                return True
    return False


def _no_header(path: Path, lines: list[str], number: int, names: list[str]) -> InputError:
    if not any(line.strip() for line in lines):
        return InputError(f"{path} is empty")
    if not names:
        first, text = next((n, line) for n, line in enumerate(lines, 1) if line.strip())
        return InputError(
            f"{path} is neither a bag nor a table with a header: line {first} is {text[:40]!r}. "
            "A table starts with the names of its columns, such as t,x,y or t,id,x,y"
        )
    missing = [role for role in ("t", "x", "y") if role not in recognise(names)]
    counts_frames = "t" in missing and any(plain(name).startswith("frame") for name in names)
    remedy = (
        "frame numbers are not times: divide them by the frame rate, into a column t"
        if counts_frames
        else "name the time t (seconds) and the position x and y (metres)"
    )
    return InputError(
        f"{path}, line {number + 1}: no column {' or '.join(missing)} among "
        f"{', '.join(name.strip() for name in names[:20])}; {remedy}"
    )


def _only(path: Path, line: int, role: str, candidates: list[Column]) -> Column:
    if len(candidates) == 1:
        return candidates[0]
    names = " and ".join(repr(column.name) for column in candidates)
    exact = [column for column in candidates if plain(column.name) == role]
    if len(exact) != 1:
        raise InputError(
            f"{path}, line {line}: columns {names} could each be {role}; "
            f"name the right one {role}, and no other"
        )
    log.info("%s has columns %s; %r is used", path, names, exact[0].name)
    return exact[0]


def _data_rows(sheet: Sheet, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number, at least as long as the header."""
    width, time = len(sheet.header), sheet.columns["t"]
    reader = _reader(lines, sheet.separator)
    line = sheet.header_line
    try:
        for row in reader:
            line, last = line + 1, sheet.header_line + reader.line_num  # type: ignore[attr-defined]
            if last > line and any(cell.count(sheet.separator) >= width - 1 for cell in row):
                raise csv.Error
            if len(row) == width and row[time.place][:1].isdigit() and row[0][:1] != "#":
                yield line, row
            elif not _is_filler(row, time):
                yield line, _fitted(sheet, line, row)
            line = last
    except csv.Error:
        raise InputError(
            f"{sheet.path}, line {line}: a quotation mark opens here and is not closed"
        ) from None


def _is_filler(row: list[str], time: Column) -> bool:
    """An empty row, a rule, a comment, or the header again, as joined files have it."""
    if not "".join(row).strip(" \t-:=,;") or re.match(r"#(?![A-Z/0]+[!?]|N/A|\d+$)", row[0]):
        return True
    return time.place < len(row) and plain(row[time.place]) == plain(time.name)


def _fitted(sheet: Sheet, line: int, row: list[str]) -> list[str]:
    width = len(sheet.header)
    absent = {role for role, column in sheet.columns.items() if column.place >= len(row)}
    too_long = "".join(row[width:]).strip()
    # Between spaces an empty cell leaves no trace, so any cell might be the missing one.
    shifted = (
        sheet.separator == " "
        and len(row) < width
        and not (absent in ({"tag"}, {"x", "y"}) and len(absent) == width - len(row))
    )
    if too_long or shifted or "t" in absent:
        hint = (
            "; if numbers have decimal commas, save the table with semicolons"
            if too_long and sheet.separator == ","
            else "; mend or remove the line"
        )
        raise InputError(
            f"{sheet.path}, line {line}: {len(row)} cells, but the header on line "
            f"{sheet.header_line} has {width}{hint}"
        )
    return row + [""] * (width - len(row))


def _take_units(sheet: Sheet, row: list[str]) -> bool:
    """If `row` gives the units of the header's columns, note them."""
    cells = [row[column.place] for column in sheet.columns.values()]
    if any(map(str.isdigit, "".join(cells))) or not any(map(unit_of, cells)):
        return False
    for role, column in sheet.columns.items():
        sheet.columns[role] = column._replace(
            unit=row[column.place].strip("()[]- ").casefold() or column.unit
        )
    return True
