"""Tables of numbers as text: CSV, TSV, and columns set apart by spaces."""

import csv
import io
import re
import sys
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.errors import InputError
from formulations.solution import Array
from harness.data.decoding import decoded
from harness.data.delimiters import find_delimiter
from harness.data.layout import TOTALS, Layout
from harness.data.source import Reading
from harness.data.tables import decimal_mark, finished, read_table

_COMMENT = re.compile(r"(?m)^[ \t]*(#(?![,;\t]|[A-Z/0]+[!?]|N/A)|%|//).*")
_REMARK = re.compile(r"(?<=\d) +[#%] [^\d\n,;][^\n,;\t]*(?=\n|\Z)")
_ROW_END = re.compile(r"(?m); *$")
_NAMES = {";": "semicolons", "\t": "tabs", "|": "bars"}
_HEAD = 16
"""The lines that settle the layout of a long file."""


def read_text(reading: Reading) -> dict[str, Any]:
    reading.declare(reading.path.stat().st_size, "the text")
    text = decoded(reading.path.read_bytes())
    if any(sign in text for sign in "#%/") and (bare := _REMARK.sub("", _COMMENT.sub("", text))) != text:
        text = bare
        reading.notes.append("skipped comments")
    declared = re.match(r'"?sep=(.)"?.*', text)
    text = text[declared.end() :] if declared else text
    if re.match(r"\s*[-+.\d]+((, *| +)[-+.\deE]+){2,};\s*\n|\s*[-+.\d]+,? +[-+.\deE]+;\s*\n", text):
        text = _ROW_END.sub("", text)  # Rows as MATLAB ends them.
    delimiter = declared[1] if declared else find_delimiter(text, reading)
    if delimiter in _NAMES and delimiter in text:
        reading.notes.append(f"separated by {_NAMES[delimiter]}")
    reading.declare(8.0 * (text.count(delimiter) + text.count("\n")), "the table")
    # Whatever is wrong or odd, the careful way finds it again and names it.
    with suppress(ValueError):
        attempt = replace(reading, notes=[])
        if (table := _quickly(attempt, text, delimiter)) is not None:
            reading.notes += attempt.notes
            return {reading.path.stem: table}
    return {reading.path.stem: _carefully(reading, text, delimiter)}


def _carefully(reading: Reading, text: str, delimiter: str) -> Array:
    lines = _lines(text, delimiter)
    layout = Layout(reading, lines, _place)
    if layout.width == 1:  # Writers quote an empty cell that would look like a blank line.
        first, last = layout.lines[0][0], layout.lines[-1][0]
        start = max(first - 1, int(reading.options.get("skip", 0)) + 1)
        for gap in (line for line, row in lines if row == [""] and start <= line <= last + 1):
            raise InputError(f"{_place(gap, 0)} is empty")
    return read_table(reading, layout, "," if delimiter == ";" else ".")


def _quickly(reading: Reading, text: str, delimiter: str) -> Array | None:
    """NumPy reads a long file that goes on as its first lines do."""
    lines = text.rstrip("\n").split("\n")
    if len(lines) <= _HEAD or reading.options.get("footer") == "yes":
        return None
    head = "\n".join(lines[:_HEAD])
    layout = Layout(reading, _lines(head, delimiter), _place)
    mark = decimal_mark(reading, layout, "," if delimiter == ";" else ".")
    body, separator = lines[layout.lines[0][0] - 1 :], delimiter.strip(" ") or None
    if len(layout.lines) < 10 or layout.lines[-1][0] < _HEAD or layout.skipped or '""' in lines:
        return None
    if TOTALS.match(body[-1].lstrip('" ')) or (
        delimiter == ";" and mark not in "".join(body[:10]) and mark in text
    ):
        return None
    if layout.left:
        if not layout.lines[0][1][0]:  # A column that is empty so far.
            return None
        body = [line and line.split(separator, layout.left)[-1] for line in body]
    if mark == ",":
        if delimiter == "," or any("." in line for line in body):
            return None
        body = [line.replace(",", ".") for line in body]
    table = np.loadtxt(body, delimiter=separator, ndmin=2, comments=None)
    if table.shape[1] != layout.width - layout.left or np.isnan(table).any():
        return None
    if layout.left and len(table) != sum(map(bool, lines[layout.lines[0][0] - 1 :])):
        return None  # A label without its number.
    return finished(reading, layout, table, len(lines))


def _lines(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    csv.field_size_limit(sys.maxsize)
    text = re.sub(r"(?m)^ +$", "", text.replace("\t", " ") if delimiter == " " else text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, [cell.strip() for cell in row]) for row in reader]


def _place(line: int, column: int) -> str:
    return f"line {line}, column {column + 1}"
