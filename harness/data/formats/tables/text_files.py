"""Tables of numbers as text: CSV, TSV, and columns set apart by spaces."""

import csv
import re
import sys
from collections.abc import Iterator
from itertools import islice
from typing import Any

from formulations.core.errors import InputError
from harness.data.decoding import decoded_lines
from harness.data.formats.tables.cells import Table
from harness.data.formats.tables.delimiters import find_delimiter
from harness.data.formats.tables.grid import Grid, Row
from harness.data.source import Reading

_COMMENT = re.compile(r"^[ \t]*(#(?!#*[,;\t]|[A-Z/0]+[!?]|N/A)|%|//).*")
_OVERFLOW = re.compile(r"\s*#{3,}(\s+[-+.\deE#]+)*\s*")
_REMARK = re.compile(r"(?<=\d) +[#%] [^\d\n,;][^\n,;\t]*$")
_DECLARED = re.compile(r'"?sep=(.)"?.*')
_MATLAB_ROW = re.compile(r"\s*[-+.\d]+((, *| +)[-+.\deE]+){2,};\s*\n|\s*[-+.\d]+,? +[-+.\deE]+;\s*\n")
_ROW_END = re.compile(r"; *$")
_NAMES = {";": "semicolons", "\t": "tabs", "|": "bars"}
_HEAD_LINES, _HEAD_CHARACTERS = 2000, 1_000_000
"""The start of a file settles its delimiter."""


def read_text(reading: Reading) -> dict[str, Any]:
    reading.declare(reading.path.stat().st_size, "the text")
    text = _Text(reading)
    table = Table(reading, Grid(text.rows, _place, text.delimiter, text.head))
    values = table.read()
    # Writers quote an empty cell that would look like a blank line.
    for line in text.lone_empty_cells if values.shape[1] == 1 else ():
        if line > text.skip and table.lines.start - 1 <= line <= table.lines.stop:
            raise InputError(f"{_place(line, 0)} is empty")
    return {reading.path.stem: values}


class _Text:
    def __init__(self, reading: Reading) -> None:
        self._reading, self._rows_end_in_semicolons = reading, False
        self.skip = int(reading.options.get("skip", 0))
        self.lone_empty_cells: list[int] = []
        self.head = self._first_lines()
        if _MATLAB_ROW.match("".join(self.head.values())):
            self._rows_end_in_semicolons = True
            self.head = self._first_lines()
        declared = _DECLARED.match(next(decoded_lines(reading.path), ""))
        self.delimiter = declared[1] if declared else find_delimiter(self.head, reading)
        if self.delimiter in _NAMES and any(self.delimiter in line for line in self.head.values()):
            reading.notes.append(f"separated by {_NAMES[self.delimiter]}")

    def rows(self) -> Iterator[Row]:
        csv.field_size_limit(sys.maxsize)
        lines = (
            (line.replace("\t", " ") for line in self._lines()) if self.delimiter == " " else self._lines()
        )
        blanked = (line if line.strip(" \n") else "\n" for line in lines)
        reader = csv.reader(blanked, delimiter=self.delimiter, skipinitialspace=True)
        for row in reader:
            if (cells := list(map(str.strip, row))) == [""]:
                self.lone_empty_cells.append(reader.line_num)
            yield reader.line_num, cells

    def _first_lines(self) -> dict[int, str]:
        head, size = dict[int, str](), 0
        for number, line in islice(enumerate(self._lines(), 1), self.skip, None):
            if line.strip():
                head[number] = line
                size += len(line)
            if len(head) >= _HEAD_LINES or (size >= _HEAD_CHARACTERS and len(head) > 2):
                break
        return head

    def _lines(self) -> Iterator[str]:
        """What is no part of the table is left blank, so that the lines keep their numbers."""
        notes, bare = self._reading.notes, ""
        for number, line in enumerate(decoded_lines(self._reading.path), 1):
            if number <= self.skip or (number == 1 and _DECLARED.match(line)):
                yield "\n"
                continue
            above, bare = bare, line
            if ("#" in line or "%" in line or "//" in line) and not _is_overflow(line, above):
                bare = _REMARK.sub("", _COMMENT.sub("", line))
                if bare != line and "skipped comments" not in notes:
                    notes.append("skipped comments")
            yield _ROW_END.sub("", bare) if self._rows_end_in_semicolons else bare


def _is_overflow(line: str, above: str) -> bool:
    """Excel's ######## for a number, in a row that is as wide as the one above. A comment's rule is not."""
    is_as_wide = len(line.split()) == len(re.split(r"[,;|]|\s+", above.strip())) and bool(above.strip())
    return is_as_wide and bool(_OVERFLOW.fullmatch(line))


def _place(line: int, column: int) -> str:
    return f"line {line}, column {column + 1}"
