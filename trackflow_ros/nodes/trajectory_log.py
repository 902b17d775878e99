"""Final trajectories, appended to a table as they close."""

import io
import os
from pathlib import Path

from trackflow_ros.base.errors import InputError, describe_failure
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.runs.track_tables import COLUMNS, FIRST_COLUMNS, FinalTable

# Longer than any row.
_TAIL = 65536


class TrajectoryLog:
    """A table with the columns of tracks.csv. What `write` has returned from survives a kill.

    A log that an earlier release began goes on with the columns that it has.
    """

    def __init__(self, path: Path) -> None:
        self.problem = ""
        self._path = path
        self._text = io.StringIO()
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(0)
            first_line = file.readline(_TAIL)
            is_old = first_line == f"{','.join(FIRST_COLUMNS)}\n".encode()
            self._table = FinalTable(self._text, FIRST_COLUMNS if is_old else COLUMNS)
            self._header = self._take_text()
            if not self._header.startswith(first_line):
                raise InputError(f"{path} exists and is not a trajectory log; name another file")
            _drop_unfinished_row(file)

    def write(self, trajectories: list[Trajectory]) -> bool:
        """Append the rows. If that fails, `problem` says why and the file stays whole."""
        for trajectory in trajectories:
            self._table.add(trajectory)
        self._table.flush()
        try:
            self._append(self._take_text())
        except OSError as error:
            self.problem = f"cannot write to {self._path}: {describe_failure(error)}"
            return False
        self.problem = ""
        return True

    def _append(self, rows: bytes) -> None:
        # Opened each time, so that the log can be rotated by moving it.
        with self._path.open("ab", buffering=0) as file:
            size = file.tell()
            left = memoryview(rows if size else self._header + rows)
            try:
                while left:
                    left = left[file.write(left) :]
            except OSError:
                file.truncate(size)
                raise

    def _take_text(self) -> bytes:
        text = self._text.getvalue()
        self._text.seek(0)
        self._text.truncate()
        return text.encode()


def _drop_unfinished_row(file: io.BufferedRandom) -> None:
    start = file.seek(max(file.seek(0, os.SEEK_END) - _TAIL, 0))
    file.truncate(start + file.read().rfind(b"\n") + 1)
