"""`trackflow simulate`: write a scene with its truth."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trackflow_ros.base.errors import InputError
from trackflow_ros.cli.options import overwrite_option
from trackflow_ros.cli.progress import progress_bar

if TYPE_CHECKING:
    from trackflow_ros.base.table import Table
    from trackflow_ros.simulation import Scene

RESULTS = ("bag", "detections.csv", "fragments.csv", "points.csv", "truth.csv")


@click.command("simulate", short_help="Write a simulated scene with its truth.")
@click.argument(
    "scene", default="demo", type=click.Choice(["demo", "concourse", "corner", "highway"])
)
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Where to write."
)
@click.option("--count", type=click.IntRange(1, 10_000), help="People or vehicles.")
@click.option("--duration", type=click.FloatRange(1, 36_000), metavar="SECONDS", help="Length.")
@click.option("--rate", type=click.FloatRange(1, 200), metavar="HZ", help="Cycles a second.")
@click.option("--seed", default=0, type=click.IntRange(0), help="Another seed gives another run.")
@click.option("--detections", is_flag=True, help="Write detections.csv instead of a bag of scans.")
@overwrite_option
def command(
    scene: str, out: Path, count: int | None, detections: bool, overwrite: bool, **given: Any
) -> None:
    """Write a scene to DIR, with truth.csv beside it.

    \b
    demo       bag: 10 people pass two pillars, some in groups; one scanner, 32 s
    concourse  bag: 200 people in a 60 x 30 m station; eight scanners at 37.5 Hz, 60 s
    corner     bag: about 12 people at a time turn a corner unseen; two scanners, 120 s
    highway    fragments.csv: 137 vehicles under three cameras and an overpass, 200 s
    """
    from trackflow_ros import simulation
    from trackflow_ros.recordings import whole_folder

    options = {name: value for name, value in given.items() if value is not None}
    if count is not None:
        if scene == "demo":
            raise InputError("the demo's people are fixed; --count is for the other scenes")
        options["vehicles" if scene == "highway" else "people"] = count
    if detections and scene == "highway":
        raise InputError("--detections is for the scenes with scanners: demo, concourse and corner")
    with whole_folder(out, RESULTS, overwrite) as folder:
        made = getattr(simulation, scene)(**options)
        if isinstance(made, simulation.Fragments):
            name, truth = "fragments.csv", made.truth
            _write_table(folder / name, made.table)
            use = f"stitch {out / name} --preset vehicles --out {out / 'tracks.csv'}"
        else:
            name, truth = "detections.csv" if detections else "bag", made.truth()
            (_write_detections if detections else _write_bag)(folder / name, made)
            use = f"track {out / name} --out {out / 'run'}"
        _write_table(folder / "truth.csv", truth)
    click.echo(f"Wrote {out / name} and {out / 'truth.csv'}. Try:\n  trackflow {use}")


def _write_bag(path: Path, scene: "Scene") -> None:
    from trackflow_ros.recordings import BagWriter

    total = len(scene.stamps) * len(scene.scanners)
    with BagWriter(path) as bag, progress_bar(total, "scans") as bar:
        bag.write_transforms(scene.transforms())
        for topic, scan in scene.scans():
            bag.write_scan(topic, scan)
            bar.update()


def _write_detections(path: Path, scene: "Scene") -> None:
    import numpy as np

    from trackflow_ros.recordings import TableWriter

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = TableWriter(file, ["t", "x", "y"])
        for found in scene.detections():
            writer.write(np.full(len(found), found.stamp), *found.positions.T)


def _write_table(path: Path, table: "Table") -> None:
    from trackflow_ros.recordings import write_table

    x, y = table.positions.T
    columns = {"t": table.stamps, "id": table.ids, "x": x, "y": y, "group": table.groups}
    write_table(path, {name: column for name, column in columns.items() if column is not None})
