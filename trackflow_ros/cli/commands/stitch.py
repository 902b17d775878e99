"""`trackflow stitch`: join any tracker's fragments into trajectories."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trackflow_ros.cli.options import overwrite_option, settings_options
from trackflow_ros.cli.progress import progress_bar

if TYPE_CHECKING:
    from trackflow_ros.pipeline import Settings


@click.command()
@click.argument("fragments", type=click.Path(path_type=Path))
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="FILE", help="Where to write."
)
@click.option("--flow-field", metavar="FILE", help="A file from `trackflow learn-flow`.")
@settings_options
@overwrite_option
def command(
    fragments: Path, out: Path, flow_field: str | None, settings: "Settings", overwrite: bool
) -> None:
    """Join any tracker's fragments into smoothed trajectories without gaps.

    FRAGMENTS is a table t,id,x,y, with or without a `tag` column. The result is a track table
    whose last column names the fragment that each row rests on.
    """
    import numpy as np

    from trackflow_ros.base.track_rows import columns_of
    from trackflow_ros.recordings import check_output, id_column, read_table, write_table
    from trackflow_ros.runs.stitch import stitch

    check_output(out, overwrite, [fragments])
    table = read_table(fragments, need_ids=True)
    assert table.ids is not None
    if flow_field:
        settings = replace(settings, associator=replace(settings.associator, flow_field=flow_field))
    with progress_bar(len(np.unique(table.stamps)), "cycles") as bar:
        trajectories = stitch(table, settings, bar.update)
    names = np.array(["", *map(str, id_column(table, np.unique(table.ids)))], dtype=object)
    columns = columns_of(trajectories)
    numbers = columns["fragment"]
    write_table(out, {**columns, "fragment": names[numbers]}, overwrite=overwrite)
    left_out = names[np.setdiff1d(np.arange(1, len(names)), numbers)]
    click.echo(
        f"Joined {len(names) - 1 - len(left_out):,} fragments into "
        f"{len(np.unique(columns['id'])):,} trajectories. Wrote {out}."
    )
    if len(left_out):
        shown = ", ".join(left_out[:10]) + (", ..." if len(left_out) > 10 else "")
        click.echo(f"Left out {len(left_out):,} as too short, or as repeats of another: {shown}")
