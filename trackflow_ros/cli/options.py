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
