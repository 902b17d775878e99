"""`trackflow calibrate`: a bag of people walking past fixed scanners in, a rig file out."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trackflow_ros.base.errors import InputError
from trackflow_ros.cli.options import overwrite_option, settings_options
from trackflow_ros.cli.progress import progress_bar

if TYPE_CHECKING:
    from trackflow_ros.calibration.mounts import Calibration
    from trackflow_ros.pipeline import Settings

_PATH = click.Path(path_type=Path, readable=False)
_HEADING = """\
Written by `trackflow calibrate`. Use it as `trackflow track --rig FILE`, or `rig:=FILE` at launch.
xyz is in metres and rpy in radians; clock_offset is the seconds added to the sensor's stamps.
Walkers tell nothing of height, so z is 0. Each +- is one standard deviation."""


@click.command("calibrate", short_help="Find fixed scanners' mounts and clocks from walkers.")
@click.argument("path", metavar="BAG", type=_PATH)
@click.option("--out", required=True, type=_PATH, metavar="RIG.yaml", help="The rig file to write.")
@click.option(
    "--reference",
    metavar="FRAME",
    help="The scanner in whose frame the others are given.  [default: the first by name]",
)
@click.option(
    "--topic",
    "topics",
    multiple=True,
    metavar="TOPIC",
    help="A scanner's topic. May be repeated.  [default: every LaserScan]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@settings_options
@overwrite_option
def command(
    path: Path,
    out: Path,
    reference: str | None,
    topics: tuple[str, ...],
    as_json: bool,
    settings: "Settings",
    overwrite: bool,
) -> None:
    """Find each fixed scanner's mount and clock offset from people who walk past.

    BAG needs no transforms, only a minute of walking in loops where the scanners' views overlap.
    RIG.png, beside the rig file, shows all scans overlaid. A scanner that cannot be placed is
    named and left out, and the exit status is 2.
    """
    from trackflow_ros.calibration.mounts import calibrate
    from trackflow_ros.calibration.overlay import draw_overlay
    from trackflow_ros.calibration.walkers import track_each_scanner
    from trackflow_ros.configuration.rig import format_rig
    from trackflow_ros.recordings import check_output, open_bag, whole_file

    check_output(out, overwrite, [path])
    picture = out.with_suffix(".png")
    if picture == out:
        raise InputError(f"--out names the rig file, such as {out.with_suffix('.yaml')}")
    check_output(picture, overwrite, [path])
    names = [name.strip() for listed in topics for name in listed.split(",")]
    with open_bag(path) as bag, progress_bar(None, "scans") as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        surveys = track_each_scanner(bag, names, settings, advance)
    result = calibrate(surveys, reference)
    written = len(result.mounts) > 1
    if written:
        remarks = {result.surveys[frame].topic: _describe(result, frame) for frame in result.mounts}
        left_out = [f"Left out, since it could not be placed: {name}" for name in result.refusals]
        text = format_rig(result.rig(), "\n".join([_HEADING, *left_out]), remarks)
        with whole_file(out, overwrite) as rig_file, whole_file(picture, overwrite) as png:
            rig_file.write_text(text, encoding="utf-8")
            draw_overlay(result, png)
    if as_json:
        files = {"rig": str(out), "picture": str(picture)} if written else {}
        click.echo(json.dumps({**_report(result), **files}, indent=2))
    elif written:
        click.echo("\n".join(_describe(result, frame) for frame in result.mounts))
        click.echo(f"Wrote {out}. Check that each wall is one line in {picture}, then try:")
        click.echo(f"  trackflow track {path} --rig {out} --out results")
    if result.refusals:
        causes = [f"{frame} cannot be placed: {why}." for frame, why in result.refusals.items()]
        outcome = f"{out} holds the other scanners." if written else "No rig file was written."
        raise InputError("\n".join([*causes, outcome]))


def _describe(result: "Calibration", frame: str) -> str:
    if frame == result.reference:
        return f"{frame}: the reference"
    mount, spread = result.mounts[frame], result.uncertainties[frame]
    x, y, *_, yaw = result.pose(frame)
    return (
        f"{frame}: at {x:.3f}, {y:.3f} +- {spread.position:.3f} m, "
        f"yaw {math.degrees(yaw):.2f} +- {math.degrees(spread.yaw):.2f} degrees, "
        f"{'upside down, ' * mount.upside_down}"
        f"clock {1000 * mount.clock_offset:+.0f} +- {1000 * spread.clock_offset:.0f} ms"
    )


def _report(result: "Calibration") -> dict[str, Any]:
    return {
        "version": 1,
        "reference": result.reference,
        "mounts": {frame: result.pose(frame) for frame in result.mounts},
        "clock_offsets": {name: round(m.clock_offset, 4) for name, m in result.mounts.items()},
        "uncertainties": {
            frame: {name: round(value, 6) for name, value in spread._asdict().items()}
            for frame, spread in result.uncertainties.items()
        },
        "topics": {frame: survey.topic for frame, survey in result.surveys.items()},
        "refused": result.refusals,
    }
