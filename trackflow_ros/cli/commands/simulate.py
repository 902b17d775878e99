"""`trackflow simulate`: write a scene with its truth."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trackflow_ros.base.errors import InputError
from trackflow_ros.cli.options import overwrite_option
from trackflow_ros.cli.progress import progress_bar

if TYPE_CHECKING:
    from trackflow_ros.base.table import Table
    from trackflow_ros.simulation import CloudScene, Scene

RESULTS = ("bag", "detections.csv", "fragments.csv", "points.csv", "truth.csv")
# For each scene, the options it takes besides --seed, and what the scene's function calls them.
_TIMING = {"duration": "duration", "rate": "rate"}
OPTIONS = {
    "demo": {**_TIMING},
    "concourse": {"count": "people", **_TIMING},
    "corner": {"count": "people", **_TIMING},
    "lobby": {"sensor": "sensor", "height": "height", "slope": "slope", **_TIMING},
    "highway": {"count": "vehicles", **_TIMING},
    "roads": {"count": "objects", "duration": "steps", "max_speed": "max_speed", "map": "road_map"},
}
ROAD_SPEED = 40.0


@click.command("simulate", short_help="Write a simulated scene with its truth.")
@click.argument("scene", default="demo", type=click.Choice(list(OPTIONS)))
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Where to write."
)
@click.option("--count", type=click.IntRange(1, 10_000), metavar="N", help="People or vehicles.")
@click.option("--duration", type=click.IntRange(1, 36_000), metavar="SECONDS", help="Length.")
@click.option("--rate", type=click.FloatRange(1, 200), metavar="HZ", help="Cycles a second.")
@click.option("--seed", default=0, type=click.IntRange(0), metavar="N", help="Varies the scene.")
@click.option("--detections", is_flag=True, help="Write detections.csv instead of a bag of scans.")
@click.option(
    "--sensor",
    type=click.Choice(["ring", "dome", "depth"]),
    help="lobby: a 32-ring lidar, a dome lidar or a depth camera.  [default: ring]",
)
@click.option(
    "--height",
    type=click.FloatRange(0.1, 4),
    metavar="METRES",
    help="lobby: of the sensor.  [default: 1]",
)
@click.option(
    "--slope", type=click.FloatRange(-15, 15), metavar="PERCENT", help="lobby: of the floor."
)
@click.option("--max-speed", type=float, metavar="V", help="roads: the most a step.  [default: 40]")
@click.option(
    "--map",
    type=click.Path(path_type=Path),
    nargs=2,
    metavar="NODES EDGES",
    help="roads: files with lines 'id x y' and 'id from to'.  [default: a generated town]",
)
@overwrite_option
def command(
    scene: str, out: Path, seed: int, detections: bool, overwrite: bool, **options: Any
) -> None:
    """Write a scene to DIR, with truth.csv beside it.

    \b
    demo       bag: 10 people pass two pillars, some in groups; one scanner, 32 s
    concourse  bag: 200 people in a 60 x 30 m station; eight scanners at 37.5 Hz, 60 s
    corner     bag: about 12 people at a time turn a corner unseen; two scanners, 120 s
    lobby      bag of clouds: 4 people, one behind a counter; a 3D lidar or depth camera, 18 s
    highway    fragments.csv: 137 vehicles under three cameras and an overpass, 200 s
    roads      points.csv: 100 objects on a road map, a snapshot a second, 1,000 s
    """
    from trackflow_ros import simulation
    from trackflow_ros.recordings import whole_folder

    arguments = {"seed": seed, **_arguments(scene, options, detections)}
    with whole_folder(out, RESULTS, overwrite, options["map"] or ()) as folder:
        if scene == "roads":
            name, truth = "points.csv", _road_traffic(**arguments)
            _write_table(folder / name, replace(truth, ids=None))
            speed = arguments.get("max_speed", ROAD_SPEED)
            use = f"link {out / name} --max-speed {speed:g} --out {out / 'tracks.csv'}"
        elif scene == "highway":
            fragments = simulation.highway(**arguments)
            name, truth = "fragments.csv", fragments.truth
            _write_table(folder / name, fragments.table)
            use = f"stitch {out / name} --preset vehicles --out {out / 'tracks.csv'}"
        else:
            place = getattr(simulation, scene)(**arguments)
            name = "detections.csv" if detections else "bag"
            write_bag = _write_clouds if scene == "lobby" else _write_bag
            (_write_detections if detections else write_bag)(folder / name, place)
            truth = place.truth()
            use = f"track {out / name} --truth {out / 'truth.csv'} --out {out / 'run'}"
        _write_table(folder / "truth.csv", truth)
    click.echo(f"Wrote {out / name} and {out / 'truth.csv'}. Try:\n  trackflow {use}")


def _arguments(scene: str, options: dict[str, Any], detections: bool) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    unfit = [name for name in given if name not in OPTIONS[scene]]
    if detections and scene in ("lobby", "highway", "roads"):
        unfit.append("detections")
    if unfit:
        raise InputError(f"the scene {scene} takes no --{unfit[0].replace('_', '-')}")
    if math.isnan(given.get("rate", 0)):
        raise InputError("--rate must be a number from 1 to 200")
    return {OPTIONS[scene][name]: value for name, value in given.items()}


def _road_traffic(
    road_map: tuple[Path, Path] | None = None, max_speed: float = ROAD_SPEED, **others: Any
) -> "Table":
    from trackflow_ros.simulation.roads import RoadMap, road_traffic

    roads = RoadMap.read(*road_map) if road_map else None
    return road_traffic(roads, max_speed=max_speed, **others)


def _write_bag(path: Path, scene: "Scene") -> None:
    from trackflow_ros.recordings import BagWriter

    total = len(scene.stamps) * len(scene.scanners)
    with BagWriter(path) as bag, progress_bar(total, "scans") as bar:
        bag.write_transforms(scene.transforms())
        for topic, scan in scene.scans():
            bag.write_scan(topic, scan)
            bar.update()


def _write_clouds(path: Path, scene: "CloudScene") -> None:
    from trackflow_ros.recordings import BagWriter

    with BagWriter(path) as bag, progress_bar(len(scene.stamps), "clouds") as bar:
        bag.write_transforms(scene.transforms())
        for cloud in scene.clouds():
            bag.write_cloud("/points", cloud)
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
