"""`trackflow track`: bags or tables in, tracks out."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trackflow_ros.base.errors import InputError
from trackflow_ros.cli.options import (
    input_options,
    overwrite_option,
    scoring_options,
    settings_options,
    worker_options,
)
from trackflow_ros.cli.progress import notes_withheld, progress_bar

if TYPE_CHECKING:
    from trackflow_ros.evaluation.rules import Rules
    from trackflow_ros.pipeline import Settings
    from trackflow_ros.runs import Extras, Recording

_PATH = click.Path(path_type=Path, readable=False)


@click.command("track")
@click.argument("paths", metavar="INPUT...", nargs=-1, required=True, type=_PATH)
@click.option("--out", required=True, type=_PATH, metavar="DIR", help="Folder for the results.")
@settings_options
@input_options
@click.option("--truth", type=_PATH, metavar="FILE", help="Score against this table t,id,x,y.")
@scoring_options
@click.option(
    "--export",
    "exports",
    multiple=True,
    type=click.Choice(["mcap", "sqlite3", "mot", "gif", "mp4"], case_sensitive=False),
    help="Also write a bag to play, MOTChallenge text, or a film. May be repeated.",
)
@click.option("--no-report", is_flag=True, help="Leave out report.html.")
@worker_options
@overwrite_option
def command(
    paths: tuple[Path, ...],
    out: Path,
    settings: "Settings",
    recording_at: Callable[[Path], "Recording"],
    truth: Path | None,
    rules: "Rules",
    exports: tuple[str, ...],
    no_report: bool,
    jobs: int | None,
    cluster: str | None,
    overwrite: bool,
) -> None:
    """Track a bag, or a table of detections t,x,y.

    A bag is a ROS 2 bag's folder, a lone .db3 or .mcap, or a ROS 1 .bag. DIR gets tracks.csv (with
    hindsight), live.csv (as published at each moment), summary.json, overview.png and report.html.
    Several inputs run in parallel, each into a folder of its own in DIR. One bag uses two cores,
    unless --jobs is 1.
    """
    from trackflow_ros.recordings import read_table
    from trackflow_ros.runs import Extras

    recordings = [recording_at(path) for path in paths]
    is_batch = len(recordings) > 1 or cluster is not None
    if truth and is_batch:
        raise InputError("--truth goes with one input; score the others with `trackflow eval`")
    true_table = read_table(truth, need_ids=True) if truth else None
    extras = Extras(not no_report, exports, true_table, rules)
    if is_batch:
        _track_many(recordings, settings, out, extras, overwrite, jobs, cluster)
    else:
        _track_one(recordings[0], settings, out, extras, overwrite, truth, jobs != 1)


def _track_one(
    recording: "Recording",
    settings: "Settings",
    out: Path,
    extras: "Extras",
    overwrite: bool,
    truth: Path | None,
    two_cores: bool,
) -> None:
    from trackflow_ros.runs import track_recording
    from trackflow_ros.runs.summary_text import summary_text

    with progress_bar(None, "messages") as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        summary, scores = track_recording(
            recording,
            settings,
            out,
            extras=extras,
            overwrite=overwrite,
            other_inputs=[truth] if truth else [],
            progress=advance,
            two_cores=two_cores,
        )
    click.echo(summary_text(summary, scores, out, extras.report))
    if truth and not scores:
        raise InputError(f"{truth} does not fit the tracks; mend it, then use `trackflow eval`")


def _track_many(
    recordings: list["Recording"],
    settings: "Settings",
    out: Path,
    extras: "Extras",
    overwrite: bool,
    jobs: int | None,
    cluster: str | None,
) -> None:
    from trackflow_ros.runs.batch import track_many
    from trackflow_ros.runs.summary_text import headline
    from trackflow_ros.runs.workers import workers

    failed = []
    with workers(jobs, cluster), notes_withheld(), progress_bar(len(recordings), "inputs") as bar:
        for name, outcome, failure in track_many(recordings, settings, out, extras, overwrite):
            if outcome:
                warnings = [f"  warning: {each}" for each in outcome.summary["warnings"]]
                bar.write("\n".join([f"{out / name}: {headline(outcome.summary)}", *warnings]))
            else:
                failed.append(name)
                bar.write(f"{out / name}: failed: {failure}")
            bar.update()
    if failed:
        raise InputError(f"{len(failed)} of {len(recordings)} inputs failed: {', '.join(failed)}")
