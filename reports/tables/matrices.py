"""The tables that papers print: a row for each instance, and a column for each method."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean, median, stdev
from typing import Any, NamedTuple

from formulations.core import text

from ..ranking import averaged, in_front, leaders, standing
from ..results import DECLINED, InstanceResults, Results, Row
from ..statistics import common_times, shifted_geometric_mean
from .captions import means_sentence
from .table import Column, Table, heading_lines, words

CAUSES = {
    "timeout": ("time", "the time limit was reached"),
    "inaccurate": ("inacc", "the answer missed the tolerance"),
    "infeasible": ("infeas", "an infeasible point, or a wrong claim on feasibility"),
    "unbounded": ("unbd", "a wrong claim on boundedness"),
    "diverged": ("div", "it diverged"),
    "error": ("error", "it failed"),
    "unverified": ("unver", "the answer could not be verified"),
    "size-limited": ("size", "too large for the licence"),
    "unlicensed": ("lic", "no licence"),
    "unavailable": ("n/a", "it cannot take the problem, or is not installed"),
}
"""The mark of each status in such a table, and its meaning."""
Captioned = tuple[Table, str]


class _Entry(NamedTuple):
    value: Any = None
    text: str = text.MISSING
    bold: bool = False


def seed_groups(instances: Sequence[InstanceResults]) -> dict[str, list[InstanceResults]]:
    """Instances that differ only in their seed, by the name that they share."""
    groups: dict[str, list[InstanceResults]] = {}
    for instance in instances:
        groups.setdefault(instance.name_without("seed"), []).append(instance)
    return {name if len(own) > 1 else own[0].name: own for name, own in groups.items()}


def time_matrix(instances: Sequence[InstanceResults], results: Results) -> Captioned:
    rows, groups = [row for instance in instances for row in instance.rows], seed_groups(instances)
    in_ms = median([row.seconds for row in rows if row.correct and row.seconds] or [1]) < 1
    methods, unit = _methods(instances), 1e3 if in_ms else 1
    body = [_times(group, methods, unit, results.tol) for group in groups.values()]
    foot = _foot(instances, methods, results)
    table = _table([*groups, "solved", "scaled mean"], methods, [*body, *foot])
    caption = f"Time in {'milliseconds' if in_ms else 'seconds'} to a checked {text.tolerance(results.tol)}"
    if len(groups) < len(instances):
        caption += ", as the mean ± the standard deviation over the seeds, followed by any that failed"
    among = " among those with the best objective" * instances[0].nonconvex
    caption += f". The fastest{among} is bold, with any that tie.{_legend(rows, methods)}"
    caption += f" {means_sentence(results)} The means are scaled so that the least is 1."
    caption += " They count any stationary point, however high its objective." * instances[0].nonconvex
    return replace(table, foot=len(foot)), caption


def error_matrix(instances: Sequence[InstanceResults], results: Results) -> Captioned:
    """On a nonconvex problem, where every stationary point passes, the objective says more than the error."""
    nonconvex, groups, methods = instances[0].nonconvex, seed_groups(instances), _methods(instances)
    pooled = len(groups) < len(instances)

    def entry(own: Sequence[Row]) -> _Entry:
        found = [row.rel_gap for row in own if row.correct] if nonconvex else [row.error for row in own]
        values, failures = [value for value in found if value is not None], _failures(own, counted=pooled)
        if not values:
            return _Entry(text=failures or text.MISSING)
        shown = text.scientific(max(values)) + f" ({failures})" * bool(failures)
        return _Entry(max(values), shown, nonconvex and not failures and max(values) <= 50 * results.tol)

    table = _table([*groups], methods, [[entry(_rows(g, m)) for m in methods] for g in groups.values()])
    caption = "The objective's relative distance from the best known" if nonconvex else "The checked error"
    caption += ", at its largest over the seeds" * pooled
    return table, f"{caption}. Failures are marked as for the times."


def tolerance_matrix(family: str, results: Results) -> Captioned:
    """A row for each of the run's tolerances."""
    parts = [(each, [i for i in each.instances if i.family == family]) for each in results.each_tolerance]
    parts = [(each, instances) for each, instances in parts if instances]
    methods = _methods([instance for _, instances in parts for instance in instances])
    names, body = [], []
    for each, instances in parts:
        tol = text.tolerance(each.tol)
        names += [f"{tol}: solved", f"{tol}: time"]
        body += [_foot(instances, methods, each)[0], _means(instances, methods, each, scaled=False)]
    table = _table(names, methods, body, heading="tolerance")
    return table, f"Instances solved at each tolerance, and the mean time. {means_sentence(results)}"


def in_parts(table: Table, letters: int) -> list[Table]:
    """As few tables as keep a line within about so many letters. Each repeats the first column."""

    def width(column: Column) -> int:
        return 2 + max(map(len, [*column.texts, *heading_lines(column.heading)]))

    first, *others = table.columns
    return [
        replace(table, columns=[first, *part]) for part in even_parts(others, width, letters - width(first))
    ]


def even_parts(
    columns: Sequence[Column], width: Callable[[Column], float], room: float
) -> list[list[Column]]:
    """The fewest runs that each fit, and of about equal width. A column that is too wide stands alone."""
    widths = list(map(width, columns))

    def filled(limit: float) -> list[list[Column]]:
        parts, used = [list[Column]()], 0.0
        for column, own in zip(columns, widths, strict=True):
            if parts[-1] and used + own > limit:
                parts, used = [*parts, []], 0.0
            parts[-1].append(column)
            used += own
        return parts

    fewest = len(filled(room))
    return next(parts for k in range(1, 51) if len(parts := filled(room * k / 50)) <= fewest)


def _methods(instances: Sequence[InstanceResults]) -> list[str]:
    """Those that ran somewhere, with the user's own first."""
    rows = [row for instance in instances for row in instance.rows if row.status not in DECLINED]
    return list(dict.fromkeys(row.method for row in sorted(rows, key=lambda row: row.role != "user")))


def _rows(instances: Sequence[InstanceResults], method: str) -> list[Row]:
    return [row for instance in instances for row in instance.rows if row.method == method]


def _times(group: Sequence[InstanceResults], methods: Sequence[str], unit: float, tol: float) -> list[_Entry]:
    best = {row.method for row in leaders(group[0], tol)} if len(group) == 1 else _pooled_leaders(group, tol)
    entries = []
    for method in methods:
        own = _rows(group, method)
        times = [unit * row.seconds for row in own if row.correct and row.seconds]
        failures = _failures(own, counted=len(group) > 1)
        if not times:
            entries.append(_Entry(failures or None, failures or text.MISSING))
            continue
        mean = fmean(times)
        digits = 0 if mean >= 99.95 else 1 if mean >= 9.995 else 2 if mean >= 0.0995 else 4
        shown = f"{mean:,.{digits}f}" + (f"±{stdev(times):,.{digits}f}" if len(times) > 1 else "")
        entries.append(_Entry(mean / unit, f"{shown} ({failures})" if failures else shown, method in best))
    return entries


def _pooled_leaders(group: Sequence[InstanceResults], tol: float) -> set[str]:
    """Of those that solved every seed: the one with the least mean, and any that tie with it."""
    whole = {name: _rows(group, name) for name, times in common_times(group).items() if all(times)}
    levels = {
        name: sum(standing(row, instance, tol) for row, instance in zip(own, group, strict=True))
        for name, own in whole.items()
    }
    means = [averaged(own, fmean) for name, own in whole.items() if levels[name] == min(levels.values())]
    return {row.method for row in in_front(means)}


def _failures(rows: Sequence[Row], *, counted: bool) -> str:
    marks = Counter(CAUSES.get(row.status, (row.status,))[0] for row in rows if not row.correct)
    if len(marks) == 1 and (not counted or marks.total() == len(rows)):
        return next(iter(marks))
    return ", ".join(f"{count} {mark}" for mark, count in marks.items())


def _legend(rows: Sequence[Row], methods: Sequence[str]) -> str:
    found = {row.status for row in rows if not row.correct and row.method in methods}
    meanings = [f"{mark}: {meaning}" for status, (mark, meaning) in CAUSES.items() if status in found]
    return f" Failures are marked by cause ({'; '.join(meanings)})." if meanings else ""


def _foot(
    instances: Sequence[InstanceResults], methods: Sequence[str], results: Results
) -> list[list[_Entry]]:
    rows = [_rows(instances, method) for method in methods]
    counts = [sum(row.correct for row in own) for own in rows]
    solved = [_Entry(count, f"{count}/{len(own)}") for count, own in zip(counts, rows, strict=True)]
    return [solved, _means(instances, methods, results, scaled=True)]


def _means(
    instances: Sequence[InstanceResults], methods: Sequence[str], results: Results, *, scaled: bool
) -> list[_Entry]:
    means = {
        name: shifted_geometric_mean(times, results.time_limit, results.shift)
        for name, times in common_times(instances).items()
        if name in methods and any(times)
    }
    least = min(means.values(), default=1)

    def entry(mean: float) -> _Entry:
        value = mean / least if scaled else mean
        return _Entry(value, text.three_digits(value) if scaled else text.duration(value))

    return [entry(means[name]) if name in means else _Entry() for name in methods]


def _table(
    names: Sequence[str], methods: Sequence[str], body: Sequence[Sequence[_Entry]], heading: str = "instance"
) -> Table:
    columns = [words(heading, names)]
    for method, entries in zip(methods, zip(*body, strict=True), strict=True):
        values, texts, bold = zip(*entries, strict=True)
        columns.append(Column(method, text.shortened(text.printable(method), 40), values, texts, bold=bold))
    return Table(columns, [""] * len(names))
