"""Plain columns of text for the terminal."""

from collections.abc import Iterable, Sequence

from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from formulations.core.text import printable


def plain_grid(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> RenderableType:
    """Indented columns of text, of which only the last and the widest wrap."""
    grid = Table(*headings, box=None, show_header=bool(headings), pad_edge=False)
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    for column in grid.columns:
        column.overflow = "fold"
        column.no_wrap = column is not grid.columns[-1] and max(map(len, column.cells), default=0) <= 24  # type: ignore[arg-type]
    return Padding(grid, (0, 0, 0, 2), expand=False)
