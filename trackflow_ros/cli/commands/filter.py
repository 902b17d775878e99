"""`trackflow filter`: better estimates for positions that already carry ids."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trackflow_ros.base.errors import InputError
from trackflow_ros.cli.options import overwrite_option
from trackflow_ros.cli.progress import progress_bar

if TYPE_CHECKING:
    from trackflow_ros.base.arrays import FloatArray
    from trackflow_ros.grouping.fitting import Fit
    from trackflow_ros.recordings import Fixes

_STATE = ("x", "y", "vx", "vy")


@click.command()
@click.argument("positions", type=click.Path(path_type=Path))
@click.option(
    "--noise",
    type=float,
    metavar="METRES",
    help="Standard deviation of a position on each axis. A `noise` column overrides it row by row.",
)
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="FILE")
@click.option(
    "--model",
    type=click.Choice(["group", "exact", "joint", "independent"]),
    default="group",
    show_default=True,
    help="ClustKFM in linear time, ClustKFM exactly, or one of the two Kalman baselines.",
)
@click.option("--smooth", is_flag=True, help="Use later positions too, not only earlier ones.")
@click.option(
    "--groups",
    type=click.Choice(["column", "find", "kmeans"]),
    help="Where groups come from. By default the `group` column if there is one, else `find`.",
)
@click.option(
    "--group-distance",
    type=float,
    metavar="METRES",
    help="For `find`: how far apart neighbours in a group may be. By default scaled to the data.",
)
@click.option(
    "--clusters",
    type=click.IntRange(min=1),
    metavar="K",
    help="For `kmeans`. By default one to ten objects.",
)
@overwrite_option
def command(
    positions: Path,
    noise: float | None,
    out: Path,
    model: str,
    smooth: bool,
    groups: str | None,
    group_distance: float | None,
    clusters: int | None,
    overwrite: bool,
) -> None:
    """Filter positions that already carry ids, such as UWB tags or GPS.

    POSITIONS is a table t,id,x,y, or has latitude and longitude for x and y. An empty position
    asks for an estimate at that time. Objects that move together correct each other; the groups and
    the motion model are learned from the table.
    """
    from trackflow_ros.filtering import Observations
    from trackflow_ros.filtering.geography import LocalPlane
    from trackflow_ros.grouping.fitting import fit_history
    from trackflow_ros.grouping.offline import find_groups, kmeans_groups
    from trackflow_ros.recordings import check_output, read_fixes, write_table

    for name, value in (("--noise", noise), ("--group-distance", group_distance)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be a number of metres above 0, not {value:g}")
    check_output(out, overwrite, [positions])
    table = read_fixes(positions)
    assert table.ids is not None
    plane = LocalPlane(table.positions) if table.in_degrees else None
    points = plane.to_metres(table.positions) if plane else table.positions
    observations = Observations(table.stamps, table.ids, points, _noises(table, noise))
    sources: dict[str, Any] = {
        "column": table.groups,
        "find": partial(find_groups, distance=group_distance),
        "kmeans": partial(kmeans_groups, clusters=clusters),
    }
    source = sources[_group_source(table, groups, group_distance, clusters)]
    passes = 2 if callable(source) and model != "independent" else 1
    with progress_bar(passes * len(table), "rows") as bar:
        fit = fit_history(observations, source, model=model, smooth=smooth, advance=bar.update)

    columns = _columns(table, fit, observations.noises.min(), observations.interval)
    if plane:
        degrees = plane.to_degrees(fit.estimates.states[:, :2]).round(8)
        columns.update(latitude=degrees[:, 1], longitude=degrees[:, 0])
        click.echo(
            "x is east and y north of latitude {1:.6f}, longitude {0:.6f}.".format(*plane.middle)
        )
    write_table(out, columns, decimals=None, overwrite=overwrite)
    click.echo(fit.describe(observations.interval))
    click.echo(f"Wrote {len(table)} estimates to {out}.")


def _noises(table: "Fixes", noise: float | None) -> "FloatArray":
    import numpy as np

    own = np.full(len(table), np.nan) if table.noises is None else table.noises
    usable = np.isfinite(own) & (own > 0)
    if noise is None and not (usable.any() and (usable | np.isnan(table.positions[:, 0])).all()):
        raise InputError(
            "give --noise METRES, the standard deviation of a position on each axis, or a `noise` "
            "column with a value above 0 for every position"
        )
    return np.where(usable, own, noise or np.median(own[usable]))


def _group_source(
    table: "Fixes", asked: str | None, distance: float | None, clusters: int | None
) -> str:
    implied = {name for name, value in (("find", distance), ("kmeans", clusters)) if value}
    chosen = implied | {asked} if asked else implied
    if len(chosen) > 1:
        raise InputError(
            "--group-distance goes with --groups find, --clusters with --groups kmeans"
        )
    if asked == "column" and table.groups is None:
        raise InputError("the table has no `group` column; use --groups find")
    return chosen.pop() if chosen else "find" if table.groups is None else "column"


def _columns(table: "Fixes", fit: "Fit", noise: float, interval: float) -> dict[str, Any]:
    """Rounded to a thousandth of the noise, or finer."""
    import numpy as np

    from trackflow_ros.recordings import id_column

    assert table.ids is not None
    decimals = [max(3 - math.floor(math.log10(unit)), 3) for unit in (noise, noise / interval)]
    states, covariances = fit.estimates
    deviations = np.sqrt(np.maximum(np.einsum("nii->ni", covariances), 0))
    return {
        "t": table.stamps,
        "id": id_column(table, table.ids),
        **{name: states[:, at].round(decimals[at // 2]) for at, name in enumerate(_STATE)},
        "group": fit.groups,
        "sigma": deviations[:, 0].round(decimals[0]),
        "sigma_v": deviations[:, 2].round(decimals[1]),
    }
