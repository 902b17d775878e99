"""Results that appear whole or not at all, and never replace anything unasked.

Work goes to a hidden folder on the result's own disk, and is moved into place when it is complete.
"""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from trackflow_ros.base.errors import InputError


def check_output(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a result file that would replace an input, or an earlier result unasked."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    _check_replaceable(path, overwrite, inputs)


@contextmanager
def whole_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """A path to write to; the file moves to `path` if the block ends without an exception."""
    check_output(path, overwrite)
    if path.exists() and not path.is_file():
        yield path  # a pipe or a device, such as /dev/stdout, cannot be replaced
        return
    target = path.resolve()
    with _staging(target.parent, path) as staging:
        yield staging / target.name
        _check_replaceable(path, overwrite, ())
        (staging / target.name).replace(target)


@contextmanager
def whole_folder(
    path: Path, names: Sequence[str], overwrite: bool = False, inputs: Iterable[Path] = ()
) -> Iterator[Path]:
    """A folder to write `names` to; they move into `path` if the block ends without an exception.

    Other files in `path` stay. With `overwrite`, all earlier `names` go, also those that were not
    written again, so that two runs never mix.
    """
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; give the name of a folder")
    inputs = list(inputs)
    for name in names:
        _check_replaceable(path / name, overwrite, inputs)
    with _staging(path, path) as staging:
        new, old = staging / "new", staging / "old"
        new.mkdir()
        old.mkdir()
        yield new
        written = sorted(entry.name for entry in new.iterdir())
        earlier = [name for name in {*names, *written} if os.path.lexists(path / name)]
        for name in earlier:
            _check_replaceable(path / name, overwrite, inputs)
        moves = [(path / name, old / name) for name in earlier]
        _move_all_or_none(moves + [(new / name, path / name) for name in written])


def _check_replaceable(path: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    if not (path.is_dir() or path.is_file()):
        return
    for source in inputs:
        if source.exists() and (
            path.samefile(source) or path.resolve() in source.resolve().parents
        ):
            raise InputError(
                f"writing {path} would replace the input {source}; choose another --out"
            )
    holds_something = any(path.iterdir()) if path.is_dir() else path.stat().st_size > 0
    if holds_something and not overwrite:
        raise InputError(f"{path} exists already; choose another --out, or add --overwrite")


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            done.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                target.rename(source)
        raise


@contextmanager
def _staging(folder: Path, result: Path) -> Iterator[Path]:
    """A hidden folder in `folder`. A failure also removes the folders made on the way to it."""
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    staging = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        yield staging
        made = []
    except OSError as error:
        # The hidden name would mean nothing to the user, and a failed write names no file.
        if error.strerror and (not error.filename or ".unfinished-" in str(error.filename)):
            error.filename = str(result)
        raise
    finally:
        if staging:
            shutil.rmtree(staging, ignore_errors=True)
        for each in made:
            with suppress(OSError):
                each.rmdir()
