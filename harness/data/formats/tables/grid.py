"""A table as its format gives it: rows of text, before anything is known of their meaning."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""

STORED = re.compile(r"-?\d\.\d{17}e[-+]\d+")
"""How a spreadsheet's own numbers are written into its grid. No decimal mark can be mistaken in this form."""


@dataclass(frozen=True)
class Grid:
    rows: Callable[[], Iterator[Row]]
    """Reads from the start at each call, so that a large table is never in memory as text."""
    place: Callable[[int, int], str]
    """Names a line and a column in a message."""
    delimiter: str = ""
    """Empty for a spreadsheet."""
    written: Mapping[int, str] = field(default_factory=dict)
    """The first lines of a text file, with their quotes and delimiters."""

    @property
    def typed(self) -> bool:
        """Whether cells store numbers, so that 1 and 1.0 are the same."""
        return not self.delimiter

    def is_stored(self, cell: str) -> bool:
        return self.typed and bool(STORED.fullmatch(cell))

    def shown(self, cell: str) -> str:
        """The cell as its author sees it."""
        return f"{float(cell):.15g}" if self.is_stored(cell) else cell


def cell_at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""
