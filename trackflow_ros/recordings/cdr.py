"""Reading and writing CDR, the byte form of ROS 2 messages, with arrays in one piece."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.errors import InputError

# Opens every little-endian message. Fields are aligned to their size, counted from its end.
_PREAMBLE = b"\x00\x01\x00\x00"
_LAYOUTS = {code: struct.Struct(f"<{code}") for code in "?bBhHiIqQfd"}
_ENDS_EARLY = "a message ends early; it is damaged, or of another definition"


def spelt(text: str) -> bytes:
    """A text's length, its bytes and its closing zero."""
    encoded = text.encode() + b"\0"
    return _LAYOUTS["I"].pack(len(encoded)) + encoded


def padded_to(size: int, data: bytes) -> bytes:
    return data + bytes(-len(data) % size)


class CdrWriter:
    """Appends fields in the order of the message definition."""

    def __init__(self) -> None:
        self._data = bytearray(_PREAMBLE)

    def align(self, size: int) -> None:
        self._data += bytes((len(_PREAMBLE) - len(self._data)) % size)

    def raw(self, data: bytes) -> None:
        self._data += data

    def values(self, code: str, *values: object) -> None:
        """Fields of one type, given by its `struct` code."""
        self._data += bytes((len(_PREAMBLE) - len(self._data)) % _LAYOUTS[code].size)
        self._data += struct.pack(f"<{len(values)}{code}", *values)

    def text(self, text: str) -> None:
        self.align(4)
        self._data += spelt(text)

    def header(self, stamp: int, frame: str) -> None:
        self.values("i", *divmod(int(stamp), SECOND))
        self.text(frame)

    def sequence(self, values: ArrayLike, dtype: DTypeLike) -> None:
        array = np.asarray(values, dtype=dtype)
        self.values("I", array.size)
        if array.size:
            self.align(array.itemsize)
            self._data += array.tobytes()

    def texts(self, texts: Sequence[str]) -> None:
        self.values("I", len(texts))
        if texts:
            padded = {text: padded_to(4, spelt(text)) for text in set(texts)}
            self._data += b"".join(map(padded.__getitem__, texts[:-1])) + spelt(texts[-1])

    def finish(self) -> bytes:
        return bytes(self._data)


class CdrReader:
    """Takes fields in the order of the message definition. Damage raises `InputError`."""

    def __init__(self, data: bytes) -> None:
        if data[:2] != _PREAMBLE[:2]:
            raise InputError("a message is not in little-endian CDR")
        self._data = data
        self.offset = len(_PREAMBLE)

    def align(self, size: int) -> None:
        self.offset += (len(_PREAMBLE) - self.offset) % size

    def raw(self, size: int) -> bytes:
        start, self.offset = self.offset, self.offset + size
        if self.offset > len(self._data):
            raise InputError(_ENDS_EARLY)
        return self._data[start : self.offset]

    def peek(self, size: int) -> bytes:
        """The next bytes, or as many as are left, without taking them."""
        return self._data[self.offset : self.offset + size]

    def values(self, code: str, count: int) -> tuple[Any, ...]:
        """Fields of one type, given by its `struct` code."""
        size = struct.calcsize(code)
        self.align(size)
        return struct.unpack(f"<{count}{code}", self.raw(count * size))

    def value(self, code: str) -> Any:
        layout = _LAYOUTS[code]
        start = self.offset + (len(_PREAMBLE) - self.offset) % layout.size
        self.offset = start + layout.size
        if self.offset > len(self._data):
            raise InputError(_ENDS_EARLY)
        return layout.unpack_from(self._data, start)[0]

    def text(self) -> str:
        return str(self.raw(self.value("I"))[:-1], "utf-8", "replace")

    def header(self) -> tuple[int, str]:
        """Stamp and frame."""
        return self.value("i") * SECOND + self.value("I"), self.text().lstrip("/")

    def sequence(self, dtype: DTypeLike) -> NDArray[Any]:
        count, size = self.value("I"), np.dtype(dtype).itemsize
        if count:
            self.align(size)
        return np.frombuffer(self.raw(count * size), dtype).copy()

    def texts(self) -> list[str]:
        if not (count := self.value("I")):
            return []
        start, first = self.offset, self.text()
        # Mostly they are all the same, such as "person".
        one = self._data[start : self.offset]
        repeat = bytes(-len(one) % 4) + one
        if count * len(one) <= len(self._data) and self.skip(repeat * (count - 1)):
            return [first] * count
        return [first, *(self.text() for _ in range(count - 1))]

    def skip(self, expected: bytes) -> bool:
        """Take the next bytes if they are these, and tell whether they were."""
        found = self._data[self.offset : self.offset + len(expected)] == expected
        self.offset += found * len(expected)
        return found
