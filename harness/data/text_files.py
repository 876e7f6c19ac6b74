"""Tables of numbers as text: CSV, TSV, and columns set apart by spaces."""

import csv
import io
import re
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from formulations.errors import InputError
from formulations.solution import Array
from harness.data.decoding import decoded
from harness.data.numerals import is_word
from harness.data.source import Reading
from harness.data.tables import Table

_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = re.compile(r"(?m)^[ \t]*(#(?![,;\t]|[A-Z/0]+[!?]|N/A)|%|//).*")
_COMMA_DECIMAL = re.compile(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?")
_NAMES = {";": "semicolons", "\t": "tabs", "|": "bars"}


def read_text(reading: Reading) -> dict[str, Any]:
    reading.declare(reading.path.stat().st_size, "the text")
    text, comments = _COMMENT.subn("", decoded(reading.path.read_bytes()))
    if comments:
        reading.notes.append("skipped comment lines")
    declared = re.match(r'"?sep=(.)"?.*', text)
    text = text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text, reading)
    if delimiter in _NAMES:
        reading.notes.append(f"separated by {_NAMES[delimiter]}")
    reading.declare(8.0 * (text.count(delimiter) + text.count("\n")), "the table")
    array = None if reading.options or delimiter == ";" else _plain(text, delimiter)
    if array is None:
        mark = "," if delimiter == ";" else "."
        array = Table(reading, _lines(text, delimiter), _place, mark=mark).array()
    return {reading.path.stem: array}


def _plain(text: str, delimiter: str) -> Array | None:
    """The quick way, for a file of bare numbers whose first row and column cannot be counters."""
    with suppress(ValueError):
        array = np.loadtxt(io.StringIO(text), delimiter=delimiter.strip(" ") or None, ndmin=2, comments=None)
        edges = (array[0], array[:, 0]) if array.size else ()
        counters = any(edge[0] % 1 == 0 and (np.diff(edge) == 1).all() for edge in edges)
        if edges and not counters and not np.isnan(array).any():
            return array
    return None


def _delimiter(text: str, reading: Reading) -> str:
    """Judged by the lines that look like data, since a title may hold anything."""
    lines = [
        _QUOTED.sub('"1"', line).strip(" ") for line in text[:1_000_000].split("\n")[:2000] if line.strip()
    ]
    rows = [line for line in lines if re.search(r'(\d"?|inf)[\s,;|]*$', line)]
    rows = [
        line for line in rows if not is_word(re.split(r"[\s,;|]+", line.rstrip(" \t,;|"))[-1].strip('"'))
    ] or lines
    for candidate in "\t;|":
        if sum(candidate in row.strip("\t") for row in rows) > len(rows) / 2:
            return candidate
    if not any("," in row for row in rows):
        return " " if any(len(row.split()) > 1 for row in rows[len(rows) // 2 :]) else ","
    words = [word for row in rows[-5:] for word in row.split()]
    if len(words) > len(rows[-5:]) and all(map(_COMMA_DECIMAL.fullmatch, words)):
        return " "
    if all(map(_COMMA_DECIMAL.fullmatch, rows)) and _is_one_column(rows, lines, reading):
        reading.options.setdefault("decimal", "comma")
        return ";"
    return ","


def _is_one_column(rows: list[str], lines: list[str], reading: Reading) -> bool:
    """`12,5` on every line is one decimal number, or two whole ones."""
    if "decimal" in reading.options:
        return reading.options["decimal"] == "comma"
    if any(re.search(r"^-0,|,0\d|,\d{12}", row) for row in rows):
        return True
    if (lines[0] != rows[0] and lines[0].count(",") == 1) or all(
        re.fullmatch(r"[01],[01]", row) for row in rows
    ):
        return False
    raise InputError(
        f"a line such as {next(row for row in rows if ',' in row)} may be one number or two. "
        "Add #decimal=comma or #decimal=point to the file's name"
    )


def _lines(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    csv.field_size_limit(sys.maxsize)
    text = re.sub(r"(?m)^ +$", "", text.replace("\t", " ") if delimiter == " " else text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, [cell.strip() for cell in row]) for row in reader]


def _place(line: int, column: int) -> str:
    return f"line {line}, column {column + 1}"
