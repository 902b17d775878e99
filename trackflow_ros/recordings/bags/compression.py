"""Decompression that gives back what is intact when the end is missing."""

import bz2
import sys
from typing import Any

import lz4.frame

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
