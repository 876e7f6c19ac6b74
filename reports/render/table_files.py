"""A table as Markdown and CSV."""

import csv
import io

from ..tables.table import Table
from .csv_file import inert
from .markdown import markdown_table


def as_markdown(table: Table) -> str:
    return markdown_table([c.heading for c in table.columns], table.rows, [c.numeric for c in table.columns])


def as_csv(table: Table) -> str:
    """At full precision, and times in seconds."""
    buffer = io.StringIO()
    rows = [[column.key for column in table.columns], *zip(*(c.values for c in table.columns), strict=True)]
    csv.writer(buffer, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return buffer.getvalue()
