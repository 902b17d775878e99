"""Keeps a kernel's machine code between runs, in place of Numba's own cache.

That one misses a change in an imported constant or kernel, mixes up its numbered files when two
processes write at once, and loads the whole compiler and SciPy before it reads anything. Here each
file is named by a checksum of all that went into it, and so is never out of date.
"""

import hashlib
import logging
import os
import pickle
import sys
import zlib
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from trackflow_ros.numerics.cache_folder import read_cached, write_cached

log = logging.getLogger(__name__)


class CodeCache(NullCache):
    """The code of one kernel, a file for each set of argument types."""

    def __init__(self, name: str, checksum: str) -> None:
        self._name, self._checksum = name, checksum

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            data = zlib.decompress(read_cached(self._file_name(sig, target_context)) or b"")
        except zlib.error:  # missing, or cut short by a power cut
            _say_once("compiling for this machine; later runs start at once")
            return None
        return CompileResult._rebuild(target_context, *pickle.loads(data))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        data = zlib.compress(dumps(cres._reduce()), 1)
        if not write_cached(self._file_name(sig, cres.target_context), data):
            _say_once("compiled code cannot be kept: set NUMBA_CACHE_DIR to a writable folder")

    def _file_name(self, signature: Any, context: Any) -> str:
        checked = os.environ.get("NUMBA_BOUNDSCHECK")
        tools = (sys.version_info[:2], numba.__version__, np.__version__, checked)
        processor = context.codegen().magic_tuple()
        key = repr((self._checksum, [_spelt(each) for each in signature], tools, processor))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"


def _spelt(kind: Any) -> object:
    """A Numba type's name leaves out a named tuple's fields and module."""
    members = [_spelt(each) for each in getattr(kind, "types", ())]
    named = getattr(kind, "instance_class", None)
    return str(kind), named, getattr(named, "_fields", ()), members


@cache
def _say_once(message: str) -> None:
    log.warning("%s", message, extra={"of_this_machine": True})
