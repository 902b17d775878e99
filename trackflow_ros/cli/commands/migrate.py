"""`trackflow migrate`: a bag of an earlier release's messages, in today's layout."""

from pathlib import Path

import click

from trackflow_ros.cli.options import overwrite_option

_PATH = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("bag", type=_PATH)
@click.option("--out", required=True, type=_PATH, metavar="DIR", help="Folder of the new bag.")
@overwrite_option
def command(bag: Path, out: Path, overwrite: bool) -> None:
    """Renew Trackflow's messages in a bag, for `ros2 bag play`.

    DIR becomes an MCAP bag with every topic of BAG. Detections, tracks and trajectories of an
    earlier release get today's layout; all else is copied. BAG is not changed.
    """
    from trackflow_ros.recordings.migration import migrate

    counts = migrate(bag, out, overwrite)
    click.echo(
        f"Wrote {out}: {counts['renewed']:,} of Trackflow's messages in today's layout, "
        f"{counts['copied']:,} others as they were."
    )
    if counts["damaged"]:
        click.echo(f"Left out {counts['damaged']:,} damaged messages.")
