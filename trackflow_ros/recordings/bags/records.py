"""What every storage format delivers, and decompression that keeps what is intact."""

import bz2
import sys
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple, Protocol

import lz4.frame


class Channel(NamedTuple):
    """One publisher's stream within a storage file."""

    topic: str
    type: str  # as ROS 2 spells it: sensor_msgs/msg/LaserScan
    encoding: str  # "cdr" or "ros1"
    definition: str  # in .msg syntax; "" where the file has none


class Record(NamedTuple):
    time: int  # when it was recorded, in nanoseconds
    channel: int
    data: bytes


class Storage(Protocol):
    """One file of a bag."""

    channels: dict[int, Channel]
    counts: Counter[int]  # messages of each channel
    start: int
    end: int
    damaged: bool  # may turn true while reading

    def records(self, channels: Collection[int]) -> Iterator[Record]:
        """The intact messages of `channels`, by record time."""

    def close(self) -> None: ...


if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
# What the three libraries raise on damaged data.
DAMAGE = (OSError, EOFError, RuntimeError, zstd.ZstdError)

DECOMPRESSORS: dict[str, Any] = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "zstd": zstd.ZstdDecompressor,
}


def decompressed(data: bytes, method: str) -> bytes:
    """`data` unpacked as far as it goes; nothing if it is damaged. No `method` means as it is."""
    if not method:
        return data
    parts = []
    try:
        while data:
            decompressor = DECOMPRESSORS[method]()
            parts.append(decompressor.decompress(data))
            data = decompressor.unused_data if decompressor.eof else b""
    except DAMAGE:
        pass
    return b"".join(parts)
