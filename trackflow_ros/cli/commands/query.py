"""`trackflow query`: who was, or will be, inside a rectangle."""

import json
import math
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import click

from trackflow_ros.base.errors import InputError

_LATEST = 9e9  # s; stamps are 64-bit nanoseconds


@click.command()
@click.argument("tracks", type=click.Path(path_type=Path))
@click.option("--region", required=True, metavar="XMIN,YMIN,XMAX,YMAX", help="In metres.")
@click.option("--start", metavar="TIME", help="Of the interval. By default the first row.")
@click.option("--end", metavar="TIME", help="Of the interval. By default --now.")
@click.option(
    "--now", metavar="TIME", help="Ignore later rows and predict instead. By default the last row."
)
@click.option("--threshold", default=0.5, show_default=True, help="The least probability.")
@click.option(
    "--noise",
    default=0.1,
    show_default=True,
    metavar="METRES",
    help="Standard deviation of a position, where the table has no `sigma` column.",
)
@click.option(
    "--velocity-noise",
    default=0.2,
    show_default=True,
    metavar="M/S",
    help="Standard deviation of a velocity.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of CSV.")
def command(
    tracks: Path,
    region: str,
    start: str | None,
    end: str | None,
    now: str | None,
    threshold: float,
    noise: float,
    velocity_noise: float,
    as_json: bool,
) -> None:
    """List who is likely to be inside a rectangle at some time in an interval.

    TRACKS is a table t,id,x,y, such as tracks.csv, or a bag of tracks. A TIME is in seconds on the
    table's clock; with a plus sign it counts from --now, so `--start +0 --end +2` asks who may
    enter in the next two seconds. Each match has the time when it first reaches the threshold, and
    its highest probability.
    """
    import numpy as np

    from trackflow_ros.base.arrays import SECOND
    from trackflow_ros.queries import RangeQuery, Rectangle, ZoneSettings, query_table
    from trackflow_ros.recordings import TableWriter, id_column, read_fixes
    from trackflow_ros.recordings.tables.table_writer import format_stamp

    rectangle = Rectangle.parse(region)
    for name, value in (("--noise", noise), ("--velocity-noise", velocity_noise)):
        if not 0 <= value < math.inf:
            raise InputError(f"{name} must be a finite number from 0 up, not {value:g}")
    table = read_fixes(tracks)
    if table.in_degrees:
        raise InputError(f"{tracks} has no x and y in metres; `trackflow filter` adds them")
    first, last = int(table.stamps[0]), int(table.stamps[-1])
    present = _stamp("--now", now, last, last)
    begins = _stamp("--start", start, first, present)
    ends = _stamp("--end", end, max(present, begins), present)
    if begins > ends or min(present, ends) < first:
        raise InputError(
            f"the interval {format_stamp(begins)} to {format_stamp(ends)} must run forwards, and "
            f"neither it nor --now may end before the table, which runs from {format_stamp(first)} "
            f"to {format_stamp(last)}"
        )
    query = RangeQuery(
        rectangle, max(begins - first, 0) / SECOND, (ends - first) / SECOND, threshold
    )
    noises = np.full(len(table), np.nan) if table.noises is None else table.noises
    matches = query_table(
        table,
        query,
        now=present,
        noises=np.where(np.isfinite(noises), noises, noise),
        velocity_noise=velocity_noise,
        acceleration_noise=ZoneSettings.acceleration_noise,
    )
    ids = id_column(table, matches.ids)
    stamps = first + (matches.times * 1000).round().astype(np.int64) * (SECOND // 1000)
    columns = {"t": stamps, "id": ids, "probability": matches.probabilities.round(3)}
    if as_json:
        rows = zip((stamps / SECOND).tolist(), ids.tolist(), columns["probability"], strict=True)
        click.echo(json.dumps([dict(zip(columns, row, strict=True)) for row in rows]))
    else:
        TableWriter(sys.stdout, list(columns)).write(*columns.values())


def _stamp(option: str, text: str | None, default: int, now: int) -> int:
    if text is None:
        return default
    with suppress(ArithmeticError):
        if abs(seconds := Decimal(text)) < _LATEST:
            return round(seconds.scaleb(9)) + (now if text.startswith("+") else 0)
    raise InputError(f"{option} must be seconds, such as 12.5 or +2, not {text!r}")
