"""Rows and columns of numbers that may not be data: 0, 1, 2 as names, and totals."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from formulations.solution import Array
from harness.data.numerals import number

Verdict = Literal["names", "ask", "data"]
Cells = Sequence[str]


def value(text: str) -> float | None:
    found = number(text, ".")
    return number(text, ",") if found is None else found


def counts(cells: Cells, starts: Sequence[float] = (0, 1)) -> bool:
    first = value(cells[0]) if cells else None
    return first is not None and first in starts and all(value(c) == first + k for k, c in enumerate(cells))


def first_row(names: Cells, rows: Sequence[Cells], typed: bool) -> Verdict | None:
    """None if the row does not count. `typed`: a spreadsheet, where 1 and 1.0 are the same."""
    start = value(names[0]) if names else None
    if start is None or not (start == 0 or (len(names) >= 3 and (start == 1 or 1800 < start < 2200))):
        return None
    if not counts(names, [start]) or _symmetric([names, *rows]):
        return None
    whole = _whole_share(names, rows, typed)
    if whole == 0 and start == 0 and len(names) > 1:
        return "names"
    if whole == 0 or (whole < 1 and (typed or len(names) >= 3)):
        return "ask"
    return "ask" if len(names) >= (3 if start == 0 and whole == 1 else 8) else "data"


def first_column(first: Cells, rows: Sequence[Cells], typed: bool) -> Verdict | None:
    """A column that counts is never dropped unasked: it is as often a time or a position."""
    if len(first) < 2 or not counts(first):
        return None
    if _symmetric([[cell, *row] for cell, row in zip(first, rows, strict=True)]):
        return None
    whole = _whole_share(first, rows, typed)
    return "ask" if len(first) >= (3 if whole < 1 else 4 if whole == 1 else 8) else "data"


def ends_in_totals(table: Array) -> bool:
    """Whether the last row is the sum of the others, in more places than chance would explain."""
    last = table[-1]
    if len(table) < 4 or np.count_nonzero(last) < 2 or not np.isfinite(last).all():
        return False
    # Incidence matrices, and others of few small values, do that by design.
    return np.allclose(table[:-1].sum(axis=0), last, rtol=1e-6, atol=0) and len(np.unique(table)) > 4


def _symmetric(rows: Sequence[Cells]) -> bool:
    """As distances on a line are, whose first row and column count."""
    return all(len(row) == len(rows) for row in rows) and all(
        value(cell) == value(row[0]) for cell, row in zip(rows[0], rows, strict=True)
    )


def _whole_share(counters: Cells, rows: Sequence[Cells], typed: bool) -> float:
    """The share of the other cells that are written as whole numbers; NaN if the counters are not."""
    if not typed and not all(map(str.isdigit, counters)):
        return np.nan
    whole = [
        (value(cell) or 0) % 1 == 0 if typed else cell.lstrip("-").isdigit() for row in rows for cell in row
    ]
    return sum(whole) / len(whole) if whole else np.nan
