"""Compiling the loops that run in every cycle, with Numba and its cache.

Numba notices a changed file, but not a change in what that file calls. So a compiled function calls
only compiled functions of its own file, and reads only that file's constants.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy"}  # dividing by zero gives inf, as in NumPy


class _Announcer(event.Listener):
    """Says once why a run is slow to start."""

    said = False
    cached = True

    def on_start(self, compilation: event.Event) -> None:
        if self.said or not compilation.data["dispatcher"].__module__.startswith("trackflow_ros"):
            return
        self.said = True
        if self.cached:
            log.warning("compiling for this machine; later runs start at once")
        else:
            log.warning("compiling, in every run: set NUMBA_CACHE_DIR to a folder that is writable")

    def on_end(self, compilation: event.Event) -> None:
        """Nothing to say."""


_announcer = _Announcer()
event.register("numba:compile", _announcer)


def compiled(function: Function) -> Function:
    """`function` as machine code, made at its first call for each set of argument types.

    The code is kept beside the source or, in a read-only install, in the user's cache folder.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither is writable
        _announcer.cached = False
        return cast(Function, numba.njit(**_OPTIONS)(function))
