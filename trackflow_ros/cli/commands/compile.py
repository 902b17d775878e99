"""`trackflow compile`: make the machine code now, so that no later start waits for it."""

import click

from trackflow_ros.base.errors import InputError


@click.command("compile")
def command() -> None:
    """Compile for this machine, once after installing or upgrading.

    Otherwise the first run or launch does it, which takes a minute or two. The code is kept in
    ~/.cache/trackflow, or under NUMBA_CACHE_DIR if that is set. It may be deleted at any time.
    """
    from trackflow_ros.numerics.preloading import is_compiled
    from trackflow_ros.runs.warm_up import compile_all

    compile_all()
    if not is_compiled():
        raise InputError(
            "the compiled code cannot be kept; set NUMBA_CACHE_DIR to a writable folder"
        )
