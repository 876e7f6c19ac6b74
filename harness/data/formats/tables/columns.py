"""Finds the columns of a table that hold its data.

Row labels are dropped where the file marks them, and so is text. Other numbers are never dropped unasked.
"""

import re
from dataclasses import dataclass

from formulations.core.errors import InputError
from formulations.core.text import quoted
from harness.data.formats.tables import counters
from harness.data.formats.tables.grid import cell_at
from harness.data.formats.tables.layout import SAVED_INDEX, Layout
from harness.data.formats.tables.numerals import is_name, is_number, is_text, is_word
from harness.data.formats.tables.picking import Names
from harness.data.source import Reading, ambiguous

_INDEX_NAME = re.compile(r"(?i)#|id|idx|index|level_0")
_INDEX_OR_DATA_NAME = re.compile(r"(?i)row|no\.?|nr\.?|obs|sample")


@dataclass(frozen=True)
class Columns:
    data: list[int]
    text: list[int]
    """Dropped as text, which they must be in every row."""
    width: int
    spare: frozenset[int]
    """The only columns beyond `width` in which a row may have a cell."""
    names: Names
    picked: bool
    """Whether the user has left columns out."""


def find_columns(reading: Reading, layout: Layout) -> Columns:
    wanted, unwanted, labels = map(reading.options.get, ("columns", "except", "labels"))
    header = [""] * _header_is_short(layout, labels) + layout.header
    widest = max(len(row) for _, row in layout.sample)
    names = Names(header, max(widest, len(header)))
    left_out = names.select(unwanted) if unwanted else []
    # A last column that has a name but no values is empty, not absent.
    named = all(header[layout.left + 1 :]) and layout.first_line == layout.header_line + 1
    width = layout.width + (named and len(header) == layout.width + 1)
    if wanted:
        data = [column for column in names.select(wanted) if column not in left_out]
        text, spare = list[int](), [*range(width, len(header)), *data, *left_out]
        if labels == "yes" and layout.left in data:
            raise InputError("columns picks the first column, but labels=yes drops it")
    else:
        dropped = _row_labels(layout, names, left_out, labels)
        for column in dropped:
            reading.notes.append(f"dropped the row labels {quoted(', '.join(layout.column(column)[:3]))}")
        rest = [c for c in range(layout.left, max(widest, width)) if c not in dropped and c not in left_out]
        text = [column for column in rest if _holds_text(layout.column(column))]
        reading.notes += [f"dropped the text in column {column + 1}" for column in text]
        data = [column for column in rest if column < width and column not in text]
        if data and labels is None and all(c in dropped for c in range(layout.left, data[0])):
            _ask_about_numbering(reading, layout, names, data)
        if labels is None:
            _ask_about_unnamed(layout, names, data)
        spare = [*text, *left_out]
    if not data:
        raise InputError("no column of numbers is left")
    if wanted or unwanted:
        verb, columns = ("took", data) if wanted else ("left out", left_out)
        reading.notes.append(f"{verb} the column{'s' * (len(columns) > 1)} {names.listed(columns)}")
    return Columns(data, text, width, frozenset(spare), names, bool(wanted or unwanted))


def _header_is_short(layout: Layout, labels: str | None) -> bool:
    """R gives the column of row names no cell in the header."""
    header, grid, first = layout.header, layout.grid, layout.column(layout.left)
    if not header or len(header) != layout.width - 1 or layout.left:
        return False
    above, below = (grid.written.get(n, "").strip(" \n") for n in (layout.header_line, layout.first_line))
    last_is_unnamed = grid.typed or above.endswith(grid.delimiter)
    several = len(header) > 1 and not last_is_unnamed
    quoted = above.startswith('"') and below.startswith('"') and not last_is_unnamed
    if quoted or (several and grid.delimiter != " "):
        return True
    # The line may as well be a title, or lack its last name. So the column must bear the mark out.
    if not any(map(is_number, first)):
        return not last_is_unnamed
    if labels:
        return labels == "yes"
    if counters.counts(first):
        return True
    if len(set(first)) < len(first) or layout.first_line > layout.header_line + 1:
        return False
    if several and all(map(str.isdecimal, first)):
        return True
    whole = set(filter(str.isdecimal, first))  # R names the second copy of row 3 `3.1`.
    if all(cell.partition(".")[0] in whole for cell in first):
        cause = f"line {layout.header_line} is one cell short, so column 1 may hold row labels"
        raise ambiguous(cause, "labels=yes", "labels=no")
    return False


def _row_labels(layout: Layout, names: Names, left_out: list[int], labels: str | None) -> list[int]:
    """The labels that begin each row, and an index that was saved earlier, wherever it now is."""
    found = []
    for column in range(layout.left, layout.width - 1):
        cells = layout.column(column)
        is_marked = labels != "no" and _is_marked(names, column, cells)
        if not (is_marked or _are_names(cells) or (labels == "yes" and column == layout.left)):
            break
        found.append(column)
    if labels == "yes" and not found:
        found.append(layout.left)
    if labels != "no":
        found += [c for c, name in enumerate(names.header) if SAVED_INDEX.fullmatch(name) and c not in found]
    return [column for column in found if column not in left_out]


def _is_marked(names: Names, column: int, cells: list[str]) -> bool:
    if column >= len(names.header):
        return False
    name = names.header[column]
    if not name or SAVED_INDEX.fullmatch(name):
        return all(not each or SAVED_INDEX.fullmatch(each) for each in names.header[:column])
    if not (all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)):
        return bool(_INDEX_NAME.fullmatch(name)) and not any(map(is_number, cells))
    counts_on = counters.counts(cells, starts=[int(cells[0])])
    return bool(_INDEX_NAME.fullmatch(name) or (_INDEX_OR_DATA_NAME.fullmatch(name) and counts_on))


def _are_names(cells: list[str]) -> bool:
    """Text, or a different name such as `s1` for each row."""
    filled = list(filter(None, cells))
    if all(map(is_text, filled)):
        return any(map(is_word, filled))
    return all(is_text(cell) or is_name(cell) for cell in filled) and len(set(filled)) == len(filled)


def _holds_text(cells: list[str]) -> bool:
    """One word alone may be a slip."""
    return all(map(is_text, cells)) and sum(map(is_word, cells)) > 1


def _ask_about_numbering(reading: Reading, layout: Layout, names: Names, data: list[int]) -> None:
    """The first column of numbers may number the rows, but it is as often a time or a position."""
    column = data[0]
    if len(data) < 2:
        return
    cells, name = layout.column(column), cell_at(names.header, column)
    saved_by_r = name == "X" and column > layout.left  # Its name for the row names of a file it has read.
    suggestive = _INDEX_NAME.fullmatch(name) or _INDEX_OR_DATA_NAME.fullmatch(name) or saved_by_r
    if suggestive and len(set(cells)) > 2 and all(map(str.isdecimal, cells)):
        verdict: counters.Verdict | None = "ask"
    elif column > layout.left and is_number(layout.column(column - 1)[0]):
        return  # The rows have their numbers already.
    else:
        rest = [row[column + 1 :] for _, row in layout.sample]
        verdict = counters.first_column(cells, rest, named=bool(name) or column > layout.left)
    if verdict == "ask":
        cause = f"{layout.grid.place(layout.first_line, column)} begins a column that may number the rows"
        if column == layout.left:
            raise ambiguous(cause, "labels=yes", "labels=no")
        raise ambiguous(cause, f"except={names.of(column)}", f"columns={names.of(column)}:")
    if verdict == "data":
        reading.notes.append(f"took column {column + 1} as data, not as labels")


def _ask_about_unnamed(layout: Layout, names: Names, data: list[int]) -> None:
    """An index keeps its empty name when the columns are reordered."""
    if sum(map(bool, names.header)) < 2 or layout.grid.delimiter == " ":
        return
    for column in (column for column in data if not cell_at(names.header, column)):
        cells = layout.column(column)
        if all(map(str.isdecimal, cells)) and len(set(cells)) > 2:
            cause = f"{layout.grid.place(layout.first_line, column)} begins a column that has no name"
            raise ambiguous(cause, f"except={names.of(column)}", "labels=no")
