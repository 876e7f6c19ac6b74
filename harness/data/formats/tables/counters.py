"""Rows and columns of numbers that may not be data: 0, 1, 2 as names or labels, and totals.

Apart from pandas' default names, nothing here drops a number. It only decides whether the user is asked.
"""

from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import Literal

import numpy as np

from formulations.core.solution import Array
from harness.data.formats.tables.numerals import is_number, number

Verdict = Literal["names", "ask", "data"]
"""`data` is for a numbering too short to mean anything, as in 1, 2, 3 above 4, 5, 6."""
Cells = Sequence[str]
_PATTERN = 5
"""Fewer rows than this show no pattern but that of counting."""
_NO_CHANCE = 8
"""So many cells do not count, or agree, by chance."""


def counts(cells: Cells, starts: Sequence[float] = (0, 1)) -> bool:
    first = _value(cells[0]) if cells else None
    return first is not None and first in starts and all(_value(c) == first + k for k, c in enumerate(cells))


def fractional_columns(rows: Sequence[Cells]) -> int:
    """How many columns have no cell that is written as a whole number."""
    return sum(not any(map(_is_whole, column)) for column in zip_longest(*rows, fillvalue=""))


def first_row(names: Cells, rows: Sequence[Cells]) -> Verdict | None:
    """None if nothing suggests a header."""
    if not names or _symmetric([names, *rows]):
        return None
    plain = all(map(str.isdecimal, names))
    unlike = fractional_columns(rows) if plain else 0
    start = _value(names[0]) or 0
    may_start = start == 0 or (len(names) >= 3 and (start == 1 or 1800 < start < 2200))
    if not (may_start and counts(names, [start])):
        # pandas' default names, after columns were removed, reordered or joined.
        enough = len(rows) >= _PATTERN or unlike * len(rows) >= 2 * _NO_CHANCE
        return "ask" if unlike > 1 and len(set(names)) > 1 and enough else None
    if unlike >= len(names):
        return "names" if start == 0 and len(names) > 1 else "ask"
    if plain and len(names) >= 3 and (start == 0 or not _all_whole(rows)):
        return "ask"
    return "ask" if len(names) >= _NO_CHANCE or (unlike and len(rows) >= _PATTERN) else "data"


def first_column(first: Cells, rows: Sequence[Cells], named: bool) -> Verdict | None:
    """None if nothing suggests row labels. `named`: it has a name, or the rows have labels already."""
    if len(first) < 2 or _symmetric([[cell, *row] for cell, row in zip(first, rows, strict=True)]):
        return None
    plain = all(map(str.isdecimal, first))
    if counts(first):
        enough = _NO_CHANCE if not plain else 4 if _all_whole(rows) else 3
        return "ask" if len(first) >= enough else "data"
    if not plain:
        return None
    among_whole = all(_is_whole(cell) or not is_number(cell) for row in rows for cell in row)
    if len(first) < _PATTERN:
        return None if named or among_whole else "data"
    # An index without its header, after the rows were shuffled, filtered or joined.
    shuffled = counts(sorted(first, key=int))
    filtered = len(set(first)) >= max(_PATTERN, len(first) / 2)
    joined = counts(first[:3]) and all(int(b) == int(a) + 1 or b == first[0] for a, b in pairwise(first))
    if among_whole:  # Distinct whole numbers are then nothing special.
        return "ask" if not named and len(first) >= _NO_CHANCE and (shuffled or joined) else None
    return "ask" if shuffled or (not named and (filtered or joined)) else None


def ends_in_totals(table: Array) -> bool:
    """Whether the last row is the sum of the others, in more places than chance would explain."""
    last = table[-1]
    if len(table) < 4 or np.count_nonzero(last) < 2 or not np.isfinite(last).all():
        return False
    # Incidence matrices, and others of few small values, do that by design.
    return np.allclose(table[:-1].sum(axis=0), last, rtol=1e-6, atol=0) and len(np.unique(table)) > 4


def _value(text: str) -> float | None:
    found = number(text, ".")
    return number(text, ",") if found is None else found


def _is_whole(cell: str) -> bool:
    return cell.lstrip("-").isdecimal()


def _all_whole(rows: Sequence[Cells]) -> bool:
    return all(_is_whole(cell) for row in rows for cell in row)


def _symmetric(rows: Sequence[Cells]) -> bool:
    """As distances on a line are, whose first row and column count. The rows may be a table's first."""
    comparable = all(len(row) == len(rows) for row in rows) or _NO_CHANCE <= len(rows) < len(rows[0])
    return comparable and all(
        bool(row) and _value(cell) == _value(row[0]) for cell, row in zip(rows[0], rows, strict=False)
    )
