"""MCAP files (mcap.dev/spec)."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from trackflow_ros.recordings.bags.chunked import Chunk, ChunkedStorage
from trackflow_ros.recordings.bags.records import Channel, Record

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX = range(2, 8)
_RECORD_HEAD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel and log time
_CHUNK_HEAD = struct.Struct("<24xI")  # checksum


class McapStorage(ChunkedStorage):
    def __init__(self, path: Path) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        super().__init__(path)

    def _walk(self) -> bool:
        offset = len(MAGIC)
        while True:
            kind, size = _RECORD_HEAD.unpack(self._read(offset, _RECORD_HEAD.size))
            start = offset + _RECORD_HEAD.size
            if kind in (_FOOTER, 0):  # a power cut can leave zeros at the end
                return kind == _FOOTER
            if kind == _CHUNK:
                self._note_chunk(start)
            elif kind == _MESSAGE:
                self._note_loose_message(offset, start + size)
            elif kind == _MESSAGE_INDEX:
                self._note_index(self._read(start, size))
            elif kind in (_SCHEMA, _CHANNEL):
                self._note_definition(kind, self._read(start, size))
            offset = start + size

    def _parse(self, data: bytes) -> Iterator[Record]:
        offset = 0
        while offset < len(data):
            kind, size = _RECORD_HEAD.unpack_from(data, offset)
            start = offset + _RECORD_HEAD.size
            offset = start + size
            if offset > len(data) or not kind:
                return
            if kind == _MESSAGE:
                channel, time = _MESSAGE_HEAD.unpack_from(data, start)
                yield Record(time, channel, data[start + _MESSAGE_HEAD.size : offset])
            elif kind in (_SCHEMA, _CHANNEL):
                self._note_definition(kind, data[start:offset])

    def _note_chunk(self, start: int) -> None:
        head = self._read(start, _CHUNK_HEAD.size + 64)
        (checksum,) = _CHUNK_HEAD.unpack_from(head)
        (compression,), offset = _texts(head, _CHUNK_HEAD.size, 1)
        (size,) = struct.unpack_from("<Q", head, offset)
        self._chunks.append(Chunk(start + offset + 8, size, compression, checksum))

    def _note_index(self, data: bytes) -> None:
        channel, size = struct.unpack_from("<HI", data)
        times = np.frombuffer(data, "<u8", min(size, len(data) - 6) // 16 * 2, 6)[::2]
        if len(times):
            self._chunks[-1].note(channel, len(times), int(times.min()), int(times.max()))

    def _note_definition(self, kind: int, data: bytes) -> None:
        if kind == _SCHEMA:
            (name, syntax, definition), _ = _texts(data, 2, 3)
            if syntax == "ros1msg":
                name = name.replace("/", "/msg/", 1)
            is_msg = syntax in ("ros1msg", "ros2msg")
            (schema,) = struct.unpack_from("<H", data)
            self._schemas.setdefault(schema, (name, definition if is_msg else ""))
        else:
            channel, schema = struct.unpack_from("<HH", data)
            (topic, encoding), _ = _texts(data, 4, 2)
            name, definition = self._schemas.get(schema, ("unknown", ""))
            self.channels[channel] = Channel(topic, name, encoding, definition)


def _texts(data: bytes, offset: int, count: int) -> tuple[list[str], int]:
    """`count` length-prefixed strings, and the offset after them."""
    texts = []
    for _ in range(count):
        start = offset + 4
        offset = start + struct.unpack_from("<I", data, offset)[0]
        if offset > len(data):
            raise IndexError(offset)
        texts.append(data[start:offset].decode(errors="replace"))
    return texts, offset
