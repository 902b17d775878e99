"""Compiling the loops that run in every cycle, with Numba and its cache.

Numba notices a changed file, but not a change in what that file imports. So the name under which
the code is kept includes a checksum of that. This covers numbers and compiled functions that are
imported by name (`from kalman import coast`), and not those reached through a module.
"""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])
# Dividing by zero gives inf, as in NumPy. Leaving out the wrapper for C saves compiling time.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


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
    function.__qualname__ += f"_{_imports_checksum(function):08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither is writable
        _announcer.cached = False
        return cast(Function, numba.njit(**_OPTIONS)(function))


def _imports_checksum(function: Callable[..., Any]) -> int:
    """Of the constants in the function's file, and the other files whose compiled code it has."""
    checksum = 0
    for name, value in function.__globals__.items():
        if name.isupper() and isinstance(value, int | float):
            checksum = zlib.crc32(repr(value).encode(), checksum)
        elif isinstance(value, Dispatcher) and value.__module__ != function.__module__:
            source = Path(value.py_func.__code__.co_filename).read_bytes()
            checksum = zlib.crc32(value.py_func.__qualname__.encode() + source, checksum)
    return checksum
