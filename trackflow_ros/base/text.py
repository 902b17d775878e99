"""Text files, however an editor or a spreadsheet saved them."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from trackflow_ros.base.errors import InputError

log = logging.getLogger(__name__)

# UTF-32 comes first, as its mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are not UTF-8, as Windows-1252. No two bytes share a letter, so in any code page
# names that differ stay different.
_LEGACY = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(0xE000 + byte)
    for byte in range(128, 256)
}
_LOOKALIKES = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}
_CODE_FENCE = re.compile(r"^```.*$", re.MULTILINE)


def read_text(path: Path) -> str:
    """The file's text with plain line ends, spaces and minus signs. Lines keep their numbers."""
    text = _decoded(path.read_bytes(), path)
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    return _CODE_FENCE.sub("", text) if "```" in text else text


def _decoded(data: bytes, path: Path) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{path} is damaged {encoding.upper()}; save it as UTF-8") from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if b"\0" not in data:
            log.warning(
                "%s, line %d, is not UTF-8 and is read as Windows-1252; numbers are not "
                "affected, but save the file as UTF-8 if names come out wrong",
                path,
                data.count(b"\n", 0, error.start) + 1,
            )
        return data.decode("utf-8", "surrogateescape").translate(_LEGACY)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:16:2], data[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if odd and all(odd) and not any(even) else None
