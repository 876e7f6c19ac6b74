"""Finds where the numbers lie in a grid of text: below titles and a header, and beside labels."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from formulations.errors import InputError
from harness.data import counters
from harness.data.numerals import is_label, is_number, is_word
from harness.data.source import Reading, ambiguous, short

Line = tuple[int, list[str]]
Place = Callable[[int, int], str]

TOTALS = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|合计|总计):?")
_INDEX_NAMES = re.compile(r"(?i)|unnamed: 0|#|id|idx|index|row|no\.?|nr\.?|obs|sample")


class Layout:
    """The data are `lines`, in the columns from `left` up to `width`, less those that are `skipped`."""

    def __init__(self, reading: Reading, lines: Sequence[Line], place: Place, *, typed: bool = False) -> None:
        """`typed`: a spreadsheet, where 1 and 1.0 are the same."""
        self._options, self._notes = reading.options, reading.notes
        self.place, self.typed = place, typed
        skip = int(self._options.get("skip", 0))
        self.lines = [(n, _trimmed(row)) for n, row in lines if n > skip and any(row)]
        self.header: list[str] | None = None
        self.skipped: set[int] = set()
        self._named_width = 0
        if self.lines:
            self._drop_footer()
        body = [row for _, row in self.lines if any(map(is_number, row))]
        if not body:
            raise InputError("it holds no numbers")
        self.width = Counter(map(len, body[::-1])).most_common(1)[0][0]
        self.left = min(next(i for i, cell in enumerate(row) if cell) for row in body[len(body) > 1 :])
        self._drop_heading()
        self._drop_labels()
        self._drop_text_columns()
        self.width = max(self.width, self._named_width)

    def _drop_footer(self) -> None:
        widest = max(len(row) for _, row in self.lines)
        while len(self.lines[-1][1]) == 1 < widest and is_word(self.lines[-1][1][0]):
            self._notes.append(f"dropped the note in line {self.lines.pop()[0]}")
        line, row = self.lines[-1]
        if self._options.get("footer") == "yes":
            self._notes.append(f"dropped line {self.lines.pop()[0]}")
        elif "footer" not in self._options and TOTALS.fullmatch(next(filter(None, row))):
            raise ambiguous(f"{self.place(line, 0)} begins a row of totals", "footer=yes", "footer=no")

    def _drop_heading(self) -> None:
        while len(self.lines) > 1:
            (line, row), (below, following) = self.lines[:2]
            cells = list(filter(None, row))
            if any(map(is_number, cells)):
                # A title that holds a number differs from a short row of data by what comes after it.
                is_title = len(row) < self.width and (below > line + 1 or not any(map(is_number, following)))
            else:
                is_title = len(row) < self.width - 1 and len(cells) < self.width - self.left
            if is_title and is_word(cells[0]):
                self._notes.append(f"dropped the title {short(' '.join(cells))}")
            elif self._is_header(line, row):
                self.header = row
                # A last column that has a name but no values is empty, not absent.
                named = all(row[self.left + 1 :]) and below == line + 1 and len(row) == self.width + 1
                self._named_width = len(row) * named
                self._notes.append(f"dropped the header {short(', '.join(cells))}")
            else:
                return
            del self.lines[0]

    def _is_header(self, line: int, row: list[str]) -> bool:
        if "header" in self._options:
            return self._options["header"] == "yes" and self.header is None
        if not any(map(is_number, row)) and any(map(is_word, row)):
            return True
        if self.header is not None and len(list(filter(None, self.header))) > 1:
            return False
        # Numbers as names: pandas' 0, 1, 2, or years.
        corner, *first = self._column(self.left)
        labelled = is_word(first[0])
        if not corner and len(row) == self.width and (labelled or counters.counts(first)):
            return True
        start = self.left + labelled
        verdict = counters.first_row(row[start:], [cells[start:] for _, cells in self.lines[1:]], self.typed)
        if verdict == "ask":
            cause = f"{self.place(line, self.left)} begins a row that may be a header"
            raise ambiguous(cause, "header=yes", "header=no")
        if verdict == "data":
            self._notes.append(f"took line {line} as data, not as a header")
        return verdict == "names"

    def _drop_labels(self) -> None:
        while self.width - self.left > 1 and self._are_labels(first := self._column(self.left)):
            self._notes.append(f"dropped the row labels {short(', '.join(first[:3]))}")
            self.left += 1
            if not is_word(first[0]) or "labels" in self._options:
                return

    def _are_labels(self, first: list[str]) -> bool:
        if "labels" in self._options:
            return self._options["labels"] == "yes"
        if not any(map(is_number, first)):
            return any(map(is_label, first))
        if self.header is not None and all(cell and counters.value(cell) is not None for cell in first):
            values = {counters.value(cell) or 0 for cell in first}
            name = self.header[self.left] if len(self.header) > self.left else "?"
            is_index = _INDEX_NAMES.fullmatch(name) and len(values) == len(first)
            if is_index and not any(value % 1 for value in values):
                return True
            if len(self.header) == self.width - 1 and counters.counts(first):  # As R writes it.
                return True
        verdict = counters.first_column(first, [row[self.left + 1 :] for _, row in self.lines], self.typed)
        if verdict == "ask":
            cause = f"{self.place(self.lines[0][0], self.left)} begins a column that counts the rows"
            raise ambiguous(cause, "labels=yes", "labels=no")
        if verdict == "data":
            self._notes.append(f"took column {self.left + 1} as data, not as labels")
        return False

    def _drop_text_columns(self) -> None:
        """Such as remarks, or labels on the right."""
        for column in range(self.left, max(len(row) for _, row in self.lines)):
            cells = list(filter(None, self._column(column)))
            if len(cells) > 1 and not is_number(cells[0]) and all(map(is_label, cells)):
                self.skipped.add(column)
                self._notes.append(f"dropped the text in column {column + 1}")

    def _column(self, column: int) -> list[str]:
        return [row[column] if len(row) > column else "" for _, row in self.lines]


def _trimmed(row: list[str]) -> list[str]:
    return row[: next(end for end in range(len(row), 0, -1) if row[end - 1])]
