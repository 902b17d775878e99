"""From the path a user gives to the storage files of one recording, unpacked and in order."""

import logging
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import yaml

from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings.bags import mcap, ros1, sqlite
from trackflow_ros.recordings.bags.records import DAMAGE, ZSTD_MAGIC, Storage, zstd

log = logging.getLogger(__name__)

_ZIP_MAGIC = b"PK\x03\x04"
_METADATA = "metadata.yaml"
_STORAGE_NAME = re.compile(r"([^.].*?)(?:_(\d+))?\.(bag|db3|mcap)(\.zstd|\.active)?", re.IGNORECASE)


def split_topics(path: Path) -> tuple[Path, list[str]]:
    """The path and the topics in `BAG:/topic,/other`."""
    if path.exists() or ":/" not in str(path):
        return path, []
    bag, _, names = str(path).partition(":/")
    return Path(bag), f"/{names}".split(",")


def is_bag(path: Path) -> bool:
    """Whether `path` is meant as a bag rather than a table. A missing path is refused."""
    if not path.exists():
        raise InputError(f"{path} does not exist; check the path")
    if path.is_dir() or path.name == _METADATA or _STORAGE_NAME.fullmatch(path.name):
        return True
    magics = (ros1.MAGIC + b"BAG", mcap.MAGIC, sqlite.MAGIC, _ZIP_MAGIC, ZSTD_MAGIC)
    return path.is_file() and _head(path).startswith(magics)


def storage_files(path: Path, scratch: Path) -> list[Path]:
    """The files of the recording at `path`. A zip archive is unpacked into `scratch`."""
    if not is_bag(path):
        raise InputError(f"{path} is not a bag: give a ROS 2 bag's folder, a .db3, .mcap or .bag")
    if path.name == _METADATA:
        return _files_in(path.parent, path.parent)
    if path.is_dir():
        return _files_in(path, path)
    if _head(path).startswith(_ZIP_MAGIC):
        return _files_in(_unzipped(path, scratch), path)
    return [path]


def open_storage(path: Path, scratch: Path) -> Storage:
    """Open a file by what it holds, whatever its name."""
    source = _unpacked(path, scratch) if _head(path).startswith(ZSTD_MAGIC) else path
    head = _head(source)
    if head.startswith(ros1.MAGIC):
        return ros1.Ros1Storage(source)
    if head.startswith(mcap.MAGIC):
        return mcap.McapStorage(source)
    if head.startswith(sqlite.MAGIC):
        return sqlite.SqliteStorage(source, scratch)
    if head.startswith(b"version https:"):
        raise InputError(f"{path} is a Git LFS pointer, not the bag itself; run `git lfs pull`")
    problem = "is not a ROS 1, sqlite3 or MCAP bag" if head else "is empty"
    raise InputError(f"{path} {problem}; copy it again from its source")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _files_in(folder: Path, shown: Path) -> list[Path]:
    entries = sorted(folder.iterdir())
    matches = [match for entry in entries if (match := _STORAGE_NAME.fullmatch(entry.name))]
    matches = [match for match in matches if (folder / match[0]).is_file()]
    if not matches:
        return _files_in(_only_bag_below(entries, shown), shown)
    # An interrupted compression leaves a file both packed and unpacked.
    present = {match[0] for match in matches}
    matches = [match for match in matches if not (match[4] and match[0][:-5] in present)]
    names = [match[0] for match in sorted(matches, key=lambda match: int(match[2] or 0))]
    if listed := _listed_files(folder / _METADATA):
        found = [name for name in listed if name in present]
        if found and len(found) < len(listed):
            missing = ", ".join(name for name in listed if name not in present)
            log.warning("%s lacks %s; the rest is read", shown, missing)
        if found:
            return [folder / name for name in found]
    # The parts of a split recording are name_0, name_1 and so on.
    numbers = [int(match[2] or -1) for match in matches]
    if len(names) > 1 and (len({match[1] for match in matches}) > 1 or min(numbers) != 0):
        raise InputError(f"{shown} holds several bags ({', '.join(names)}); name the one you mean")
    if matches[0][3].lower() != "bag" and not listed:
        log.warning("%s has no readable %s; its data files are read directly", shown, _METADATA)
    return [folder / name for name in names]


def _only_bag_below(entries: list[Path], shown: Path) -> Path:
    folders = [
        entry
        for entry in entries
        if entry.is_dir() and any(_STORAGE_NAME.fullmatch(each.name) for each in entry.iterdir())
    ]
    if len(folders) == 1:
        return folders[0]
    names = ", ".join(entry.name for entry in (folders or entries)[:12])
    if folders:
        raise InputError(f"{shown} holds several bags ({names}); name the one you mean")
    raise InputError(
        f"{shown} holds no .db3, .mcap or .bag file (it has {names or 'nothing'}); "
        "give the path of a bag or a table"
    )


def _listed_files(metadata: Path) -> list[str]:
    """Only the list of files is taken from the metadata, so its version does not matter."""
    try:
        information = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        return [Path(name).name for name in information["relative_file_paths"]]
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return []


def _unzipped(path: Path, scratch: Path) -> Path:
    try:
        with zipfile.ZipFile(path) as archive:
            if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                raise InputError(f"{path} is a spreadsheet; save the sheet as CSV")
            archive.extractall(scratch / "unzipped")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unzipped ({error}); unpack it yourself") from None
    return scratch / "unzipped"


def _unpacked(path: Path, scratch: Path) -> Path:
    target = scratch / path.stem
    with zstd.open(path) as packed, target.open("wb") as plain:
        while True:
            block = b""
            with suppress(*DAMAGE):  # the storage notices that its end is missing
                block = packed.read1(1 << 17)
            if not block:
                return target
            plain.write(block)
