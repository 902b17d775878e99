"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

overwrite_option = click.option("--overwrite", is_flag=True, help="Replace earlier results.")


def settings_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --preset, --config and --set; the command receives their outcome as `settings`."""

    @click.option(
        "--preset",
        default="people",
        show_default=True,
        metavar="NAME",
        help="What to track: people, vehicles or objects.",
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
        *, preset: str, files: tuple[Path, ...], overrides: tuple[str, ...], **others: Any
    ) -> None:
        from trackflow_ros.configuration import load_settings

        command(settings=load_settings(preset, files, overrides), **others)

    return with_settings


def input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --topic, --frame and --static-tf; the command receives `recording_at(path)`."""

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
        *, topics: tuple[str, ...], frame: str | None, mounts: tuple[Any, ...], **others: Any
    ) -> None:
        from trackflow_ros.recordings import fixed_transform
        from trackflow_ros.runs import Recording

        names = [name.strip() for listed in topics for name in listed.split(",")]
        transforms = [fixed_transform(parent, child, pose) for parent, child, *pose in mounts]
        command(recording_at=lambda path: Recording(path, names, frame, transforms), **others)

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
