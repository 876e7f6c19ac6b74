"""Finds what sets the columns of a text file apart."""

import re

from harness.data.numerals import is_number
from harness.data.source import Reading, ambiguous

_QUOTED = re.compile(r'"[^"]*"')
_COMMA_DECIMAL = re.compile(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?")


def find_delimiter(text: str, reading: Reading) -> str:
    """Judged by the lines that look like data, since a title may hold anything."""
    sample = text[:1_000_000].split("\n")[int(reading.options.get("skip", 0)) :][:2000]
    lines = [_QUOTED.sub('"1"', line).strip(" ") for line in sample if line.strip()]
    ends = (re.split(r"[\s,;|]+", line.rstrip(" \t,;|")[-40:])[-1].strip('"') for line in lines)
    rows = [line for line, end in zip(lines, ends, strict=True) if is_number(end)] or lines
    for candidate in "\t;|":
        if sum(candidate in row.strip("\t") for row in rows) > len(rows) / 2:
            return candidate
    if not any("," in row for row in rows):
        return " " if any(len(row.split()) > 1 for row in rows[len(rows) // 2 :]) else ","
    words = [word for row in rows[-5:] for word in row.split()]
    if len(words) > len(rows[-5:]) and all(map(_COMMA_DECIMAL.fullmatch, words)):
        return " "
    if all(map(_COMMA_DECIMAL.fullmatch, rows)) and _is_one_column(rows, lines[0], text, reading):
        reading.options.setdefault("decimal", "comma")
        return ";"
    return ","


def _is_one_column(rows: list[str], first: str, text: str, reading: Reading) -> bool:
    """`12,5` on every line is one decimal number, or two whole ones."""
    if "decimal" in reading.options:
        return reading.options["decimal"] == "comma"
    if any(re.search(r"^-0,|,0\d|,\d{12}", row) for row in rows):
        return True
    if (first != rows[0] and first.count(",") == 1) or all(re.fullmatch(r"[01],[01]", row) for row in rows):
        return False
    row = next(row for row in rows if "," in row)
    line = text.count("\n", 0, text.find(row)) + 1
    raise ambiguous(f"line {line} is {row}, which may be one number or two", "decimal=comma", "decimal=point")
