"""ROS 1 bags, format 2.0 (wiki.ros.org/Bags/Format/2.0)."""

import struct
from collections.abc import Iterator

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings.bags.chunked import Chunk, ChunkedStorage
from trackflow_ros.recordings.bags.records import Channel, Record

MAGIC = b"#ROS"
_VERSION_LINE = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _INDEX, _CHUNK, _CHUNK_INFO, _CONNECTION = (bytes([n]) for n in range(2, 8))
_INDEX_ENTRY_SIZE = 12  # seconds, nanoseconds and offset
_NUMBER = struct.Struct("<I")
_TIME = struct.Struct("<II")


class Ros1Storage(ChunkedStorage):
    def _walk(self) -> bool:
        if (line := self._read(0, len(_VERSION_LINE))) != _VERSION_LINE:
            raise InputError(
                f"{self.path} starts with {line.decode(errors='replace').strip()!r}, not with a "
                "ROS 1 bag's format 2.0; convert it with `rosbag fix`"
            )
        offset, chunks_to_list = len(_VERSION_LINE), None
        while offset < self._size:
            (header_size,) = _NUMBER.unpack(self._read(offset, 4))
            header = _fields(self._read(offset + 4, min(header_size, 1 << 20)))
            (size,) = _NUMBER.unpack(self._read(offset + 4 + header_size, 4))
            start, kind = offset + 8 + header_size, header[b"op"]
            if kind == _BAG_HEADER:
                if header.get(b"encryptor"):
                    raise InputError(f"{self.path} is encrypted; run `rosbag decrypt` on a copy")
                if any(header[b"index_pos"]):
                    (chunks_to_list,) = _NUMBER.unpack(header[b"chunk_count"])
            elif kind == _CHUNK:
                # The size of the chunk that was being written when the recorder died is still 0.
                size = size or self._size - start
                compression = header[b"compression"].decode()
                self._chunks.append(
                    Chunk(start, size, "" if compression == "none" else compression)
                )
            elif kind == _INDEX:
                # Early recorders stated a wrong size here, but the right count.
                size = _INDEX_ENTRY_SIZE * _NUMBER.unpack(header[b"count"])[0]
                self._note_index(header, self._read(start, size))
            elif kind == _CONNECTION:
                self._note_connection(header, self._read(start, size))
            elif kind == _CHUNK_INFO and chunks_to_list:
                chunks_to_list -= 1
            offset = start + size
        return chunks_to_list == 0 and offset == self._size

    def _parse(self, data: bytes) -> Iterator[Record]:
        offset = 0
        while offset < len(data):
            (header_size,) = _NUMBER.unpack_from(data, offset)
            start = offset + 8 + header_size
            (size,) = _NUMBER.unpack_from(data, start - 4)
            header = _fields(data[offset + 4 : start - 4])
            offset = start + size
            if offset > len(data):
                return
            if header[b"op"] == _MESSAGE:
                seconds, rest = _TIME.unpack(header[b"time"])
                (connection,) = _NUMBER.unpack(header[b"conn"])
                yield Record(seconds * SECOND + rest, connection, data[start:offset])
            elif header[b"op"] == _CONNECTION:
                self._note_connection(header, data[start:offset])

    def _note_index(self, header: dict[bytes, bytes], data: bytes) -> None:
        if count := len(data) // _INDEX_ENTRY_SIZE:
            entries = np.frombuffer(data, "<u4", count * 3).reshape(count, 3).astype(np.int64)
            times = entries[:, 0] * SECOND + entries[:, 1]
            (connection,) = _NUMBER.unpack(header[b"conn"])
            self._chunks[-1].note(connection, len(times), int(times.min()), int(times.max()))

    def _note_connection(self, header: dict[bytes, bytes], data: bytes) -> None:
        details = _fields(data)
        (connection,) = _NUMBER.unpack(header[b"conn"])
        self.channels[connection] = Channel(
            topic=header[b"topic"].decode(),
            type=details[b"type"].decode().replace("/", "/msg/", 1),
            encoding="ros1",
            definition=details[b"message_definition"].decode(errors="replace"),
        )


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, offset = {}, 0
    while offset < len(data):
        start = offset + 4
        offset = start + _NUMBER.unpack_from(data, offset)[0]
        name, _, value = data[start:offset].partition(b"=")
        fields[name] = value
    return fields
