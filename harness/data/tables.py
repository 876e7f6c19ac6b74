"""Reads the numbers of a table whose layout is known, or names the cell that is not one."""

import re

import numpy as np

from formulations.errors import InputError
from formulations.solution import Array
from harness.data.counters import ends_in_totals
from harness.data.layout import Layout
from harness.data.numerals import decimal_marks, is_number, is_word, number
from harness.data.source import Reading, ambiguous, short

_STORED = re.compile(r"-?\d\.\d{17}e[-+]\d+")


def read_table(reading: Reading, layout: Layout, usual_mark: str = ".") -> Array:
    lines, width, place = layout.lines, layout.width, layout.place
    mark = decimal_mark(reading, layout, usual_mark)
    columns = [column for column in range(layout.left, width) if column not in layout.skipped]
    table = np.empty((len(lines), len(columns)))
    for index, (line, row) in enumerate(lines):
        for column in (c for c in range(width, len(row)) if row[c] and c not in layout.skipped):
            raise InputError(f"{place(line, column)} lies beyond the other rows' {width} columns")
        for position, column in enumerate(columns):
            text = row[column] if column < len(row) else ""
            value = float(text) if layout.typed and _STORED.fullmatch(text) else number(text, mark)
            if value is None:
                found = f"is {short(text)}, not a number" if text else "is empty"
                raise InputError(f"{place(line, column)} {found}{_advice(layout, column) * (index == 0)}")
            table[index, position] = value
    return finished(reading, layout, table, lines[-1][0])


def _advice(layout: Layout, column: int) -> str:
    """For a bad cell in the first row, which may belong to the heading."""
    (line, row), *below = layout.lines[:2]
    if column >= len(row) or not below or not any(map(is_number, below[0][1][column : column + 1])):
        return ""
    if layout.header is None and is_word(row[column]):
        return ". If this row is a header, add #header=yes to the file's name"
    if layout.header is not None and not any(map(is_number, row)):
        return f". If the data begin below this row, add #skip={line} to the file's name"
    return ""


def finished(reading: Reading, layout: Layout, table: Array, last_line: int) -> Array:
    if "footer" not in reading.options and ends_in_totals(table):
        cause = f"{layout.place(last_line, layout.left)} begins a row that is the sum of those above"
        raise ambiguous(cause, "footer=yes", "footer=no")
    if blank := last_line - layout.lines[0][0] + 1 - len(table):
        reading.notes.append(f"skipped {blank:,} blank or comment line{'s' * (blank > 1)} between the rows")
    return table


def decimal_mark(reading: Reading, layout: Layout, usual: str) -> str:
    """`usual` is the mark that the delimiter leads one to expect. The other may group thousands."""
    mark = {"point": ".", "comma": ","}.get(reading.options.get("decimal", ""))
    if mark is None:
        cells = (cell for _, row in layout.lines for cell in row[layout.left :])
        # A spreadsheet's own numbers say nothing about those that are stored as text.
        insisted, doubtful = decimal_marks(c for c in cells if not (layout.typed and _STORED.fullmatch(c)))
        if doubtful and not insisted and usual not in doubtful:
            line, row = next((line, row) for line, row in layout.lines if doubtful in row)
            cause = f"{layout.place(line, row.index(doubtful))} is {doubtful}, whose mark may group thousands"
            raise ambiguous(cause, "decimal=comma", "decimal=point")
        mark = "," if insisted == {","} or ("," in doubtful and not insisted) else "."
    if mark == ",":
        reading.notes.append("decimal commas")
    return mark
