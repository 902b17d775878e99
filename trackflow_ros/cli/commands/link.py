"""`trackflow link`: trajectories from anonymous snapshots."""

from pathlib import Path
from typing import Literal

import click

from trackflow_ros.cli.options import overwrite_option
from trackflow_ros.cli.progress import progress_bar


@click.command()
@click.argument("points", type=click.Path(path_type=Path))
@click.option(
    "--max-speed",
    required=True,
    type=float,
    metavar="V",
    help="The top speed, in units of x and y a second (m/s for latitude and longitude). "
    "Too high is better than too low.",
)
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="FILE", help="Where to write."
)
@click.option(
    "--max-missed",
    default=2,
    show_default=True,
    type=click.IntRange(0, 10),
    metavar="N",
    help="How many snapshots in a row an object may be missing from.",
)
@click.option(
    "--method",
    default="learned",
    show_default=True,
    type=click.Choice(["learned", "paper"]),
    help="Costs learned from the points, or the distance cost of Vyahhi and others, which is "
    "slower and bridges no missed point.",
)
@overwrite_option
def command(
    points: Path,
    max_speed: float,
    out: Path,
    max_missed: int,
    method: Literal["learned", "paper"],
    overwrite: bool,
) -> None:
    """Join sparse positions without ids into trajectories.

    POINTS is a table t,x,y (or with latitude and longitude), or a bag of detections (BAG:/topic
    where it has several). Points of equal t are a snapshot. Each point is written once, unchanged,
    with the id of its trajectory.
    """
    import numpy as np

    from trackflow_ros.base.arrays import SECOND
    from trackflow_ros.filtering.geography import LocalPlane
    from trackflow_ros.linking import link
    from trackflow_ros.recordings import check_output, read_fixes, write_table

    check_output(out, overwrite, [points])
    table = read_fixes(points, need_ids=False)
    places = table.positions
    coordinates = {"x": places[:, 0], "y": places[:, 1]}
    if table.in_degrees:
        coordinates = {"latitude": places[:, 1], "longitude": places[:, 0]}
        places = LocalPlane(places).to_metres(places)
    seconds = (table.stamps - table.stamps[0]) / SECOND
    with progress_bar(len(table), "points") as bar:
        ids = link(
            seconds, places, max_speed, max_missed=max_missed, method=method, progress=bar.update
        )
    columns = {"t": table.stamps, "id": ids, **coordinates}
    write_table(out, columns, decimals=None, overwrite=overwrite)
    lengths = np.bincount(ids)[1:]
    click.echo(
        f"Linked {len(table):,} points into {len(lengths):,} trajectories, of which "
        f"{np.count_nonzero(lengths == 1):,} are a single point. Wrote {out}."
    )
