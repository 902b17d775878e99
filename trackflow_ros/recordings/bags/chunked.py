"""What ROS 1 bags and MCAP files share: messages in chunks that may overlap in time.

`rosbags` reads both, but refuses a file whose index is missing or malformed, as after a crash, and
holds a ROS 1 index in memory. Here the file is walked from the front, so neither matters.
"""

import heapq
import logging
import struct
import zlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings.bags.records import DECOMPRESSORS, Channel, Record, decompressed

log = logging.getLogger(__name__)

# What parsing a damaged record raises.
MALFORMED = (struct.error, KeyError, IndexError, UnicodeDecodeError)
_LOOSE_CHUNK_SIZE = 1 << 20


@dataclass(slots=True)
class Chunk:
    offset: int
    size: int
    compression: str = ""
    checksum: int = 0  # CRC-32 of the unpacked bytes; 0 where the file gives none
    start: int = 2**63
    end: int = 0
    counts: Counter[int] = field(default_factory=Counter)
    loose: bool = False  # a run of messages that the file keeps outside any chunk
    corrupt: bool = False

    def note(self, channel: int, count: int, start: int, end: int) -> None:
        self.counts[channel] += count
        self.start, self.end = min(self.start, start), max(self.end, end)


class ChunkedStorage(ABC):
    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: dict[int, Channel] = {}
        self._chunks: list[Chunk] = []
        self._size = path.stat().st_size
        self._file = path.open("rb")
        try:
            self._survey()
        except BaseException:
            self.close()
            raise
        self.counts: Counter[int] = Counter()
        for chunk in self._chunks:
            self.counts.update(chunk.counts)
        self.start = min((chunk.start for chunk in self._chunks), default=2**63)
        self.end = max((chunk.end for chunk in self._chunks), default=0)

    def records(self, channels: Collection[int]) -> Iterator[Record]:
        wanted = set(channels)
        chunks = [chunk for chunk in self._chunks if not wanted.isdisjoint(chunk.counts)]
        waiting: list[tuple[int, int, int, Record]] = []
        for chunk in sorted(chunks, key=lambda chunk: chunk.start):
            while waiting and waiting[0][0] < chunk.start:
                yield heapq.heappop(waiting)[-1]
            records = self._load(chunk)
            self.damaged |= len(records) < chunk.counts.total()
            for place, record in enumerate(records):
                if record.channel in wanted:
                    heapq.heappush(waiting, (record.time, chunk.offset, place, record))
        while waiting:
            yield heapq.heappop(waiting)[-1]

    def close(self) -> None:
        self._file.close()

    @abstractmethod
    def _walk(self) -> bool:
        """Note the chunks, their indexes and the channels. True if the file ends as it should."""

    @abstractmethod
    def _parse(self, data: bytes) -> Iterator[Record]:
        """The messages in an unpacked chunk. Channels met on the way are noted."""

    def _survey(self) -> None:
        try:
            self.damaged = not self._walk()
        except MALFORMED:
            self.damaged = True
        for chunk in self._chunks:
            if chunk.compression and chunk.compression not in DECOMPRESSORS:
                raise InputError(
                    f"{self.path} is compressed with {chunk.compression[:20]!r}; "
                    f"convert it to one of {', '.join(DECOMPRESSORS)}, or none"
                )
        unknown = any(chunk.counts.keys() - self.channels.keys() for chunk in self._chunks)
        for chunk in self._chunks:
            if unknown or self.damaged or not chunk.counts:
                chunk.counts.clear()
                for record in self._load(chunk):
                    chunk.note(record.channel, 1, record.time, record.time)

    def _note_loose_message(self, offset: int, end: int) -> None:
        last = self._chunks[-1] if self._chunks else None
        if last and last.loose and end - last.offset < _LOOSE_CHUNK_SIZE:
            last.size = end - last.offset
        else:
            self._chunks.append(Chunk(offset, end - offset, loose=True))

    def _read(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes; a damaged length must not ask for more than the file has."""
        self._file.seek(min(offset, self._size))
        return self._file.read(max(0, min(size, self._size - offset)))

    def _load(self, chunk: Chunk) -> list[Record]:
        records: list[Record] = []
        data = decompressed(self._read(chunk.offset, chunk.size), chunk.compression)
        # Of a chunk that the file's end cuts short, what is there is still good.
        is_whole = chunk.offset + chunk.size <= self._size
        if chunk.checksum and is_whole and zlib.crc32(data) != chunk.checksum:
            self._leave_out(chunk, data)
            return records
        try:
            records.extend(self._parse(data))
        except MALFORMED:
            self.damaged = True
        return records

    def _leave_out(self, chunk: Chunk, data: bytes) -> None:
        """Drop a chunk's messages. Its channels may be defined nowhere else, so new ones stay."""
        if chunk.corrupt:
            return
        chunk.corrupt = self.damaged = True
        log.warning(
            "%s: the chunk at byte %d does not match its checksum, so its messages are left out",
            *(self.path, chunk.offset),
        )
        known = dict(self.channels)
        with suppress(*MALFORMED):
            list(self._parse(data))
        self.channels.update(known)
