"""`trackflow report`: a finished run as a web page, a video or MOTChallenge text."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trackflow_ros.base.errors import InputError
from trackflow_ros.cli.options import overwrite_option, scoring_options
from trackflow_ros.cli.progress import progress_bar

if TYPE_CHECKING:
    from trackflow_ros.evaluation.rules import Rules
    from trackflow_ros.reporting.capture.archive import Capture

PATH = click.Path(path_type=Path)


@click.command("report", short_help="Show a run as a web page, a video or MOTChallenge text.")
@click.argument("run", type=PATH)
@click.option(
    "--truth", type=PATH, metavar="TRUTH", help="A table or BAG:/topic: adds scores and switches."
)
@scoring_options
@click.option(
    "--out",
    type=PATH,
    metavar="FILE",
    help="The page.  [default: RUN/report.html, or with --truth RUN/scored.html]",
)
@click.option("--video", type=PATH, metavar="FILE", help="Write a .gif or .mp4 instead.")
@click.option(
    "--span", type=(float, float), metavar="FROM TO", help="The seconds of the run to film."
)
@click.option("--mot", type=PATH, metavar="DIR", help="Write MOTChallenge text instead.")
@overwrite_option
def command(
    run: Path,
    truth: Path | None,
    rules: "Rules",
    out: Path | None,
    video: Path | None,
    span: tuple[float, float] | None,
    mot: Path | None,
    overwrite: bool,
) -> None:
    """Make one self-contained web page of RUN, a folder from `trackflow track` or a replay."""
    from trackflow_ros.evaluation.mot import FILE_NAMES, write_mot
    from trackflow_ros.evaluation.rules import FINAL, read_tracks
    from trackflow_ros.recordings import check_output, read_table, whole_file, whole_folder
    from trackflow_ros.reporting.capture.archive import FILE_NAME, Capture
    from trackflow_ros.reporting.report import Verdict, write_report

    if not (run / FILE_NAME).is_file():
        raise InputError(f"{run} has no {FILE_NAME}; give the --out folder of `trackflow track`")
    if span and not video:
        raise InputError("--span picks the part for --video, which is not given")
    if not (out or video or mot):
        out = run / ("scored.html" if truth else "report.html")
        if out.is_file() and not (truth or overwrite):
            click.echo(f"{out} is there already; open it, or add --overwrite to make it anew")
            return
    inputs = [
        run / FILE_NAME,
        run / "summary.json",
        *run.glob("*.csv"),
        *([truth] if truth else []),
    ]
    for path in filter(None, (out, video)):
        check_output(path, overwrite, inputs)
    capture = Capture.load(run / FILE_NAME)
    real = read_table(truth, need_ids=True) if truth else None
    if video:
        _film(video, capture, span, overwrite)
    if mot:
        with whole_folder(mot, FILE_NAMES, overwrite, inputs) as folder:
            write_mot(folder, read_tracks(run / FINAL), real, rules)
    if out:
        verdict = None if real is None else Verdict.of(run, real, rules)
        with whole_file(out, overwrite) as page:
            write_report(page, capture, _summary(run / "summary.json"), verdict)
    for path in filter(None, (out, video, mot)):
        click.echo(f"Wrote {path}")


def _film(
    path: Path, capture: "Capture", span: tuple[float, float] | None, overwrite: bool
) -> None:
    from trackflow_ros.recordings import whole_file
    from trackflow_ros.reporting.video import check_format, choose_frames, write_video

    check_format(path)
    frames = choose_frames(path, capture, span)
    with whole_file(path, overwrite) as film, progress_bar(len(frames), "frames") as bar:
        write_video(film, capture, frames, bar.update)


def _summary(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged; run `trackflow track` again") from error
