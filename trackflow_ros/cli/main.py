"""Entry point: finds the subcommands, and turns a user's mistake into one message and exit 2."""

import gc
import logging
import os
import pkgutil
import signal
import sys
from importlib import import_module
from typing import Any

import click

from trackflow_ros import __version__
from trackflow_ros.base.errors import InputError, describe_failure
from trackflow_ros.cli import commands
from trackflow_ros.cli.progress import notes_on_stderr

USER_ERROR = 2
INTERRUPTED = 130
_OBJECTS_PER_COLLECTION = 50_000


class Trackflow(click.Group):
    """Imports a subcommand only when it is asked for, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(commands.__path__)
        return sorted(each.name.replace("_", "-") for each in modules if each.name[0] != "_")

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with notes_on_stderr(logging.INFO):
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has had enough
        except (InputError, OSError) as error:
            click.echo(f"error: {describe_failure(error)}", err=True)
            ctx.exit(USER_ERROR)
        except KeyboardInterrupt:
            click.echo("\ninterrupted; unfinished results were removed", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    cls=Trackflow,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="trackflow")
def trackflow() -> None:
    """Track people and vehicles in bags and tables. No ROS is needed."""


def main() -> None:
    # Must precede NumPy's import. The matrices are small, so more threads only fight each other.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # A `kill` cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Imports make many objects and hardly any garbage. Looking through them, at the start and
    # again at the exit, would cost a short run a tenth of its time.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        trackflow(sys.argv[1:], prog_name="trackflow")
    finally:
        gc.freeze()
