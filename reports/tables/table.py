"""A table, in a form that every renderer takes."""

import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from typing import Any

from formulations.core import text


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    values: Sequence[Any]
    texts: Sequence[str]
    numeric: bool = True
    bold: Sequence[bool] = ()
    """For each row, or empty."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    statuses: Sequence[str]
    """For each row, so that it can be styled."""
    foot: int = 0
    """How many of the last rows sum up the others."""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.texts for column in self.columns), strict=True))

    def without_gaps(self) -> "Table":
        return replace(self, columns=[c for c in self.columns if any(v is not None for v in c.values)])

    def part(self, rows: Sequence[int], foot: int = 0) -> "Table":
        def pick(cells: Sequence[Any]) -> list[Any]:
            return [cells[row] for row in rows] if cells else []

        columns = [
            replace(c, values=pick(c.values), texts=pick(c.texts), bold=pick(c.bold)) for c in self.columns
        ]
        return Table(columns, pick(self.statuses), foot)

    def shortened(self, rows: int, columns: int) -> "Table":
        """With at most so many rows above the foot, and so many columns."""
        total = len(self.statuses)
        if total - self.foot <= rows and len(self.columns) <= columns:
            return self
        kept = [row for row in range(total) if row < rows or row >= total - self.foot]
        return replace(self, columns=self.columns[:columns]).part(kept, self.foot)

    def select(self, keys: Sequence[str], statuses: Container[str] | None = None) -> "Table":
        """Those of the columns that exist, in this order, and only the rows with these statuses."""
        kept = [row for row, status in enumerate(self.statuses) if statuses is None or status in statuses]
        columns = [column for key in keys for column in self.columns if column.key == key]
        return Table(columns, self.statuses).part(kept)


def words(key: str, values: Sequence[str]) -> Column:
    return Column(key, key, values, [text.shortened(text.printable(v), 60) for v in values], numeric=False)


def numbers(key: str, heading: str, values: Sequence[Any], form: Callable[[Any], str]) -> Column:
    return Column(
        key, text.printable(heading), values, [text.MISSING if v is None else form(v) for v in values]
    )


def stacked(names: Sequence[str], tables: Sequence[Table], heading: str = "instance") -> Table:
    """One below the other."""
    columns = [
        words(heading, [name for name, table in zip(names, tables, strict=True) for _ in table.statuses])
    ]
    own = [{column.key: column for column in table.columns} for table in tables]
    for key, first in {k: c for each in sorted(own, key=len, reverse=True) for k, c in each.items()}.items():
        parts = [
            each.get(key) or numbers(key, "", [None] * len(t.statuses), str)
            for each, t in zip(own, tables, strict=True)
        ]
        columns.append(
            replace(
                first, values=[v for p in parts for v in p.values], texts=[t for p in parts for t in p.texts]
            )
        )
    return Table(columns, [status for table in tables for status in table.statuses])


def heading_lines(heading: str) -> list[str]:
    """Two lines of about equal length, broken at a space or after a hyphen, so that a column stays narrow."""
    breaks = [found.end() for found in re.finditer(r"(?<=\S)[ /-](?=\S)", heading)]
    splits = [[heading[:at].rstrip(), heading[at:]] for at in breaks]
    return min(splits, key=lambda lines: max(map(len, lines))) if splits and len(heading) > 7 else [heading]
