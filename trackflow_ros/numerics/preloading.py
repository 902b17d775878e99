"""Notes which kernels a warm-up called with which types, so that a node can load them at once."""

import ctypes
import hashlib
import logging
import mmap
import pickle
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

from trackflow_ros.numerics.cache_folder import read_cached, writable_folder, write_cached
from trackflow_ros.numerics.compiling import KERNELS, import_numba

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[1]
# A read-only mapping's addresses, and the kilobytes in it that differ from the file.
_LLVM_MAPPING = re.compile(
    rb"^(\w+)-(\w+) r-.p .*/lib(?:llvmlite|LLVM).*\n(?:.*\n)*?Anonymous: +(\d+)", re.MULTILINE
)


def is_compiled() -> bool:
    return bool(_read_list())


def compile_once(warm_up: Callable[[], None]) -> None:
    """Call `warm_up`, unless this source has been through it. Other processes wait for it."""
    if is_compiled():
        return
    log.warning(
        "compiling for this machine, which takes a minute or two; later runs start at once",
        extra={"of_this_machine": True},
    )
    with _lock():
        if not is_compiled():
            warm_up()
            called = (each for each in KERNELS.values() if each.called)
            types = {each.name: each.dispatcher.signatures for each in called}
            if not write_cached(_list_name(), zlib.compress(pickle.dumps(types))):
                log.warning(
                    "compiled code cannot be kept: set NUMBA_CACHE_DIR to a writable folder"
                )


def preload(*folders: str) -> None:
    """Load the warm-up's code for these folders of the package, so that no cycle waits for it."""
    if not (listed := _read_list()):
        return
    import_numba()  # or unpickling its types would
    types = pickle.loads(listed)
    _release_compiler()
    for name, signatures in types.items():
        if name.partition(".")[2].startswith(folders):
            import_module(name.rpartition(".")[0])
            for signature in signatures:
                KERNELS[name].dispatcher.compile(signature)
    _release_compiler()


def _release_compiler() -> None:
    """Give back the 60 MB of LLVM's file that Numba touches as it starts and loads.

    Running a kernel needs none of them, and Linux reads a page again if anything does.
    """
    if sys.platform != "linux":
        return
    with suppress(OSError):
        for low, high, written in _LLVM_MAPPING.findall(Path("/proc/self/smaps").read_bytes()):
            if not int(written):
                start, size = int(low, 16), int(high, 16) - int(low, 16)
                span = ctypes.c_void_p(start), ctypes.c_size_t(size)
                ctypes.CDLL(None).madvise(*span, mmap.MADV_DONTNEED)


def _read_list() -> bytes:
    try:
        return zlib.decompress(read_cached(_list_name()) or b"")
    except zlib.error:  # missing, or cut short by a power cut
        return b""


@cache
def _list_name() -> str:
    """Any change in the source may change the types that a kernel is called with."""
    tools: list[object] = [sys.version_info[:2]]
    with suppress(metadata.PackageNotFoundError):  # the first kernel will say what to install
        tools += [metadata.version("numpy"), metadata.version("numba")]
    checksum = hashlib.sha256(repr(tools).encode())
    for file in sorted(_PACKAGE.rglob("*.py")):
        if file.parent.name not in ("msg", "srv"):  # generated, and only in a colcon install
            checksum.update(file.read_bytes())
    return f"kernels-{checksum.hexdigest()[:24]}"


@contextmanager
def _lock() -> Iterator[None]:
    folder = writable_folder()
    if folder is None or sys.platform == "win32":
        yield
        return
    import fcntl

    with (folder / "lock").open("w") as file:
        with suppress(OSError):  # some network drives have no locks
            fcntl.flock(file, fcntl.LOCK_EX)
        yield
