"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from trackflow_ros.configuration.rig import Rig

overwrite_option = click.option("--overwrite", is_flag=True, help="Replace earlier results.")


def settings_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --preset, --config and --set; the command receives their outcome as `settings`."""

    @click.option(
        "--preset",
        metavar="NAME",
        help="What to track: people, vehicles, traffic or objects.  [default: people]",
    )
    @click.option(
        "--config",
        "files",
        multiple=True,
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A ROS parameter file, applied over the preset.",
    )
    @click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="STAGE.KEY=VALUE",
        help="One setting, applied last. May be repeated.",
    )
    @wraps(command)
    def with_settings(
        *, preset: str | None, files: tuple[Path, ...], overrides: tuple[str, ...], **others: Any
    ) -> None:
        from trackflow_ros.configuration import load_settings

        name = chosen_preset(preset, others.get("rig"))  # from `input_options`, if it has them
        command(settings=load_settings(name, files, overrides), **others)

    return with_settings


def chosen_preset(option: str | None, rig: "Rig | None") -> str:
    """That of --preset, or else of --rig, or else the default."""
    return option or (rig.preset if rig else "") or "people"


def input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --rig, --topic, --frame and --static-tf; the command receives `recording_at(path)`."""

    @click.option(
        "--rig",
        type=click.Path(path_type=Path, readable=False),
        callback=_read_rig,
        metavar="FILE",
        help="A rig file: sensors, mounts, clock offsets, frame and preset. Other options win.",
    )
    @click.option(
        "--topic",
        "topics",
        multiple=True,
        metavar="TOPIC",
        help="A sensor's topic, or a map's. May be repeated.  [default: found in the bag]",
    )
    @click.option("--frame", metavar="FRAME", help="The frame to track in.  [default: a still one]")
    @click.option(
        "--static-tf",
        "mounts",
        multiple=True,
        type=(str, str, *[float] * 6),
        metavar="PARENT CHILD X Y Z ROLL PITCH YAW",
        help="A fixed transform that the bag lacks or has wrong, in metres and radians.",
    )
    @wraps(command)
    def with_inputs(
        *,
        rig: "Rig",
        topics: tuple[str, ...],
        frame: str | None,
        mounts: tuple[Any, ...],
        **others: Any,
    ) -> None:
        from trackflow_ros.configuration.rig import parse_mount
        from trackflow_ros.recordings import fixed_transform
        from trackflow_ros.runs import Recording

        names = [name.strip() for listed in topics for name in listed.split(",")]
        names = names or [sensor.topic for sensor in rig.sensors]
        names += [rig.map_topic] if rig.map_topic else []
        transforms = [parse_mount(sensor.mount) for sensor in rig.sensors if sensor.mount]
        given = [fixed_transform(parent, child, pose) for parent, child, *pose in mounts]
        replaced = {each.child for each in given}
        transforms = [each for each in transforms if each.child not in replaced] + given

        def recording_at(path: Path) -> Recording:
            chosen = frame or rig.frame or None
            return Recording(path, names, chosen, transforms, sensors=rig.sensors)

        command(recording_at=recording_at, **others)

    return with_inputs


def worker_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --jobs and --dask; the command receives `jobs` and `cluster`."""
    jobs = click.option(
        "--jobs",
        type=click.IntRange(min=1),
        metavar="N",
        help="How many runs at once.  [default: one a core]",
    )
    cluster = click.option(
        "--dask", "cluster", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
    )
    return jobs(cluster(command))


def _read_rig(_context: click.Context, _option: click.Parameter, path: Path | None) -> "Rig":
    from trackflow_ros.configuration.rig import Rig, read_rig

    return read_rig(path) if path else Rig()


def scoring_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --match, --region and --labelled-only; the command receives them as `rules`."""

    @click.option(
        "--match",
        default=0.5,
        show_default=True,
        metavar="METRES",
        help="A track this close to a true object has found it.",
    )
    @click.option(
        "--region",
        metavar="X,Y,X,Y...",
        help="Score only here: two opposite corners of a rectangle, or the corners of a polygon.",
    )
    @click.option(
        "--labelled-only",
        is_flag=True,
        help="Score only at the times the truth lists. Otherwise a track at another time is false.",
    )
    @wraps(command)
    def with_rules(*, match: float, region: str | None, labelled_only: bool, **others: Any) -> None:
        from trackflow_ros.evaluation import Region
        from trackflow_ros.evaluation.rules import Rules

        area = None if region is None else Region.parse(region)
        command(rules=Rules(match, area, labelled_only), **others)

    return with_rules
