"""Text in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from formulations.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
_STRAY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decoded(content: bytes) -> str:
    """With plain line ends. Digits are ASCII in every legacy code page, so only labels can be misspelt."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeError:
        text = content.decode("utf-8", "surrogateescape").translate(_STRAY)
    if "\0" in text:
        raise InputError("this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def decoded_lines(path: Path) -> Iterator[str]:
    """The same, line by line."""
    with path.open("rb") as stream:
        start = stream.read(400)
    encoding = _encoding(start)
    if encoding == "utf-8" and 0 in start:  # A binary file may be one huge line.
        raise InputError("this is not a text file")
    with path.open(encoding=encoding, errors="surrogateescape" if encoding == "utf-8" else "replace") as text:
        for line in text:
            if "\0" in line:
                raise InputError("this is not a text file")
            yield (line if line.isascii() else line.translate(_STRAY).lstrip("\ufeff")).rstrip("\x1a")


def spelt_out(name: str) -> str:
    r"""A file's name as text that can be stored. A byte that is not UTF-8 becomes an escape, as `\xe9`."""
    return _STRAY_BYTE.sub(lambda byte: f"\\x{ord(byte[0]) - 0xDC00:02x}", name)


def _encoding(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:400].count(0) > len(content[:400]) / 4:
        return "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    return encoding
