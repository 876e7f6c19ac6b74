"""A CSV table of published optima, with a row for each file of a test set."""

import csv
import io
import math
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

from formulations.core.errors import InputError
from formulations.core.text import quoted
from harness.data.compression import plain_name
from harness.data.decoding import decoded

_VALUE_HEADINGS = ("objective", "optimum", "optimal value", "value")
_WITHOUT_OPTIMUM = ("infeasible", "unbounded")
_NO_VALUE = ("", "-", "–", "?", "na", "n/a", "nan", "unknown", "not convex")


class Listed(NamedTuple):
    """What the table says of one file: an objective, or else `infeasible`, `unbounded` or nothing."""

    objective: float | None = None
    last_digit: float = 0.0
    """The size of a unit in the objective's last digit."""
    claim: str = ""


class Optima:
    """The first column names the files. Of more than two, that of the optima is headed `objective`."""

    def __init__(self, path: Path) -> None:
        try:
            text = decoded(path.read_bytes())
        except OSError as error:
            raise InputError(error.strerror) from None
        rows = _rows(text)
        if not rows:
            raise InputError("it has no row with a name and an optimum")
        headings = [cell.lower() for cell in rows[0][1]]
        column = next((headings.index(name) for name in _VALUE_HEADINGS if name in headings[1:]), None)
        if column is None and len(headings) > 2:
            raise InputError("no column is headed `objective`; give the column of optima that heading")
        if column is None and len(headings) == 2 and _listed(headings[1]) is None:
            column = 1
        self._entries: dict[tuple[str, ...], Listed] = {}
        width = len(headings)
        for line, cells in rows[column is not None :]:
            if len(cells) != width or width < 2:
                raise InputError(f"line {line} has {len(cells)} cells, but it must have {max(width, 2)}")
            if (listed := _listed(cell := cells[column or 1])) is None:
                raise InputError(f"line {line}: {quoted(cell)} is not a number, `infeasible` or `unbounded`")
            if self._entries.setdefault(_parts(Path(cells[0].replace("\\", "/"))), listed) != listed:
                raise InputError(f"line {line} gives {quoted(cells[0])} a second optimum")

    def of(self, file: Path) -> Listed | None:
        """By the longest end of the file's path that a row has; or else by a name that only one row has."""
        *folders, name = _parts(file.absolute())
        names = name, name.rpartition(".")[0], name.partition(".")[0]
        for start in range(len(folders) + 1):
            for each in names:
                if (key := (*folders[start:], each)) in self._entries:
                    return self._entries[key]
        elsewhere = {listed for key, listed in self._entries.items() if key[-1:] == (name,)}
        return elsewhere.pop() if len(elsewhere) == 1 else None


def _rows(text: str) -> list[tuple[int, list[str]]]:
    first = next((line for line in text.splitlines() if line.strip() and not line.startswith("#")), "")
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=next((d for d in "\t;" if d in first), ",")
    )
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]


def _parts(path: Path) -> tuple[str, ...]:
    return tuple(part.lower() for part in (*path.parent.parts, plain_name(path)))


def _listed(cell: str) -> Listed | None:
    if (word := cell.lower()) in (*_WITHOUT_OPTIMUM, *_NO_VALUE):
        return Listed(claim=word if word in _WITHOUT_OPTIMUM else "")
    try:
        number = Decimal(word.replace("−", "-").replace("d", "e"))
    except InvalidOperation:
        return None
    if not (number.is_finite() and math.isfinite(float(number))):
        return None
    return Listed(float(number), float(f"1e{min(int(number.as_tuple().exponent), 300)}"))
