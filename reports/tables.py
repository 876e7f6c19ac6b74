"""The ranked table of an instance, in a form that every renderer takes."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from reports import text
from reports.protocol import protocol_sentence
from reports.results import DECLINED, InstanceResults, ReferenceRow, Results, Row
from reports.ties import in_front

STATUSES = (
    "solved",
    "unverified",
    "inaccurate",
    "timeout",
    "infeasible",
    "unbounded",
    "diverged",
    "error",
    "size-limited",
    "unlicensed",
    "unavailable",
)
RAN = frozenset(STATUSES) - frozenset(DECLINED)
"""The statuses of a method that could run."""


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
        return Table([c for c in self.columns if any(v is not None for v in c.values)], self.statuses)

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


def stacked(names: Sequence[str], tables: Sequence[Table]) -> Table:
    """The instances' tables, one below the other."""
    columns = [
        words("instance", [name for name, table in zip(names, tables, strict=True) for _ in table.statuses])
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


def standing(row: Row, instance: InstanceResults, tol: float) -> int:
    """Equal for solved rows whose objectives tie. Within the tolerances, one minimum has many values."""
    return round(min((row.rel_gap or 0) / (100 * tol), 1e300)) if instance.nonconvex else 0


def ranked(instance: InstanceResults, tol: float) -> list[Row]:
    """Correct rows by time, but on a nonconvex problem by objective first. Then the rest, feasible first."""

    def rank(row: Row) -> tuple[Any, ...]:
        if row.correct:
            return (0, standing(row, instance, tol), row.seconds)
        if row.violation is None:
            return (3, STATUSES.index(row.status) if row.status in STATUSES else 0)
        return (
            (1, math.inf if row.rel_gap is None else row.rel_gap)
            if row.violation <= tol
            else (2, row.violation)
        )

    return sorted(instance.rows, key=rank)


def leaders(instance: InstanceResults, tol: float) -> list[Row]:
    """The first correct row, and those that tie with it."""
    rows = [row for row in ranked(instance, tol) if row.correct]
    level = [row for row in rows if standing(row, instance, tol) == standing(rows[0], instance, tol)]
    return in_front(level)


def instance_table(instance: InstanceResults, tol: float) -> Table:
    rows = ranked(instance, tol)
    fastest = min((row.seconds for row in rows if row.correct and row.seconds), default=None)
    slower = [r.seconds / fastest if r.correct and r.seconds and fastest else None for r in rows]
    own = {
        key: numbers(key, heading, [getattr(r, key) for r in rows], form)
        for key, (heading, form) in FORMS.items()
    }
    first = leaders(instance, tol)
    own["seconds"] = replace(own["seconds"], bold=[row in first for row in rows])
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
        own.pop("seconds"),
        numbers("ratio", "vs fastest", slower, text.ratio),
        *own.values(),
        *(
            numbers(k, name, [row.extras.get(k) for row in rows], text.measure)
            for k, name in instance.columns.items()
        ),
        *last,
    ]
    return Table(columns, ["solved" if row.correct else row.status for row in rows]).without_gaps()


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


def reference_sentence(instance: InstanceResults) -> str:
    reference = instance.reference
    if reference.kind in ("infeasible", "unbounded"):
        return text.printable(_proof_sentence(reference))
    lead = f"{_proof_sentence(reference)} " if reference.borderline else ""
    if reference.objective is None:
        return text.printable(f"{lead}No reference could be verified. {reference.warning}".strip())
    parts = [
        f"{lead}Reference {text.objective(reference.objective)} ({reference.kind}, from {reference.source})"
    ]
    if reference.bound is not None:
        parts.append(f"{'upper' if instance.maximise else 'lower'} bound {text.objective(reference.bound)}")
    if reference.resolution:
        why = "rounding lets" if reference.widened else "with an absolute test that lets"
        parts.append(f"{why} objectives within {text.scientific(reference.resolution)} pass")
    parts += [
        f"{name} {text.measure(reference.extras[k])}"
        for k, name in instance.columns.items()
        if k in reference.extras
    ]
    return text.printable(f"{', '.join(parts)}. {reference.warning}".strip())


def _proof_sentence(reference: ReferenceRow) -> str:
    if not reference.ray_source:
        return f"The instance is {reference.kind}, as {reference.source} says."
    ray = f"a checked ray from {reference.ray_source} proves"
    margin = text.scientific(reference.margin) if math.isfinite(reference.margin) else ""
    if reference.borderline:
        both = "A point that passes and a claim of infeasibility are both correct."
        neither = "A claim of infeasibility is correct, and no point that is nearly feasible is called wrong."
        fact = f"The instance is borderline: {ray} it infeasible, but by a violation of only {margin}."
        return f"{fact} {neither if reference.objective is None else both}"
    rounding = "" if reference.ray_is_exact else " to within the rounding of its data"
    least = f" Its margin is a violation of {margin}." if margin else ""
    return f"The instance is {reference.kind}, as {ray}{rounding}.{least}"


def notes(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Each distinct message, with the methods that it concerns."""
    methods: dict[str, dict[str, None]] = {}
    for row in rows:
        if row.message:
            methods.setdefault(row.message, {})[row.method] = None
    return [
        (text.printable(text.listed(names)), text.printable(message)) for message, names in methods.items()
    ]


def placed_notes(instances: Sequence[InstanceResults]) -> list[tuple[str, str]]:
    """The same for the rows that ran on several instances, naming these too. The user's own come first."""
    cells: dict[str, list[tuple[str, Row]]] = {}
    for name, row in sorted(
        ((i.name, r) for i in instances for r in i.rows), key=lambda c: c[1].role != "user"
    ):
        if row.message and row.status not in DECLINED:
            cells.setdefault(row.message, []).append((name, row))
    found = []
    for message, own in cells.items():
        places = text.listed(dict.fromkeys(name for name, _ in own), 3)
        methods = text.listed(dict.fromkeys(row.method for _, row in own))
        found.append((f"{methods} on {places}" if len(instances) > 1 else methods, message))
    return found


def rules_sentence(results: Results) -> str:
    tol, threads = text.tolerance(results.tol), text.counted(results.threads, "thread")
    pending = f" {text.counted(results.pending, 'cell')} did not finish." if results.pending else ""
    solved = f"Solved means checked to {tol}."
    if results.criterion != "strict":
        solved = (
            f"Solved means that the {results.criterion} criterion holds at {tol}, recomputed from the point "
            "and its multipliers; the columns gap and violation are strict."
        )
    timed = f"A time is the median of the repeats on {threads}, set-up included."
    return f"{solved} {timed} {protocol_sentence(results)}{pending}"
