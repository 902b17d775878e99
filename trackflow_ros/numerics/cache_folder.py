"""Where compiled code is kept: never in the install, which may be read-only or a user's sources."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path


def read_cached(name: str) -> bytes | None:
    """The file from the first folder that has it. That folder may be read-only."""
    for folder in _folders():
        with suppress(OSError):
            if _is_trusted(folder):
                return (folder / name).read_bytes()
    return None


def write_cached(name: str, data: bytes) -> bool:
    """Write the file whole or not at all, and tell which."""
    with suppress(OSError):
        if folder := writable_folder():
            with tempfile.TemporaryDirectory(dir=folder) as staging:
                Path(staging, name).write_bytes(data)
                Path(staging, name).replace(folder / name)
            return True
    return False


def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if _is_trusted(folder):
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _folders() -> list[Path]:
    """The user's cache and, for a user without one, a temporary folder."""
    temporary = Path(os.environ.get("TMPDIR") or "/tmp", f"trackflow-cache-{os.getuid()}")
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    try:
        return [Path(chosen, "trackflow").expanduser(), temporary]
    except RuntimeError:  # no home
        return [temporary]


def _is_trusted(folder: Path) -> bool:
    """What is kept here is run, so it must not be another user's."""
    return folder.lstat().st_uid in (0, os.getuid())
