"""The tables of one instance's rows, and that of all instances' references."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from formulations.core import text

from ..cost import SECONDS, SELF_REPORTED, Cost
from ..ranking import STATUSES, leaders, ranked
from ..results import DECLINED, InstanceResults, Row
from .captions import MARKED
from .table import Column, Table, numbers, words

RAN = frozenset(STATUSES) - frozenset(DECLINED)
"""The statuses of a method that could run."""
_MOST_COUNTS = 4


FORMS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "seconds": ("time", text.duration),
    "seconds_min": ("fastest repeat", text.duration),
    "seconds_max": ("slowest repeat", text.duration),
    "repeats": ("repeats", str),
    "iterations": ("iter.", "{:,.0f}".format),
    "objective": ("objective", text.objective),
    "rel_gap": ("gap", text.scientific),
    "violation": ("violation", text.scientific),
    "stationarity": ("stationarity", text.scientific),
    "err_to_reference": ("error to reference", text.scientific),
    "setting": ("own tol", partial(text.scientific, digits=1)),
    "build_seconds": ("building", text.duration),
    "peak_memory_mb": ("peak memory", lambda megabytes: text.size(1e6 * megabytes)),
    "solver_seconds": ("solver's clock", text.duration),
    "cpu_seconds": ("CPU time", text.duration),
}
"""The heading and format of a row's numeric fields."""


def instance_table(instance: InstanceResults, tol: float) -> Table:
    rows = ranked(instance, tol)
    cost = rows[0].ranked_by if rows else SECONDS
    least = min((row.cost for row in rows if row.correct and row.cost), default=None)
    ratios = [row.cost / least if row.correct and row.cost and least else None for row in rows]
    own = {
        key: numbers(key, heading, [getattr(r, key) for r in rows], form)
        for key, (heading, form) in FORMS.items()
    }
    first = leaders(instance, tol)
    names = dict.fromkeys(name for row in rows for name in (*row.counted, *row.counts))
    counts = {name: _count_column(rows, Cost(name)) for name in names}
    plain = counts.pop(cost.name, None) or own.pop(cost.name, None)
    leading = plain if plain and cost.is_time else _count_column(rows, cost)
    settings = zip(rows, own["setting"].texts, strict=True)
    shown = ["default" if row.setting_from == "defaults" else value for row, value in settings]
    own["setting"] = replace(own["setting"], texts=shown)
    if instance.nonconvex:
        own["rel_gap"] = replace(own["rel_gap"], heading="from best")
    if not any(row.violation for row in rows):
        del own["violation"]
    # Only where the status does not tell.
    answered = instance.reference.kind in ("infeasible", "unbounded", "borderline")
    correct = [words("correct", ["yes" if row.correct else "no" for row in rows])] if answered else []
    last = [
        own.pop(key)
        for key in ("setting", "build_seconds", "solver_seconds", "cpu_seconds", "peak_memory_mb")
    ]
    columns = [
        *(words(key, [getattr(row, key) for row in rows]) for key in ("method", "role", "status")),
        *correct,
        replace(leading, key="seconds" if cost.is_time else "cost", bold=[row in first for row in rows]),
        numbers("ratio", f"vs {cost.best}", ratios, text.ratio),
        *own.values(),
        *(
            numbers(k, name, [row.extras.get(k) for row in rows], text.measure)
            for k, name in instance.columns.items()
        ),
        *last,
        *list(counts.values())[:_MOST_COUNTS],
    ]
    return Table(columns, ["solved" if row.correct else row.status for row in rows]).without_gaps()


def _count_column(rows: Sequence[Row], cost: Cost) -> Column:
    column = numbers(f"count_{cost.name}", cost.name, [row.spent(cost) for row in rows], text.count_text)
    marks = [SELF_REPORTED * row.is_marked(cost) for row in rows]
    return replace(column, texts=[shown + mark for shown, mark in zip(column.texts, marks, strict=True)])


def marks_sentence(table: Table) -> str:
    shown = (each for column in table.columns for each in (column.heading, *column.texts))
    return f" {MARKED}" * any(each.endswith(SELF_REPORTED) for each in shown)


def sizes_table(instances: Sequence[InstanceResults]) -> Table:
    """With a column for each size, if the family gives them. A class that all share is left out."""
    if not all(instance.sizes for instance in instances):
        return references_table(instances).select(["instance", "sizes", "objective"]).without_gaps()
    columns = [words("instance", [instance.name for instance in instances])]
    for key in dict.fromkeys(key for i in sorted(instances, key=lambda i: -len(i.sizes)) for key in i.sizes):
        values = [instance.sizes.get(key) for instance in instances]
        if any(values) and not (key == "class" and len(set(values)) == 1):
            columns.append(numbers(key, key, values, lambda v: v if isinstance(v, str) else f"{v:,}"))
    optima = numbers("objective", "optimum", [i.reference.objective for i in instances], "{:.7g}".format)
    return Table([*columns, optima], [""] * len(instances)).without_gaps()


def references_table(instances: Sequence[InstanceResults]) -> Table:
    references = [instance.reference for instance in instances]
    columns = [
        words("instance", [instance.name for instance in instances]),
        words("sizes", [instance.description for instance in instances]),
        words("reference", [reference.kind for reference in references]),
        numbers("objective", "objective", [reference.objective for reference in references], text.objective),
        numbers(
            "bound",
            "bound" if any(i.maximise for i in instances) else "lower bound",
            [reference.bound for reference in references],
            text.objective,
        ),
    ]
    return Table(columns, [""] * len(instances)).without_gaps()


def published_table(instance: InstanceResults) -> Table | None:
    """Each published column, with ours to its left."""
    rows = [
        row for row in instance.rows if any(row.method in values for values in instance.published.values())
    ]
    if not rows:
        return None
    columns = [words("method", [row.method for row in rows]), words("status", [row.status for row in rows])]
    for key, values in instance.published.items():
        heading, form = FORMS.get(key) or (instance.columns.get(key, key), text.measure)
        ours = [getattr(row, key) if key in FORMS else row.extras.get(key) for row in rows]
        exact = "{:.8g}".format if key == "objective" else form  # No zeros that the source never printed.
        columns.append(numbers(key, heading, ours, form))
        columns.append(
            numbers(f"published_{key}", "published", [values.get(row.method) for row in rows], exact)
        )
    return Table(columns, [row.status for row in rows]).without_gaps()
