"""A run's summary as a piece of HTML, which a notebook shows."""

from html import escape

from formulations.core.text import printable

from ..results import Results, introduced
from ..summary.findings import summary
from ..tables.instances import instance_table, marks_sentence
from ..tables.success import success_table
from ..tables.table import Table

_COLUMNS = ("method", "status", "cost", "seconds", "ratio", "iterations", "objective", "rel_gap", "violation")
_MOST_ROWS = 40


def summary_html(results: Results) -> str:
    items = "".join(f"<li><b>{_text(each.lead)}</b> {_text(each.text)}</li>" for each in summary(results))
    parts = [f"<p><b>{_text(results.title)}</b></p><ul>{items}</ul>"]
    for instances in results.families:
        one = instance_table(instances[0], results.tol).select(_COLUMNS) if len(instances) == 1 else None
        table = (one or success_table(instances, results)).shortened(_MOST_ROWS, len(_COLUMNS))
        parts.append(_table(table, f"{introduced(instances).title}.{marks_sentence(table)}"))
    # These classes keep a notebook from reading dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Table, caption: str) -> str:
    head = "".join(f"<th>{_text(column.heading)}</th>" for column in table.columns)
    body = "".join(f"<tr>{''.join(f'<td>{_text(cell)}</td>' for cell in row)}</tr>" for row in table.rows)
    return f"<table><caption>{_text(caption)}</caption><tr>{head}</tr>{body}</table>"


def _text(words: str) -> str:
    return escape(printable(words))
