"""Reads the numbers of a table row by row, or names the cell that is not one."""

import re
from array import array
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np

from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.text import quoted
from harness.data.formats.tables.columns import find_columns
from harness.data.formats.tables.counters import ends_in_totals
from harness.data.formats.tables.grid import Grid, cell_at
from harness.data.formats.tables.layout import Layout
from harness.data.formats.tables.numerals import decimal_marks, is_number, is_text, is_word, number
from harness.data.source import Reading, ambiguous

_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}]*") for mark in (".", ",", "")}
"""In these characters, whatever `float` takes is a number, once its decimal mark is a point."""
_MARK_CELLS = 10_000
"""So many cells are searched for decimal marks at a time."""


class Table:
    def __init__(self, reading: Reading, grid: Grid) -> None:
        self._reading, self._grid = reading, grid
        self._given_mark = {"point": ".", "comma": ","}.get(reading.options.get("decimal", ""))
        self._layout = Layout(reading, grid)
        self._columns = find_columns(reading, self._layout)
        self.lines = range(0)
        """From the first row of data to the last, once they are read."""

    def read(self) -> Array:
        values, data, line = array("d"), self._columns.data, 0
        for line, row in self._layout.rows():
            self._check_other_cells(line, row)
            self._reading.declare(8 * len(data), "the table")
            size = len(row)
            values.extend(self._numbers(line, [row[column] if column < size else "" for column in data]))
        table = np.frombuffer(values).reshape(-1, len(data))
        self.lines = range(self._layout.first_line, line + 1)
        if "footer" not in self._reading.options and ends_in_totals(table):
            cause = f"{self._grid.place(line, data[0])} begins a row that is the sum of those above"
            raise ambiguous(cause, "footer=yes", "footer=no")
        if blank := len(self.lines) - len(table):
            lines = f"{blank:,} blank or comment line{'s' * (blank > 1)}"
            self._reading.notes.append(f"skipped {lines} between the rows")
        return table

    def _check_other_cells(self, line: int, row: list[str]) -> None:
        """The cells that are not read must not show that the row is out of step with the others."""
        columns, place = self._columns, self._grid.place
        if row == self._layout.header and len(columns.data) > 1 and self._has_fractions:
            raise InputError(
                f"line {line} repeats the header, as after appending to a file. Remove that line"
            )
        for column in range(columns.width, len(row)):
            if row[column] and column not in columns.spare:
                raise InputError(f"{place(line, column)} lies beyond the other rows' {columns.width} columns")
        if columns.picked and self._grid.delimiter == " " and len(row) < self._layout.width:
            raise InputError(f"{place(line, len(row))} is empty")
        for column in columns.text:
            if not is_text(cell := cell_at(row, column)):
                found = f"is {quoted(self._grid.shown(cell))}, in a column of text"
                raise InputError(f"{place(line, column)} {found}{self._how_to_leave_out(column)}")

    def _numbers(self, line: int, cells: list[str]) -> list[float]:
        if not self._grid.typed:
            joined = "".join(cells)
            mark = self._mark if "." in joined or "," in joined else ""
            if _PLAIN[mark].fullmatch(joined):
                with suppress(ValueError):
                    return list(map(float, [c.replace(",", ".") for c in cells] if mark == "," else cells))
        return [self._number(line, *each) for each in zip(self._columns.data, cells, strict=True)]

    def _number(self, line: int, column: int, cell: str) -> float:
        if self._grid.is_stored(cell):
            return float(cell)
        value = number(cell, self._mark if "." in cell or "," in cell else ".")
        if value is None:
            found = f"is {quoted(cell)}, not a number" if cell else "is empty"
            raise InputError(f"{self._grid.place(line, column)} {found}{self._advice(line, column)}")
        return value

    def _advice(self, line: int, column: int) -> str:
        layout, cells = self._layout, self._layout.column(column)
        if line == layout.first_line and any(map(is_number, cells[1:2])):
            if not layout.header and (is_word(cells[0]) or (not cells[0] and column == layout.left)):
                return ". If this row is a header, add #header=yes to the file's name"
            if layout.header and not any(map(is_number, layout.sample[0][1])):
                return f". If the data begin below this row, add #skip={line} to the file's name"
        is_mostly_numbers = 2 * sum(map(is_number, cells)) >= len(cells)
        return "" if is_mostly_numbers or len(self._columns.data) == 1 else self._how_to_leave_out(column)

    def _how_to_leave_out(self, column: int) -> str:
        earlier = self._reading.options.get("except")
        option = f"except={f'{earlier}+' if earlier else ''}{self._columns.names.of(column)}"
        return f". If the column is not data, add #{option} to the file's name"

    @cached_property
    def _has_fractions(self) -> bool:
        """Among whole numbers, a row may equal a header such as 0, 1, 2 by chance."""
        first = self._layout.sample[0][1]
        return not all(cell_at(first, column).lstrip("-").isdecimal() for column in self._columns.data)

    @cached_property
    def _mark(self) -> str:
        """The decimal mark. Many tables need none, and are spared the search."""
        mark = self._given_mark or self._find_mark()
        if mark == ",":
            self._reading.notes.append("decimal commas")
        return mark

    def _find_mark(self) -> str:
        """The mark that the delimiter does not lead one to expect may group thousands."""
        usual, doubtful, place = "," if self._grid.delimiter == ";" else ".", "", ""
        # Columns that are not picked count too, so that every pick from a file reads it alike.
        # A spreadsheet's own numbers say nothing about those that are stored as text.
        marked = (
            (cell, line, column)
            for line, row in self._layout.rows()
            for column, cell in enumerate(row)
            if ("." in cell or "," in cell)
            and (column >= self._columns.data[0] or self._columns.picked)
            and not self._grid.is_stored(cell)
        )
        while block := list(islice(marked, _MARK_CELLS)):
            insisted, found = decimal_marks(cell for cell, _, _ in block)
            if insisted:
                return "," if insisted == {","} else "."
            if found and (not doubtful or ("," in found and "," not in doubtful)):
                doubtful, place = found, next(self._grid.place(*at) for cell, *at in block if cell == found)
        if doubtful and usual not in doubtful:
            cause = f"{place} is {doubtful}, whose mark may group thousands"
            raise ambiguous(cause, "decimal=comma", "decimal=point")
        return "," if "," in doubtful else "."
