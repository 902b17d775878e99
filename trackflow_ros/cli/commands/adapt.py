"""`trackflow adapt`: from a rig's own bags to a laser model for it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from trackflow_ros.cli.options import input_options, overwrite_option, settings_options
from trackflow_ros.cli.progress import progress_bar


@click.command()
@click.argument("bags", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The model, such as hall.npz.",
)
@input_options
@settings_options
@overwrite_option
def command(
    bags: tuple[Path, ...],
    out: Path,
    recording_at: Callable[[Path], Any],
    settings: Any,
    overwrite: bool,
) -> None:
    """Improve the person detector for one rig, with no labels.

    BAGS are the rig's own laser scans, with people walking about. Whoever walks some metres is a
    person, also while standing; what never leaves its place is not.
    """
    from trackflow_ros.detection.shapes.network import save_networks
    from trackflow_ros.recordings import check_output, split_topics, whole_file
    from trackflow_ros.runs.adapt import adapt

    check_output(out, overwrite, [split_topics(bag)[0] for bag in bags])
    with progress_bar(None, "scans") as bar:
        result = adapt([recording_at(bag) for bag in bags], settings, bar.update)
    with whole_file(out, overwrite) as file:
        save_networks(file, result.model._asdict())
    before, after = result.losses
    click.echo(
        f"Learned from {result.seconds:.0f} s of scans: {result.people} looks at {result.walkers} "
        f"walkers, and {result.things} at things.\n"
        f"On the quarter left out, the log loss went from {before:.3f} to {after:.3f}."
    )
    if not result.improved:
        click.echo("That is no better, so the model is written unchanged.")
    click.echo(f"Wrote {out}. Use it with --set detector.model={out}, or model:={out} in a launch.")
