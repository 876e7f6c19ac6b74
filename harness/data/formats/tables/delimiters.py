"""Finds what sets the columns of a text file apart."""

import re
from collections.abc import Mapping

from harness.data.formats.tables.numerals import is_number
from harness.data.source import Reading, ambiguous

_QUOTED = re.compile(r'"[^"]*"')
_COMMA_DECIMAL = re.compile(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?")


def find_delimiter(head: Mapping[int, str], reading: Reading) -> str:
    """Judged by those of the first lines that look like data, since a title may hold anything."""
    lines = [_QUOTED.sub('"1"', line).strip(" \n") for line in head.values()]
    rows = _rows_of_data(lines)
    for candidate in "\t;|":
        if sum(candidate in row.strip("\t") for row in rows) > len(rows) / 2:
            return candidate
    if not any("," in row for row in rows):
        return " " if any(len(row.split()) > 1 for row in rows[len(rows) // 2 :]) else ","
    words = [word for row in rows[-5:] for word in row.split()]
    if len(words) > len(rows[-5:]) and all(map(_COMMA_DECIMAL.fullmatch, words)):
        return " "
    if all(map(_COMMA_DECIMAL.fullmatch, rows)) and _is_one_column(rows, lines[0], head, reading):
        return ";"
    return ","


def _rows_of_data(lines: list[str]) -> list[str]:
    """Those that end in a number; or those that hold one, if most of them end in text."""
    ending, holding = [], []
    for line in lines:
        words = [word.strip('"') for word in re.split(r"[\s,;|]+", line.rstrip(" \t,;|")[-200:])]
        ending += [line] if is_number(words[-1]) else []
        holding += [line] if any(map(is_number, reversed(words))) else []
    return ending if 2 * len(ending) >= len(holding) > 0 else holding or lines


def _is_one_column(rows: list[str], first: str, head: Mapping[int, str], reading: Reading) -> bool:
    """`12,5` on every line is one decimal number, or two whole ones."""
    if "decimal" in reading.options:
        return reading.options["decimal"] == "comma"
    if any(re.search(r"^-0,|,0\d|,\d{12}", row) for row in rows):
        return True
    if (first != rows[0] and first.count(",") == 1) or all(re.fullmatch(r"[01],[01]", row) for row in rows):
        return False
    row = next(row for row in rows if "," in row)
    line = next(number for number, text in head.items() if row in text)
    raise ambiguous(f"line {line} is {row}, which may be one number or two", "decimal=comma", "decimal=point")
