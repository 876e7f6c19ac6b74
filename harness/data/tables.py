"""Finds the numbers in a grid of text: below titles and a header, and beside labels."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from formulations.errors import InputError
from formulations.solution import Array
from harness.data.numerals import decimal_marks, is_number, is_word, number
from harness.data.source import Reading

Line = tuple[int, list[str]]

_INDEX_NAMES = re.compile(r"(?i)|unnamed: 0|#|id|idx|index|row|no\.?|nr\.?|obs|sample")
_STORED = re.compile(r"-?\d\.\d{17}e[-+]\d+")
_TOTALS = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|合计|总计):?")


class Table:
    def __init__(
        self,
        reading: Reading,
        lines: Sequence[Line],
        place: Callable[[int, int], str],
        *,
        typed: bool = False,
        mark: str = ".",
    ) -> None:
        """`typed`: a spreadsheet, where 1 and 1.0 are the same. `mark`: the decimal mark if none is plain."""
        self._options, self._notes, self._place = reading.options, reading.notes, place
        self._typed, self._mark = typed, mark
        self._lines = [
            (n, row[: max(i for i, cell in enumerate(row) if cell) + 1]) for n, row in lines if any(row)
        ]
        self._header: list[str] | None = None
        self._named = False
        """Whether the header names a last column that is empty."""
        self._skipped: set[int] = set()
        self._quoted_gaps = [line for line, row in lines if row == [""]]

    def array(self) -> Array:
        if not any(is_number(cell) for _, row in self._lines for cell in row):
            raise InputError("it holds no numbers")
        self._drop_footer()
        body = [row for _, row in self._lines if any(map(is_number, row))]
        self._width = Counter(map(len, body[::-1])).most_common(1)[0][0]
        self._left = min(next(i for i, cell in enumerate(row) if cell) for row in body[len(body) > 1 :])
        self._drop_heading()
        self._drop_labels()
        self._drop_text_columns()
        first, last = self._lines[0][0], self._lines[-1][0]
        if self._width == 1 and (
            gap := next((line for line in self._quoted_gaps if first - 1 <= line <= last), None)
        ):
            raise InputError(f"{self._place(gap, 0)} is empty")
        if blank := last - first + 1 - len(self._lines):
            self._notes.append(f"skipped {blank:,} blank or comment lines between the rows")
        return self._numbers()

    def _drop_footer(self) -> None:
        while len(self._lines[-1][1]) == 1 < max(len(row) for _, row in self._lines) and is_word(
            self._lines[-1][1][0]
        ):
            self._notes.append(f"dropped the note in line {self._lines.pop()[0]}")
        line, row = self._lines[-1]
        if self._options.get("footer") == "yes":
            self._notes.append(f"dropped line {self._lines.pop()[0]}")
        elif "footer" not in self._options and _TOTALS.fullmatch(next(filter(None, row))):
            raise _ambiguous(f"{self._place(line, 0)} begins a row of totals", "footer=yes", "footer=no")

    def _drop_heading(self) -> None:
        while len(self._lines) > 1:
            line, row = self._lines[0]
            cells = list(filter(None, row))
            below, following = self._lines[1]
            # A title that holds a number differs from a short row of data by what comes after it.
            apart = below > line + 1 or not any(map(is_number, following))
            short = len(row) < self._width - 1 and len(cells) < self._width - self._left
            if is_word(cells[0]) and (
                short if not any(map(is_number, cells)) else apart and len(row) < self._width
            ):
                self._notes.append(f"dropped the title {_short(' '.join(cells))}")
            elif self._is_header(line, row):
                self._header, self._named = (
                    row,
                    all(row[self._left + 1 :])
                    and self._lines[0][0] + 1 == self._lines[1][0]
                    and len(row) == self._width + 1,
                )
                self._notes.append(f"dropped the header {_short(', '.join(cells))}")
            else:
                return
            del self._lines[0]

    def _is_header(self, line: int, row: list[str]) -> bool:
        cells, below = list(filter(None, row)), [cells for _, cells in self._lines[1:]]
        if "header" in self._options:
            return self._options["header"] == "yes" and self._header is None
        if any(map(is_word, cells)) and not any(map(is_number, cells)):
            return True
        if self._header is not None and len(list(filter(None, self._header))) > 1:
            return False
        # Numbers as names: pandas' 0, 1, 2, or years.
        labelled = len(below[0]) > self._left and is_word(below[0][self._left])
        corner = row[self._left] if len(row) > self._left else ""
        if (
            not corner
            and len(row) == self._width
            and (labelled or self._counts([r[self._left] for r in below if len(r) > self._left]))
        ):
            return True
        names = row[self._left + labelled :]
        data = [cells[self._left + labelled :] for cells in below]
        start = _value(names[0]) if names else None
        if (
            start is None
            or not self._counts(names, start)
            or not (start == 0 or (len(names) >= 3 and (start == 1 or start > 1800)))
        ):
            return False
        # A square matrix, such as of distances on a line, can begin like that too.
        if len(names) == len(self._lines) and not labelled:
            diagonal = [_value(cells[k]) for k, cells in enumerate(data, 1) if k < len(cells)]
            if start or not any(diagonal) or not self._set_apart(names, data):
                return False
        if self._set_apart(names, data) and start == 0 and len(names) > 1:
            return True
        if self._set_apart(names, data) or len(names) >= 4:
            raise _ambiguous(
                f"{self._place(line, self._left)} begins a row that may be a header",
                "header=yes",
                "header=no",
            )
        return False

    def _drop_labels(self) -> None:
        while self._width - self._left > 1:
            first = [row[self._left] if len(row) > self._left else "" for _, row in self._lines]
            if not self._are_labels(first):
                return
            self._notes.append(f"dropped the row labels {_short(', '.join(first[:3]))}")
            self._left += 1
            if not is_word(first[0]) or "labels" in self._options:
                return

    def _drop_text_columns(self) -> None:
        """Such as remarks, or labels on the right."""
        for column in range(self._left, max(len(row) for _, row in self._lines)):
            cells = [row[column] for _, row in self._lines if len(row) > column and row[column]]
            if len(self._lines) > 1 and len(cells) > 1 and all(map(is_word, cells)):
                self._skipped.add(column)
                self._notes.append(f"dropped the text in column {column + 1}")

    def _are_labels(self, first: list[str]) -> bool:
        if "labels" in self._options:
            return self._options["labels"] == "yes"
        if any(map(is_word, first)) and not any(map(is_number, first)):
            return True
        values = [_value(cell) for cell in first]
        if self._header is not None and all(value is not None and value % 1 == 0 for value in values):
            unnamed = (
                len(self._header) == self._width - 1 and self._width - self._left > 1 and self._counts(first)
            )
            name = self._header[self._left] if len(self._header) > self._left else "?"
            if unnamed or (_INDEX_NAMES.fullmatch(name) and len(set(values)) == len(values)):
                return True
        rest = [row[self._left + 1 :] for _, row in self._lines]
        square = len(first) == self._width - self._left
        if self._counts(first) and not square and len(first) >= (3 if self._set_apart(first, rest) else 8):
            place = self._place(self._lines[0][0], self._left)
            raise _ambiguous(f"{place} begins a column that counts the rows", "labels=yes", "labels=no")
        return False

    def _numbers(self) -> Array:
        cells = (cell for _, row in self._lines for cell in row[self._left :])
        # A spreadsheet's own numbers say nothing about those that are stored as text.
        insisted, doubtful = decimal_marks(c for c in cells if not (self._typed and _STORED.fullmatch(c)))
        mark = {"point": ".", "comma": ","}.get(self._options.get("decimal", ""), "")
        # A mark that the delimiter does not lead one to expect may group thousands.
        if not mark and doubtful and not insisted and self._mark not in doubtful:
            line, row = next((line, row) for line, row in self._lines if doubtful in row)
            cause = f"{self._place(line, row.index(doubtful))} is {doubtful}, whose mark may group thousands"
            raise _ambiguous(cause, "decimal=comma", "decimal=point")
        mark = mark or ("," if insisted == {","} or ("," in doubtful and not insisted) else ".")
        if mark == ",":
            self._notes.append("decimal commas")
        width = max(self._width, len(self._header or ()) * self._named)
        columns = [column for column in range(self._left, width) if column not in self._skipped]
        result = np.empty((len(self._lines), len(columns)))
        for index, (line, row) in enumerate(self._lines):
            for column in (c for c in range(width, len(row)) if row[c] and c not in self._skipped):
                raise InputError(f"{self._place(line, column)} lies beyond the other rows' {width} columns")
            for position, column in enumerate(columns):
                text = row[column] if column < len(row) else ""
                value = number(text, "." if self._typed and _STORED.fullmatch(text) else mark)
                if value is None:
                    found = f"is {_short(text)}, not a number" if text else "is empty"
                    if index == 0 and self._header is None and is_word(text):
                        found += ". If this row is a header, add #header=yes to the file's name"
                    raise InputError(f"{self._place(line, column)} {found}")
                result[index, position] = value
        return result

    @staticmethod
    def _counts(cells: Sequence[str], start: float | None = None) -> bool:
        values = [_value(cell) for cell in cells]
        starts = (0, 1) if start is None else (start,)
        return any(values == [first + k for k in range(len(values))] for first in starts)

    def _set_apart(self, counters: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
        """Whether these are written as whole numbers, and nothing else is."""
        others = [cell for row in rows for cell in row]
        if self._typed:
            return any((_value(cell) or 0) % 1 for cell in others)
        return all(map(str.isdigit, counters)) and not any(cell.lstrip("-").isdigit() for cell in others)


def _value(text: str) -> float | None:
    value = number(text, ".")
    return number(text, ",") if value is None else value


def _short(text: str) -> str:
    return repr(text if len(text) <= 30 else f"{text[:29]}…")


def _ambiguous(cause: str, first: str, second: str) -> InputError:
    return InputError(f"{cause}. Add #{first} or #{second} to the file's name")
