"""results.csv: one row for each cell, at full precision."""

import csv
import io
import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from formulations.core.text import sentence

from ..results import Results, Row

_FIELDS = [field.name for field in fields(Row)]
_OWN = _FIELDS[: _FIELDS.index("solution") + 1]
_AFTER_TOL = _FIELDS[len(_OWN) : _FIELDS.index("cause") + 1]
"""These come after `tol`, so that the columns of earlier releases keep their places."""
_REFERENCE = ["reference_kind", "reference_objective", "reference_bound"]


def results_csv(results: Results) -> str:
    records = flat_rows(results)
    names = dict.fromkeys(
        [
            "family",
            "instance",
            *_OWN,
            *_REFERENCE,
            "correct",
            "tol",
            *_AFTER_TOL,
            *(n for r in records for n in r),
        ]
    )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, names))
    writer.writerows([inert(record.get(name)) for name in names] for record in records)
    return text.getvalue()


def flat_rows(results: Results) -> list[dict[str, Any]]:
    records = []
    for tol, instance in ((each.tol, i) for each in results.each_tolerance for i in each.instances):
        reference = instance.reference
        shared = {"family": instance.family, "instance": instance.name}
        settled = dict(zip(_REFERENCE, (reference.kind, reference.objective, reference.bound), strict=True))
        for row in instance.rows:
            own = (
                shared
                | {name: getattr(row, name) for name in _OWN}
                | settled
                | {"correct": row.correct, "tol": tol}
            )
            extras = {name: value for name, value in row.extras.items() if name not in own}
            records.append(own | {name: _cell(getattr(row, name)) for name in _AFTER_TOL} | extras)
    for file in results.refused:
        own = {"family": file.family, "instance": file.name, **dict.fromkeys([*_OWN, *_REFERENCE])}
        words = {
            "method": "(file)",
            "role": "",
            "status": "error",
            "message": sentence(file.cause),
            "solution": "",
        }
        records.append(own | words | {"correct": False})
    return records


def _cell(value: Any) -> Any:
    return (json.dumps(value, ensure_ascii=False) if value else "") if isinstance(value, Mapping) else value


def inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
