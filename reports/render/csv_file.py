"""The results as flat records at full precision: those of results.csv, the trials and the curves."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from typing import Any

from formulations.core.text import sentence

from ..results import InstanceResults, Results, Row, Trial

_FIELDS = [field.name for field in fields(Row)]
_OWN = _FIELDS[: _FIELDS.index("solution") + 1]
_AFTER_TOL = _FIELDS[len(_OWN) : _FIELDS.index("cause") + 1]
"""These come after `tol`, so that the columns of earlier releases keep their places."""
_REFERENCE = ["reference_kind", "reference_objective", "reference_bound"]
_PLACE = ["family", "instance", "method", "tol"]
TRIAL_COLUMNS = [
    *_PLACE,
    "setting",
    "at_defaults",
    "status",
    "correct",
    "error",
    "seconds",
    "is_warm_up",
    "iterations",
    "chosen",
]
CURVE_COLUMNS = [
    *_PLACE,
    "iteration",
    "seconds",
    "error",
    "primal_residual",
    "dual_residual",
    "duality_gap",
    "self_reported",
]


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
    records, more = [], []
    for tol, instance, row in _cells(results):
        reference = instance.reference
        settled = dict(zip(_REFERENCE, (reference.kind, reference.objective, reference.bound), strict=True))
        own = {"family": instance.family, "instance": instance.name, **{n: getattr(row, n) for n in _OWN}}
        own |= settled | {"correct": row.correct, "tol": tol}
        extras = {name: value for name, value in row.extras.items() if name not in own}
        records.append(own | {name: _cell(getattr(row, name)) for name in _AFTER_TOL} | extras)
        counted = {f"counted_{name}": count for name, count in row.counted.items()}
        more.append(_counts({**row.counted, **row.counts}) | counted)
    # Every record names all of those columns first, so that the later ones move none of them.
    blank, grid = dict.fromkeys(name for record in records for name in record), _grid_columns(results)
    records = [
        blank | record | counts | grid(instance, row)
        for record, counts, (_, instance, row) in zip(records, more, _cells(results), strict=True)
    ]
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


def flat_trials(results: Results) -> list[dict[str, Any]]:
    """One record for each setting that a method was run at, from loose to tight."""
    records, grid = [], _grid_columns(results)
    for tol, instance, row in _cells(results):
        error, at_defaults = math.inf if row.error is None else row.error, row.setting_from == "defaults"
        counts = {**row.counted, **row.counts}
        own = Trial(
            row.setting or math.nan,
            row.seconds or 0,
            error,
            row.status,
            row.correct,
            row.iterations,
            counts,
            at_defaults,
        )
        for trial in sorted([own, *row.trials], key=lambda each: -each.setting) if row.seconds else ():
            figures = {name: getattr(trial, name) for name in TRIAL_COLUMNS[4:-1]}
            figures |= {
                "seconds": trial.seconds or None,
                "error": trial.error if trial.error < math.inf else None,
            }
            records.append(
                _place(tol, instance, row)
                | figures
                | {"chosen": trial is own}
                | _counts(trial.counts)
                | grid(instance, row)
            )
    return records


def flat_curves(results: Results) -> list[dict[str, Any]]:
    """One record for each point of a convergence curve."""
    records, grid = [], _grid_columns(results)
    for tol, instance, row in _cells(results):
        if (curve := row.curve) is None:
            continue
        for k, iteration in enumerate(curve.iterations):
            seconds, error = (own[k] if own else math.nan for own in (curve.seconds, curve.error))
            figures = iteration, seconds, error, *curve.residuals.get(k, [math.nan] * 3), curve.self_reported
            counts = _counts({name: own[k] for name, own in curve.counts.items()})
            records.append(
                _place(tol, instance, row)
                | dict(zip(CURVE_COLUMNS[4:], figures, strict=True))
                | counts
                | grid(instance, row)
            )
    return records


def _cells(results: Results) -> Iterator[tuple[float, InstanceResults, Row]]:
    return ((each.tol, i, row) for each in results.each_tolerance for i in each.instances for row in i.rows)


def _place(tol: float, instance: InstanceResults, row: Row) -> dict[str, Any]:
    return dict(zip(_PLACE, (instance.family, instance.name, row.method, tol), strict=True))


def _counts(counts: Mapping[str, float]) -> dict[str, float]:
    return {f"count_{name}": count for name, count in counts.items()}


def _grid_columns(results: Results) -> Callable[[InstanceResults, Row], dict[str, Any]]:
    """A parameter's column has its own name, or if that is taken, `grid_NAME` or `option_NAME`."""
    cells = list(_cells(results))
    taken = {*_OWN, *_AFTER_TOL, *_REFERENCE, *TRIAL_COLUMNS, *CURVE_COLUMNS}
    taken |= {name for _, _, row in cells for name in (*row.extras, *_counts({**row.counts, **row.counted}))}
    parameters = {key: f"grid_{key}" if key in taken else key for _, i, _ in cells for key in i.grid}
    options = {k: f"option_{k}" if k in taken or k in parameters else k for _, _, r in cells for k in r.grid}

    def columns(instance: InstanceResults, row: Row) -> dict[str, Any]:
        given = [(instance.parameters, parameters), (row.options, options)]
        return {names[key]: own[key] for own, names in given for key in names if key in own}

    return columns


def _cell(value: Any) -> Any:
    return (json.dumps(value, ensure_ascii=False) if value else "") if isinstance(value, Mapping) else value


def inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
