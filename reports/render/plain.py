"""A document as JSON-like data, which is all that the templates ever see."""

from dataclasses import fields, is_dataclass
from typing import Any

from formulations.core.text import printable

from ..document import Document
from ..tables.table import Table, heading_lines


def as_data(document: Document) -> dict[str, Any]:
    return _plain(document)


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        columns = [
            {
                "heading": printable(c.heading),
                "lines": heading_lines(printable(c.heading)),
                "numeric": c.numeric,
                "key": printable(c.key) * (not c.numeric),
            }
            for c in value.columns
        ]
        values = list(zip(*(column.values for column in value.columns), strict=True))
        order = [[str(v) if isinstance(v, int | float) else "" for v in row] for row in values]
        bold = [[bool(c.bold and c.bold[row]) for c in value.columns] for row in range(len(values))]
        cells = {"rows": value.rows, "order": order, "bold": bold, "statuses": _plain(value.statuses)}
        return {"columns": columns, "body": len(values) - value.foot, **cells}
    if is_dataclass(value):
        own = {f.name: getattr(value, f.name) for f in fields(value)}
        return {"kind": type(value).__name__} | {k: v if k == "svg" else _plain(v) for k, v in own.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return printable(value) if isinstance(value, str) else value
