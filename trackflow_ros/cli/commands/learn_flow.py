"""`trackflow learn-flow`: from tracks to a flow field and its picture."""

from pathlib import Path

import click

from trackflow_ros.base.errors import InputError
from trackflow_ros.cli.options import overwrite_option
from trackflow_ros.cli.progress import progress_bar


@click.command()
@click.argument("tracks", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The flow field, such as hall.npz. Its picture goes beside it, as hall.png.",
)
@click.option(
    "--cell-size",
    type=float,
    metavar="METRES",
    help="By default about 0.4 s of travel, and at least 0.5 m.",
)
@overwrite_option
def command(tracks: tuple[Path, ...], out: Path, cell_size: float | None, overwrite: bool) -> None:
    """Learn how people move through a place.

    TRACKS are tables t,id,x,y or bags of tracks (BAG:/topic), all in one fixed frame. With the flow
    field, links between fragments follow the usual ways, also round a corner that no sensor sees.
    """
    from trackflow_ros.recordings import check_output, read_table, whole_file
    from trackflow_ros.reporting.flow_picture import draw_flow_field
    from trackflow_ros.stitching.costs.flow import FlowField
    from trackflow_ros.stitching.costs.flow.blind_spots import hidden_walks
    from trackflow_ros.stitching.costs.flow.walks import fitting_cell_size, walks_in

    check_output(out, overwrite, tracks)
    picture = out.with_suffix(".png")
    if picture == out:
        raise InputError(f"--out names the flow field, not its picture; try {out.stem}.npz")
    check_output(picture, overwrite, tracks)
    recordings = [list(walks_in(read_table(path, need_ids=True))) for path in tracks]
    seen = [walk for walks in recordings for walk in walks]
    field = FlowField(fitting_cell_size(seen) if cell_size is None else cell_size)
    hidden = [walk for walks in recordings for walk in hidden_walks(walks, field.cell_size)]
    with progress_bar(len(seen) + len(hidden), "tracks") as bar:
        for walk in seen + hidden:
            field.learn(*walk)
            bar.update()
    if not len(field):
        raise InputError(
            "no track moves, so there is no flow to learn: that takes rows of one id at most 3 s "
            "apart and a speed over 0.2 m/s. Is t in seconds, and are x and y in metres?"
        )
    with whole_file(out, overwrite) as field_file, whole_file(picture, overwrite) as picture_file:
        field.save(field_file)
        draw_flow_field(field, picture_file)
    click.echo(f"Learned {len(field)} cells of {field.cell_size:g} m from {len(seen)} tracks.")
    if hidden:
        click.echo(f"Inferred {len(hidden)} walks through blind spots; check them in the picture.")
    click.echo(f"Wrote {out} and {picture}.")
