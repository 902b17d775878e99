"""ROS 2's sqlite3 storage, of any schema version."""

import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings.bags.records import Channel, Record

MAGIC = b"SQLite format 3\0"


class SqliteStorage:
    def __init__(self, path: Path, scratch: Path) -> None:
        log = path.with_name(f"{path.name}-wal")
        self.damaged = log.is_file() and log.stat().st_size > 0
        if self.damaged:
            # SQLite writes when it takes in a write-ahead log, so it is given a copy.
            copy = Path(shutil.copyfile(path, scratch / f"recovered-{path.name}"))
            shutil.copyfile(log, f"{copy}-wal")
            self._database = sqlite3.connect(copy, check_same_thread=False)
        else:
            address = f"{path.resolve().as_uri()}?immutable=1"
            self._database = sqlite3.connect(address, uri=True, check_same_thread=False)
        try:
            # Lets SQLite open a file that is shorter than its header says.
            self._database.execute("PRAGMA writable_schema = ON")
            self._database.execute("PRAGMA cache_size = -256")
            self.channels = self._read_channels()
        except sqlite3.DatabaseError as error:
            self.close()
            raise InputError(
                f"{path} is not a readable ROS 2 bag ({error}); copy it again from its source"
            ) from None
        self._survey()

    def records(self, channels: Collection[int]) -> Iterator[Record]:
        # In a damaged file the index by time may be among what is lost.
        order = "id" if self.damaged or self._in_order else "timestamp, id"
        wanted = ", ".join(map(str, channels))
        rows = self._intact_rows(
            "SELECT timestamp, topic_id, data FROM messages "
            f"WHERE topic_id IN ({wanted}) ORDER BY {order}"
        )
        return (Record(*row) for row in rows if isinstance(row[2], bytes))

    def close(self) -> None:
        self._database.close()

    def _read_channels(self) -> dict[int, Channel]:
        definitions = {}
        with suppress(sqlite3.DatabaseError):  # bags have had definitions since Iron
            definitions = dict(
                self._database.execute(
                    "SELECT topic_type, encoded_message_definition FROM message_definitions "
                    "WHERE encoding = 'ros2msg'"
                )
            )
        topics = self._database.execute("SELECT id, name, type, serialization_format FROM topics")
        return {
            key: Channel(name, kind, encoding, definitions.get(kind, ""))
            for key, name, kind, encoding in topics
        }

    def _survey(self) -> None:
        self.counts: Counter[int] = Counter()
        self.start, self.end, self._in_order = 2**63, 0, True
        for channel, time in self._intact_rows("SELECT topic_id, timestamp FROM messages"):
            if not isinstance(time, int):
                self.damaged = True
                return
            self.counts[channel] += 1
            self._in_order &= time >= self.end
            self.start, self.end = min(self.start, time), max(self.end, time)

    def _intact_rows(self, query: str) -> Iterator[Any]:
        try:
            for row in self._database.execute(query):  # noqa: UP028 (must not close the cursor)
                yield row
        except sqlite3.DatabaseError:
            self.damaged = True
