"""Finds the rows of a table that hold its data: below titles and a header, and above closing notes."""

import re
from collections import Counter
from collections.abc import Iterator

from formulations.core.errors import InputError
from formulations.core.text import quoted
from harness.data.formats.tables import counters
from harness.data.formats.tables.grid import Grid, Row, cell_at
from harness.data.formats.tables.numerals import is_heading, is_number, is_word
from harness.data.source import Reading, ambiguous

SAVED_INDEX = re.compile(r"Unnamed: 0(\.\d+)*(_[xy])?|\.\.\.1")
"""What pandas and readr call the index of a file that they have read."""
_TOTALS = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|合计|总计):?")
_SAMPLE_ROWS, _SAMPLE_CELLS = 16, 30_000
"""The start of a table settles its layout. It has at least so many rows, and so many cells."""


class Layout:
    """The rows reach from column `left` up to `width`. `sample` holds the first, with cells as shown."""

    def __init__(self, reading: Reading, grid: Grid) -> None:
        self.grid, self._notes = grid, reading.notes
        self._skip = int(reading.options.get("skip", 0))
        self._has_header, self._has_footer = reading.options.get("header"), reading.options.get("footer")
        self.header: list[str] = []
        self.header_line = 0
        self.sample = self._first_rows()
        body = [row for _, row in self.sample if any(map(is_number, row))]
        if not body:
            raise InputError("it holds no numbers")
        self.width = Counter(map(len, body[::-1])).most_common(1)[0][0]
        self.left = min(next(i for i, cell in enumerate(row) if cell) for row in body[len(body) > 1 :])
        self._drop_heading()
        self.first_line = self.sample[0][0]

    def rows(self) -> Iterator[Row]:
        """All the rows of data."""
        return (row for row in self._above_footer() if row[0] >= self.first_line)

    def column(self, column: int) -> list[str]:
        return [cell_at(row, column) for _, row in self.sample]

    def _first_rows(self) -> list[Row]:
        sample, cells = list[Row](), 0
        for line, row in self._above_footer():
            sample.append((line, list(map(self.grid.shown, row))))
            cells += len(row)
            if len(sample) >= _SAMPLE_ROWS and cells >= _SAMPLE_CELLS:
                break
        return sample

    def _above_footer(self) -> Iterator[Row]:
        """Holds back the latest row, and the notes below it, until another row follows."""
        held, widest = list[Row](), 0
        for line, row in self.grid.rows():
            if line <= self._skip or not any(row):
                continue
            while not row[-1]:
                row.pop()
            widest = max(widest, len(row))
            if not (len(row) == 1 < widest and is_heading(row[0])):
                yield from held
                held.clear()
            held.append((line, row))
        if not held:
            return
        (line, row), *notes = held
        self._notes += [f"dropped the note in line {below}" for below, _ in notes]
        if self._has_footer == "yes":
            self._notes.append(f"dropped line {line}")
        elif self._has_footer is None and _TOTALS.fullmatch(next(filter(None, row))):
            raise ambiguous(f"{self.grid.place(line, 0)} begins a row of totals", "footer=yes", "footer=no")
        else:
            yield line, row

    def _drop_heading(self) -> None:
        while len(self.sample) > 1:
            (line, row), (below, following) = self.sample[:2]
            cells = list(filter(None, row))
            if any(map(is_number, cells)):
                # A title that holds a number differs from a short row of data by what comes after it.
                is_title = len(row) < self.width and (below > line + 1 or not any(map(is_number, following)))
            else:
                is_title = len(row) < self.width - 1 and len(cells) < self.width - self.left
            if is_title and is_heading(cells[0]):
                self._notes.append(f"dropped the title {quoted(' '.join(cells))}")
            elif self._is_header(line, row):
                if not self._has_all_names(above=line):
                    self.header, self.header_line = row, line
                self._notes.append(f"dropped the header {quoted(', '.join(cells))}")
            else:
                return
            del self.sample[0]

    def _has_all_names(self, above: int) -> bool:
        """Then a further row gives units or the like. Between spaces, any title could pass for names."""
        is_full = len(self.header) == self.width > 1 and all(self.header[self.left :])
        return is_full and self.header_line == above - 1 and self.grid.delimiter != " "

    def _is_header(self, line: int, row: list[str]) -> bool:
        if self._has_header:
            return self._has_header == "yes" and not self.header
        if not any(map(is_number, row)):
            return any(map(is_heading, row))
        below_title = self.grid.delimiter == " " and line > self.header_line + 1
        if len(list(filter(None, self.header))) > 1 and not below_title:
            return False
        below = [cells for _, cells in self.sample[1:]]
        if self._is_marked_as_header(row, below):
            return True
        numeric = [c for c in range(self.left, len(row)) if not is_word(cell_at(below[0], c))]
        names, *rows = ([cell_at(cells, column) for column in numeric] for cells in (row, *below))
        verdict = counters.first_row(names, rows)
        if verdict == "ask":
            cause = f"{self.grid.place(line, self.left)} begins a row that may be a header"
            raise ambiguous(cause, "header=yes", "header=no")
        if verdict == "data":
            self._notes.append(f"took line {line} as data, not as a header")
        if verdict is None:
            self._refuse_words_above_numbers(line, row, below)
        return verdict == "names"

    def _is_marked_as_header(self, row: list[str], below: list[list[str]]) -> bool:
        """Whether a row that holds numbers has the form of a header, which no row of data could have."""
        numbers = list(filter(is_number, row))
        default_names = counters.counts(numbers, starts=[0])
        if any(map(SAVED_INDEX.fullmatch, row)) or (default_names and len(row) == self.width - 1):
            return True
        if len(row) != self.width or row[self.left]:
            return default_names and len(numbers) > 1 and bool(_words_above_numbers(row, below))
        # The corner is empty. That could also be a missing value, if the rest were like the rows below.
        labels = [cell_at(cells, self.left) for cells in below]
        if default_names or is_word(labels[0]) or counters.counts(labels) or _words_above_numbers(row, below):
            return True
        start = self.left + 1
        whole_names = all(map(str.isdecimal, [*numbers, *labels]))
        return whole_names and counters.fractional_columns([cells[start:] for cells in below]) > 0

    def _refuse_words_above_numbers(self, line: int, row: list[str], below: list[list[str]]) -> None:
        """Even in a column that is not read, since the row's numbers may then be names too."""
        for column in _words_above_numbers(row, below):
            cause = f"{self.grid.place(line, column)} is {quoted(row[column])}, so this row may be a header"
            raise ambiguous(cause, "header=yes", "header=no")


def _words_above_numbers(row: list[str], below: list[list[str]]) -> list[int]:
    return [
        column
        for column, cell in enumerate(row)
        if is_heading(cell) and all(is_number(cell_at(cells, column)) for cells in below)
    ]
