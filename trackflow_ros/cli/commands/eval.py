"""`trackflow eval`: score tracks against truth."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trackflow_ros.cli.options import scoring_options

if TYPE_CHECKING:
    from trackflow_ros.evaluation.rules import Rules

REQUIREMENT_FAILED = 1


@click.command("eval", short_help="Score tracks against truth.")
@click.argument("truth", type=click.Path(path_type=Path))
@click.argument("tracks", nargs=-1, required=True, type=click.Path(path_type=Path))
@scoring_options
@click.option(
    "--require",
    multiple=True,
    metavar="NAME=VALUE",
    help="Exit 1 unless every run is at least this good, as in idf1=90 or switches=3. "
    "May be repeated.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def command(
    truth: Path, tracks: tuple[Path, ...], rules: "Rules", require: tuple[str, ...], as_json: bool
) -> None:
    """Score TRACKS against TRUTH: HOTA, IDF1, MOTA, MOTP, id switches and fragments per object.

    Each is a table with the columns t,id,x,y, or a bag's topic written BAG:/topic. Their rates may
    differ. Several TRACKS are compared side by side; a folder from `trackflow track` stands for
    its tracks.csv and live.csv.
    """
    from trackflow_ros.evaluation import score_table
    from trackflow_ros.evaluation.rules import tables_of
    from trackflow_ros.evaluation.scoreboard import Requirement
    from trackflow_ros.recordings import read_table

    requirements = [Requirement.parse(text) for text in require]
    real = read_table(truth, need_ids=True)
    runs = {str(path): rules.score_file(real, path) for run in tracks for path in tables_of(run)}
    if as_json:
        figures = {name: scores.as_dict() for name, scores in runs.items()}
        click.echo(json.dumps(figures if len(runs) > 1 else next(iter(figures.values())), indent=2))
    else:
        click.echo(score_table(runs))
    failures = [
        f"failed: {name}: {failure}"
        for name, scores in runs.items()
        for requirement in requirements
        if (failure := requirement.failure(scores))
    ]
    if failures:
        click.echo("\n".join(failures), err=True)
        click.get_current_context().exit(REQUIREMENT_FAILED)
