"""The ranked table of an instance, in a form that every renderer takes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from reports import text
from reports.results import InstanceResults, Results, Row

STATUSES = (
    "solved",
    "inaccurate",
    "timeout",
    "infeasible",
    "diverged",
    "error",
    "size-limited",
    "unlicensed",
    "unavailable",
)


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    texts: Sequence[str]
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    statuses: Sequence[str]
    """For each row, so that it can be styled."""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.texts for column in self.columns), strict=True))


def ranked(instance: InstanceResults, tol: float) -> list[Row]:
    """Solved rows by time, but on a nonconvex problem by objective first. Then the rest, feasible first."""

    def rank(row: Row) -> tuple[Any, ...]:
        gap = math.inf if row.rel_gap is None else row.rel_gap
        if row.status == "solved":
            # Objectives that agree to the tolerance are a tie, which time breaks.
            return (0, round(min(gap / tol, 1e300) / 2) if instance.nonconvex else 0, row.seconds)
        if row.violation is None:
            return (3, STATUSES.index(row.status) if row.status in STATUSES else 0)
        return (1, gap) if row.violation <= tol else (2, row.violation)

    return sorted(instance.rows, key=rank)


def instance_table(instance: InstanceResults, tol: float) -> Table:
    """Columns that are empty for every row are left out."""
    rows = ranked(instance, tol)
    fastest = min((row.seconds for row in rows if row.status == "solved" and row.seconds), default=None)

    def column(key: str, heading: str, form: Callable[[Any], str], values: list[Any] | None = None) -> Column:
        values = values or [getattr(row, key) for row in rows]
        return Column(key, heading, [text.MISSING if value is None else form(value) for value in values])

    def words(key: str) -> Column:
        return Column(key, key, [text.printable(getattr(row, key)) for row in rows], numeric=False)

    slower = [r.seconds / fastest if r.status == "solved" and r.seconds and fastest else None for r in rows]
    constrained = any(row.violation for row in rows)
    columns = [
        words("method"),
        words("role"),
        words("status"),
        column("seconds", "time", text.duration),
        column("ratio", "vs fastest", text.ratio, slower),
        column("iterations", "iter.", "{:,}".format),
        column("objective", "objective", text.objective),
        column("rel_gap", "above best" if instance.nonconvex else "gap", text.scientific),
        *([column("violation", "violation", text.scientific)] if constrained else []),
        column("stationarity", "stationarity", text.scientific),
        column("err_to_reference", "error to reference", text.scientific),
        *(
            column(key, text.printable(heading), text.measure, [row.extras.get(key) for row in rows])
            for key, heading in instance.columns.items()
        ),
        column("setting", "own tol", partial(text.scientific, digits=1)),
        column("build_seconds", "building", text.duration),
        column("solver_seconds", "solver's clock", text.duration),
    ]
    return Table([c for c in columns if set(c.texts) != {text.MISSING}], [row.status for row in rows])


def reference_sentence(instance: InstanceResults) -> str:
    reference = instance.reference
    if reference.objective is None:
        claim = f" {reference.source} finds the instance infeasible." if reference.source else ""
        return text.printable(f"No reference: no feasible point is known.{claim}")
    parts = [f"Reference {text.objective(reference.objective)} ({reference.kind}, from {reference.source})"]
    if reference.bound is not None:
        parts.append(f"lower bound {text.objective(reference.bound)}")
    parts += [
        f"{name} {text.measure(reference.extras[k])}"
        for k, name in instance.columns.items()
        if k in reference.extras
    ]
    return text.printable(", ".join(parts) + ".")


def notes(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Each distinct message, with the methods that it concerns."""
    methods: dict[str, dict[str, None]] = {}
    for row in rows:
        if row.message:
            methods.setdefault(row.message, {})[row.method] = None
    return [(text.printable(", ".join(names)), text.printable(message)) for message, names in methods.items()]


def rules_sentence(results: Results) -> str:
    tol, threads = text.scientific(results.tol).replace(".0e", "e"), text.counted(results.threads, "thread")
    pending = f" {text.counted(results.pending, 'cell')} did not finish." if results.pending else ""
    return (
        f"Solved means checked to {tol}. A time is the median of the repeats on {threads}, set-up included, "
        f"at the loosest setting of the method's own tolerance that passes.{pending}"
    )
