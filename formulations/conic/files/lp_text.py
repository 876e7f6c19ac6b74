"""The lines and numbers of MPS and LP files."""

import codecs
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from formulations.conic.data import INFINITE
from formulations.core.errors import InputError
from formulations.core.text import quoted

BLOCK = 1 << 20
"""The number of characters read at a time."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Fault(Exception):
    """What is wrong with the line in hand. The reader adds the line's number."""


def open_text(path: Path) -> TextIO:
    """Only names and comments go beyond ASCII, so bytes of an unknown code page are kept as they are."""
    with path.open("rb") as file:
        start = file.read(400)
    if encoding := next((name for mark, name in _MARKS.items() if start.startswith(mark)), None):
        return path.open(encoding=encoding, errors="replace")
    if not start:
        raise InputError("line 1: the file is empty")
    if b"\0" in start:
        raise InputError("line 1: this is not a text file in ASCII or UTF-8")
    return path.open(encoding="utf-8-sig", errors="surrogateescape")


def blocks(text: TextIO) -> Iterator[str]:
    """The text in large pieces of whole lines."""
    while block := text.read(BLOCK) + text.readline():
        yield block


def require_word(path: Path, word: str) -> None:
    """Refuse a large file that lacks its closing word, without the wait for it to be parsed."""
    if path.stat().st_size <= BLOCK:
        return
    with path.open("rb") as file:
        file.seek(-BLOCK, os.SEEK_END)
        if word.upper().encode() in file.read().upper():
            return
    lines, last = 0, ""
    with open_text(path) as text:
        for block in blocks(text):
            if word.upper() in block.upper():
                return
            lines, last = lines + block.count("\n"), block[-1]
    lines += last != "\n"
    raise InputError(f"line {lines}: {cut_short(word)}")


def cut_short(word: str) -> Fault:
    return Fault(f"the file ends without {word}, so it may have been cut short")


def unsupported(feature: str) -> Fault:
    return Fault(f"{feature} are not supported")


def coefficient(text: str) -> float:
    """A finite number. Fortran's exponent, as in 1.5D+3, is understood."""
    try:
        value = float(text)
        if math.isfinite(value) and "_" not in text:
            return value
    except ValueError:
        pass
    if not math.isfinite(value := _number(text)):
        raise Fault(f"a coefficient must be finite, but it is {quoted(text)}")
    return value


def limit(text: str) -> float:
    """A bound or right-hand side, for which files write 1e20 or 1e30 when they mean none."""
    value = _number(text)
    return value if abs(value) < INFINITE else math.copysign(math.inf, value)


def _number(text: str) -> float:
    try:
        value = float(text.replace("D", "e").replace("d", "e"))
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in text:
        raise Fault(f"{quoted(text)} is not a number")
    return value
