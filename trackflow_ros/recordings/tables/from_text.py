"""A text table's cells to positions over time."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.recordings.tables.header import (
    ANGLE_UNITS,
    LENGTH_UNITS,
    SPEED_UNITS,
    YAW_UNITS,
)
from trackflow_ros.recordings.tables.labels import read_groups, read_ids, read_tags
from trackflow_ros.recordings.tables.numbers import MISSING, Numbers
from trackflow_ros.recordings.tables.sheet import Sheet, read_sheet
from trackflow_ros.recordings.tables.times import read_stamps

log = logging.getLogger(__name__)

_NUMERIC = ("t", "nanosec", "x", "y", "vx", "vy", "longitude", "latitude")
_EXTENTS = ("length", "width", "height")
_BOX = ("class", "score", "yaw", *_EXTENTS)
_FARTHEST = 1e9  # m; beyond any map, and well short of overflow when squared


@dataclass(frozen=True, eq=False)
class Fixes(Table):
    """A table as positioning systems deliver it."""

    in_degrees: bool = False  # the positions are longitude and latitude
    noises: FloatArray | None = None  # standard deviation in m; NaN where a row has none


def table_from_text(
    path: Path, need_ids: bool, allow_gaps: bool, as_fixes: bool, with_boxes: bool
) -> tuple[Table, list[int]]:
    """The rows in the file's order, and the line of each."""
    numeric = (*_NUMERIC, "noise") if as_fixes else _NUMERIC
    sheet = read_sheet(path, (*numeric, "date", "id", "group", "tag"), _BOX if with_boxes else ())
    numbers = Numbers(sheet, numeric)
    is_metric = "x" in sheet.cells and "y" in sheet.cells
    if not is_metric and not as_fixes:
        raise sheet.header_error(
            "positions are latitude and longitude, which this command does not take; "
            "project them to x and y in metres"
        )
    has_ids = _has_ids(sheet, need_ids)
    stamps = read_stamps(sheet, numbers)
    limits = {"x": _FARTHEST, "y": _FARTHEST} if is_metric else {"longitude": 360, "latitude": 90}
    units = LENGTH_UNITS if is_metric else ANGLE_UNITS
    ids, id_names = read_ids(sheet.cells["id"]) if has_ids else (None, {})
    table = Table(
        stamps=stamps,
        positions=_positions(sheet, numbers, limits, units, allow_gaps),
        ids=ids,
        groups=read_groups(sheet.cells["group"]) if "group" in sheet.cells else None,
        velocities=_velocities(sheet, numbers),
        tags=read_tags(sheet.cells["tag"]) if "tag" in sheet.cells else None,
        id_names=id_names,
    )
    if with_boxes:
        table = _with_boxes(table, sheet)
    if as_fixes:
        table = Fixes(**vars(table), in_degrees=not is_metric, noises=_noises(sheet, numbers))
    return table, sheet.lines


def _has_ids(sheet: Sheet, need_ids: bool) -> bool:
    if "id" not in sheet.cells:
        if need_ids:
            raise sheet.header_error(
                f"no column id among {', '.join(name.strip() for name in sheet.header)}; "
                "this command needs to know whose position each row is"
            )
        return False
    cells = sheet.cells["id"]
    missing = {cell for cell in set(cells) if cell.casefold() in MISSING or cell[-1] in "!?"}
    if missing and need_ids:
        raise sheet.error("id", min(map(cells.index, missing)), "is not an id; every row needs one")
    return not missing


def _positions(
    sheet: Sheet,
    numbers: Numbers,
    limits: Mapping[str, float],
    units: Mapping[str, float],
    allow_gaps: bool,
) -> FloatArray:
    positions = np.column_stack([numbers.floats(role, units) for role in limits])
    missing = np.isnan(positions)
    if allow_gaps:
        # A program wrote NaN on purpose, but one empty cell of the two is a line cut short.
        for row in np.flatnonzero(missing.any(axis=1)).tolist():
            if missing[row].all() or any(
                sheet.cells[role][row].lower() == "nan" for role in limits
            ):
                positions[row], missing[row] = np.nan, False
    for axis, (role, limit) in enumerate(limits.items()):
        if missing[:, axis].any():
            row = int(missing[:, axis].argmax())
            raise sheet.error(role, row, "is not a number; mend or remove the line")
        if (beyond := np.abs(positions[:, axis]) > limit).any():
            raise sheet.error(role, int(beyond.argmax()), f"is outside -{limit:g} to {limit:g}")
    return positions


def _with_boxes(table: Table, sheet: Sheet) -> Table:
    numbers = Numbers(sheet, (*_NUMERIC, *_BOX[1:]))

    def column(role: str, units: Mapping[str, float]) -> FloatArray:
        """A column that cannot be read is left out, since the positions are of use without it."""
        try:
            if role in sheet.cells:
                return numbers.floats(role, units)
        except InputError as error:
            log.warning("%s. The column is not used", error)
        return np.full(len(table), np.nan)

    scores, yaws = column("score", {"%": 0.01}), column("yaw", YAW_UNITS)
    if (np.abs(yaws) > 2 * math.tau).any() and not sheet.columns["yaw"].unit:
        log.warning("%s: the yaws are too large for radians, and are taken for degrees", sheet.path)
        yaws = np.radians(yaws)
    extents = np.column_stack([column(role, LENGTH_UNITS) for role in _EXTENTS])
    classes = read_tags(sheet.cells.get("class", ()))
    return replace(
        table,
        classes=classes if any(classes) else None,
        scores=None if np.isnan(scores).all() else scores,
        yaws=None if np.isnan(yaws).all() else yaws,
        extents=None if np.isnan(extents).all() else extents,
    )


def _velocities(sheet: Sheet, numbers: Numbers) -> FloatArray | None:
    if "vx" not in sheet.cells or "vy" not in sheet.cells:
        return None
    velocities = np.column_stack([numbers.floats(role, SPEED_UNITS) for role in ("vx", "vy")])
    return None if np.isnan(velocities).any() else velocities


def _noises(sheet: Sheet, numbers: Numbers) -> FloatArray | None:
    if "noise" not in sheet.cells:
        return None
    noises = numbers.floats("noise", LENGTH_UNITS)
    if (noises <= 0).any():
        row = int((noises <= 0).argmax())
        raise sheet.error("noise", row, "is not above 0; leave the cell empty where it is unknown")
    return noises
