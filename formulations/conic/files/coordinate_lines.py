"""The text of CBF and SDPA files: short headers, and long tables whose lines hold indices and a value."""

import codecs
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn, TextIO

import numpy as np

from formulations.core.content import require_within_limit
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.text import quoted

NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eEdD][+-]?[0-9]+)?")
_FORTRAN = str.maketrans("dD", "ee")
_LARGEST_INDEX = 2**53
_BATCH = 20_000


@dataclass(frozen=True)
class Table:
    """Lines of the same form: their numbers in the file, an array for each index, and the values."""

    lines: np.ndarray
    indices: np.ndarray
    values: Array

    def require(self, holds: np.ndarray, fault: Callable[[int], str]) -> None:
        """Refuse the first row where `holds` is false."""
        if not holds.all():
            row = int(holds.argmin())
            raise InputError(f"line {self.lines[row]}: {fault(row)}")

    def index(self, column: int, noun: str, first: int, last: Any) -> np.ndarray:
        """A column of indices that must lie from `first` to `last`, which may differ from row to row."""
        index, last = self.indices[column], np.broadcast_to(last, self.lines.shape)

        def fault(row: int) -> str:
            declared = f"{first} to {last[row]}" if last[row] >= first else "none"
            return f"there is no {noun} {index[row]}: the file declares {declared}"

        self.require((first <= index) & (index <= last), fault)
        return index

    def distinct(self, places: np.ndarray, below: np.ndarray | None = None) -> np.ndarray:
        """Which rows count. Programs differ on whether repeated entries are added, so they are refused.

        Zeros do not count. If `below` marks the lower triangle, an entry may be repeated by its mirror
        image with the same value, and the two count once.
        """
        counts = self.values != 0
        rows = np.flatnonzero(counts)
        rows = rows[np.argsort(places[rows], kind="stable")]
        repeated = np.flatnonzero(np.diff(places[rows]) == 0)
        earlier, later = rows[repeated], rows[repeated + 1]
        mirrored = np.zeros(len(later), dtype=bool)
        if below is not None:
            mirrored = (below[earlier] != below[later]) & (self.values[earlier] == self.values[later])
            mirrored[1:] &= np.diff(repeated) > 1  # A third entry is never a mirror image.
        if not mirrored.all():
            pair = np.flatnonzero(~mirrored)[later[~mirrored].argmin()]
            first, second = self.lines[earlier[pair]], self.lines[later[pair]]
            raise InputError(f"line {second}: this entry is already given in line {first}")
        counts[later] = False
        return counts


class Lines:
    """A file's lines, less the blank ones. `clean` blanks out comments, and must keep the line ends."""

    def __init__(self, stream: TextIO, clean: Callable[[str], str]) -> None:
        self._stream, self._clean = stream, clean
        self.number = 0
        """That of the last line read."""
        self.notes: list[str] = []

    def refuse(self, fault: str) -> NoReturn:
        raise InputError(f"line {max(self.number, 1)}: {fault}")

    def next(self) -> list[str]:
        """The words of the next line, or none at the end of the file."""
        while line := self._stream.readline():
            self.number += 1
            if words := self._cleaned(line).split():
                return words
        return []

    def words(self, what: str, count: int | None = None) -> list[str]:
        words = self.next()
        if not words:
            self.refuse(f"the file ends before {what}. Is it cut short?")
        if count not in (None, len(words)):
            self.refuse(f"expected {what}, but found {quoted(' '.join(words))}")
        return words

    def real(self, word: str, what: str) -> float:
        if not NUMBER.fullmatch(word) or not math.isfinite(value := float(word.translate(_FORTRAN))):
            self.refuse(f"expected {what}, but found {quoted(word)}")
        return value

    def whole(self, word: str, what: str, least: float = 0) -> int:
        value = self.real(word, what)
        if not value.is_integer() or value < least or abs(value) > _LARGEST_INDEX:
            self.refuse(f"expected {what}, but found {quoted(word)}")
        return int(value)

    def table(self, what: str, indices: int, *, count: int | None = None, valued: bool = True) -> Table:
        """The next `count` lines, or all that are left. Each holds so many indices, and then a value."""
        width, found = indices + valued, 0
        parts, numbers = [np.zeros((0, width))], [np.zeros(0, dtype=np.int64)]
        while batch := list(islice(self._stream, _BATCH if count is None else min(_BATCH, count - found))):
            texts = self._cleaned("".join(batch)).split("\n")
            filled = [k for k, text in enumerate(texts) if text and not text.isspace()]
            if filled:
                numbers.append(self.number + 1 + np.array(filled))
                parts.append(_parsed([texts[k] for k in filled], numbers[-1], indices, width, what))
            self.number, found = self.number + len(batch), found + len(filled)
            require_within_limit(8.0 * found * (width + 1), f"the entries up to line {self.number}")
        if count is not None and found < count:
            self.refuse(f"the file ends after {found:,} of {count:,} lines with {what}. Is it cut short?")
        return Table(
            np.concatenate(numbers),
            np.concatenate([part[:, :indices].T.astype(np.int64) for part in parts], axis=1),
            np.concatenate([part[:, -1] for part in parts]),
        )

    def _cleaned(self, text: str) -> str:
        cleaned = self._clean(text if text.endswith("\n") else text.rstrip("\x1a"))
        if cleaned[-1:].strip():
            self.notes.append("its last line has no line end, so its last number may be cut short")
        return cleaned


@contextmanager
def open_lines(path: Path, clean: Callable[[str], str]) -> Iterator[Lines]:
    """Only comments can hold more than ASCII, so a wrong guess of the code page does no harm."""
    with path.open("rb") as start:
        wide = start.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as stream:
        yield Lines(stream, clean)


def _parsed(texts: list[str], numbers: np.ndarray, indices: int, width: int, what: str) -> Array:
    """NumPy parses many lines at once. If it fails, halving them finds the first bad one."""
    for attempt in (texts, (text.translate(_FORTRAN) for text in texts)):
        try:
            rows = np.loadtxt(attempt, comments=None, ndmin=2)
        except ValueError:
            continue
        index = rows[:, :indices]
        whole = (index == np.floor(index)) & (np.abs(index) <= _LARGEST_INDEX)
        if rows.shape == (len(texts), width) and np.isfinite(rows).all() and whole.all():
            return rows
    if len(texts) == 1:
        raise InputError(f"line {numbers[0]}: expected {what}, but found {quoted(texts[0].strip())}")
    halves = slice(len(texts) // 2), slice(len(texts) // 2, None)
    return np.vstack([_parsed(texts[half], numbers[half], indices, width, what) for half in halves])
