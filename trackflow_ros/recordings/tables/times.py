"""A time column to exact nanoseconds: numbers in any unit, dates, or times of day."""

import logging
import re
from datetime import datetime, timedelta
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from statistics import median_low

import numpy as np

from trackflow_ros.base.arrays import SECOND, IntArray
from trackflow_ros.recordings.tables.header import TIME_UNITS
from trackflow_ros.recordings.tables.numbers import Numbers
from trackflow_ros.recordings.tables.sheet import Sheet

log = logging.getLogger(__name__)

_DATE = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?![\d.,])[T_ ,]*", re.IGNORECASE)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_ROUNDED_BY_SPREADSHEET = re.compile(r"\d(?:[.,]\d{1,5})?E\+(?:09|1\d)")
_EPOCH = datetime(1970, 1, 1)
_RECENT = (631_152_000 * SECOND, 4_102_444_800 * SECOND)  # the years 1990 to 2100
_RECENT_DAYS = (32_874, 73_051)  # the same, as spreadsheets count
_HOUR = 3600 * SECOND
_NAME_THE_UNIT = "name the unit in the header: t_s, t_ms, t_us or t_ns"


def read_stamps(sheet: Sheet, numbers: Numbers) -> IntArray:
    cells = sheet.cells["t"]
    if not cells:
        return np.zeros(0, dtype=np.int64)
    is_calendar = bool(_DATE.match(cells[0]) or _CLOCK.match(cells[0]))
    if is_calendar and "date" in sheet.cells and not _DATE.match(cells[0]):
        cells = [f"{date} {clock}" for date, clock in zip(sheet.cells["date"], cells, strict=True)]
    # Many rows share a time, so each spelling is read once, at its first row.
    rows = {cell: row for row, cell in reversed(list(enumerate(cells)))}
    rows = dict(sorted(rows.items(), key=lambda item: item[1]))
    stamps = _calendar_stamps(sheet, rows) if is_calendar else _number_stamps(sheet, numbers, rows)
    for cell, stamp in stamps.items():
        if abs(stamp) >= 2**63:
            raise sheet.error("t", rows[cell], f"is too large for a time; {_NAME_THE_UNIT}")
    result = np.array([stamps[cell] for cell in cells], dtype=np.int64)
    if "nanosec" in sheet.cells:
        rest = numbers.floats("nanosec", {"ns": 1.0})
        if (wrong := ~((rest >= 0) & (rest < SECOND))).any():
            raise sheet.error("nanosec", int(wrong.argmax()), "is not from 0 to 999999999")
        result += rest.astype(np.int64)
    return result


def _number_stamps(sheet: Sheet, numbers: Numbers, rows: dict[str, int]) -> dict[str, int]:
    if len(sheet.lines) > 1 and all(map(_ROUNDED_BY_SPREADSHEET.fullmatch, rows)):
        raise sheet.error(
            "t", 0, "was rounded by a spreadsheet; format the column as a number and save again"
        )
    values = {}
    for cell, row in rows.items():
        try:
            values[cell] = Decimal(numbers.respelt("t", row))
        except InvalidOperation:
            values[cell] = Decimal("NaN")
        if not values[cell].is_finite() or values[cell].adjusted() > 20:
            raise sheet.error("t", row, "is not a time; use seconds, or an ISO date and time")
    unit = _stated_unit(sheet) or _evident_unit(sheet, sorted(set(values.values())))
    return {cell: round(value * unit) for cell, value in values.items()}


def _stated_unit(sheet: Sheet) -> int | None:
    column = sheet.columns["t"]
    if column.unit in ("", "utc", "unix", "epoch"):
        return None
    if column.unit not in TIME_UNITS:
        raise sheet.header_error(f"column {column.name} is in {column.unit!r}; {_NAME_THE_UNIT}")
    return TIME_UNITS[column.unit]


def _evident_unit(sheet: Sheet, values: list[Decimal]) -> int:
    """Nanoseconds to one unit of the column, judged by the size and the steps of its values."""
    step = median_low([later - earlier for earlier, later in pairwise(values)] or [Decimal(0)])
    is_whole = all(value == value.to_integral_value() for value in values)
    # A simulator's or a robot's clock that started at zero; as seconds, a step would be 11 days.
    could_be_uptime = is_whole and step >= 10**6
    middle = values[len(values) // 2]
    for unit in (SECOND, 10**6, 10**3, 1):
        if _RECENT[0] <= middle * unit <= _RECENT[1] and step * unit < 240 * _HOUR:
            if could_be_uptime and step * unit > 2 * _HOUR and unit > 1:
                raise sheet.error("t", 0, f"could be in several units; {_NAME_THE_UNIT}")
            return unit
    if _RECENT_DAYS[0] < middle < _RECENT_DAYS[1] and 0 < step < 0.0009:
        raise sheet.error(
            "t",
            0,
            "looks like a spreadsheet's count of days; format the column as "
            "YYYY-MM-DD hh:mm:ss.000, or name it t_s if it is in seconds",
        )
    if could_be_uptime:
        log.info("%s: times are read as nanoseconds; if not, %s", sheet.path, _NAME_THE_UNIT)
        return 1
    if is_whole and step >= 10:
        log.warning(
            "%s: times are read as seconds, %s s apart; if they are not, %s",
            *(sheet.path, step, _NAME_THE_UNIT),
        )
    return SECOND


def _calendar_stamps(sheet: Sheet, rows: dict[str, int]) -> dict[str, int]:
    """Dates count from 1970 in UTC, and bare times of day from midnight."""
    dates = {cell: _DATE.match(cell) for cell in rows}
    day_first = _is_day_first(sheet, [date for date in dates.values() if date])
    stamps: dict[str, int] = {}
    first_form = None
    for cell, date in dates.items():
        rest = cell[date.end() :] if date else cell
        clock = _CLOCK.fullmatch(rest or ("0:00" if date else ""))
        try:
            if not clock:
                raise ValueError
            stamps[cell] = (_midnight(date, day_first) if date else 0) + _since_midnight(clock)
        except ValueError:
            raise sheet.error("t", rows[cell], "is not a time like 2024-05-31T14:00:00.1") from None
        form = (bool(date), bool(clock["zone"]))
        first_form = first_form or form
        if form != first_form:
            raise sheet.error(
                "t", rows[cell], "and the first row differ in having a date or a time zone"
            )
    if not any(dates.values()) and max(stamps.values()) - min(stamps.values()) > 23 * _HOUR:
        raise sheet.error("t", 0, "has no date, and the times pass midnight; add the date")
    return stamps


def _is_day_first(sheet: Sheet, dates: list[re.Match[str]]) -> bool:
    """For dates that end in the year. With points, the day is first everywhere."""
    pairs = [(int(date[1]), int(date[3])) for date in dates if len(date[1]) < 4 and date[2] != "."]
    if all(first == second for first, second in pairs) or any(first > 12 for first, _ in pairs):
        return True
    if any(second > 12 for _, second in pairs):
        return False
    role = "date" if "date" in sheet.cells else "t"
    raise sheet.error(role, 0, "could have the day or the month first; write dates as 2024-05-31")


def _midnight(date: re.Match[str], day_first: bool) -> int:
    first, second, last = int(date[1]), int(date[3]), int(date[4])
    if len(date[1]) == 4:
        moment = datetime(first, second, last)
    elif len(date[4]) == 4:
        moment = datetime(last, second, first) if day_first else datetime(last, first, second)
    else:
        raise ValueError
    return (moment - _EPOCH) // timedelta(seconds=1) * SECOND


def _since_midnight(clock: re.Match[str]) -> int:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if hour > 24 or minute > 59 or second > 60:
        raise ValueError
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].upper() == "PM")
    offset = int(clock["hours"] or 0) * 60 + int(clock["minutes"] or 0)
    minute += offset if clock["sign"] == "-" else -offset
    fraction = int((clock["fraction"] or "")[:9].ljust(9, "0"))
    return (hour * 3600 + minute * 60 + second) * SECOND + fraction
