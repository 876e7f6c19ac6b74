"""The tables that papers print: a row for each instance, and a column for each method."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean, median, stdev
from typing import Any, NamedTuple

from formulations.core import text

from ..cost import SELF_REPORTED, Cost
from ..ranking import averaged, in_front, leaders, standing
from ..results import DECLINED, InstanceResults, Results, Row
from ..statistics import Costs, Means, common_costs
from .captions import INTERVALS, means_sentence
from .instances import marks_sentence
from .success import interval_text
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
_INTERVAL = "95% interval"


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


def cost_matrix(instances: Sequence[InstanceResults], results: Results) -> Captioned:
    """Of the results' cost, which is usually the time."""
    rows, groups = [row for instance in instances for row in instance.rows], seed_groups(instances)
    cost, methods = results.cost, _methods(instances)
    in_ms = cost.is_time and median([row.seconds for row in rows if row.correct and row.seconds] or [1]) < 1
    body = [_times(group, methods, 1e3 if in_ms else 1, results.tol) for group in groups.values()]
    foot = _foot(instances, methods, results)
    table = _marked(_table([*groups, *foot], methods, [*body, *foot.values()]), rows, cost)
    what = f"Time in {'milliseconds' if in_ms else 'seconds'}" if cost.is_time else f"The {cost.noun}"
    caption = f"{what} to a checked {text.tolerance(results.tol)}"
    if len(groups) < len(instances):
        caption += ", as the mean ± the standard deviation over the seeds, followed by any that failed"
    among = " among those with the best objective" * instances[0].nonconvex
    caption += f". The {cost.best}{among} is bold, with any that tie.{_legend(rows, methods)}"
    caption += f" {means_sentence(results)} The means are scaled so that the least is 1."
    caption += " They count any stationary point, however high its objective." * instances[0].nonconvex
    caption += f" {INTERVALS}" * (_INTERVAL in foot) + marks_sentence(table)
    return replace(table, foot=len(foot)), caption


def _marked(table: Table, rows: Sequence[Row], cost: Cost) -> Table:
    """The mark for self-reported counts goes into the heading of a method's column."""
    marked = {row.method for row in rows if row.correct and row.is_marked(cost)}
    first, *others = table.columns
    headed = [replace(c, heading=c.heading + SELF_REPORTED * (c.key in marked)) for c in others]
    return replace(table, columns=[first, *headed])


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
    return (
        table,
        f"{caption}. Failures are marked as for the {results.cost.plural}.",
    )


def tolerance_matrix(family: str, results: Results) -> Captioned:
    """A row for each of the run's tolerances."""
    parts, cost = results.of_family(family), results.cost
    methods = _methods([instance for _, instances in parts for instance in instances])
    names, body = [], []
    for each, instances in parts:
        tol = text.tolerance(each.tol)
        names += [f"{tol}: solved", f"{tol}: {cost.word}"]
        body += [_foot(instances, methods, each)["solved"], _means(instances, methods, each, scaled=False)]
    rows = [row for _, instances in parts for instance in instances for row in instance.rows]
    table = _marked(_table(names, methods, body, heading="tolerance"), rows, cost)
    rule = means_sentence(results) + marks_sentence(table)
    return table, f"Instances solved at each tolerance, and the mean {cost.noun}. {rule}"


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
        times = [unit * (row.spent(row.ranked_by) or 0) for row in own if row.correct]
        failures = _failures(own, counted=len(group) > 1)
        if not times:
            entries.append(_Entry(failures or None, failures or text.MISSING))
            continue
        mean = fmean(times)
        digits = 0 if mean >= 99.95 else 1 if mean >= 9.995 else 2 if mean >= 0.0995 else 4
        digits *= own[0].ranked_by.is_time or not mean.is_integer()
        shown = f"{mean:,.{digits}f}" + (f"±{stdev(times):,.{digits}f}" if len(times) > 1 else "")
        entries.append(_Entry(mean / unit, f"{shown} ({failures})" if failures else shown, method in best))
    return entries


def _pooled_leaders(group: Sequence[InstanceResults], tol: float) -> set[str]:
    """Of those that solved every seed: the one with the least mean, and any that tie with it."""
    whole = {name: _rows(group, name) for name, times in common_costs(group).items() if all(times)}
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
) -> dict[str, list[_Entry]]:
    rows = [_rows(instances, method) for method in methods]
    counts = [sum(row.correct for row in own) for own in rows]
    solved = [_Entry(count, f"{count}/{len(own)}") for count, own in zip(counts, rows, strict=True)]
    foot = {"solved": solved, "scaled mean": _means(instances, methods, results, scaled=True)}
    mean, costs = Means.of(instances, results), _costs(instances, methods)
    best = min(costs, key=lambda name: mean(costs[name]), default="")
    found = {name: mean.interval(own, costs[best]) for name, own in costs.items() if name != best}
    if shown := {name: interval_text(interval) for name, interval in found.items() if interval}:
        foot[_INTERVAL] = [_Entry(shown.get(name), shown.get(name, text.MISSING)) for name in methods]
    return foot


def _costs(instances: Sequence[InstanceResults], methods: Sequence[str]) -> Costs:
    """Of those that get a mean."""
    return {name: own for name, own in common_costs(instances).items() if name in methods and any(own)}


def _means(
    instances: Sequence[InstanceResults], methods: Sequence[str], results: Results, *, scaled: bool
) -> list[_Entry]:
    rule = Means.of(instances, results)
    means = {name: rule(own) for name, own in _costs(instances, methods).items()}
    least = min(means.values(), default=1)

    def entry(mean: float) -> _Entry:
        value = mean / least if scaled else mean
        return _Entry(value, text.three_digits(value) if scaled else results.cost.figure(value))

    return [entry(means[name]) if name in means else _Entry() for name in methods]


def _table(
    names: Sequence[str], methods: Sequence[str], body: Sequence[Sequence[_Entry]], heading: str = "instance"
) -> Table:
    columns = [words(heading, names)]
    for method, entries in zip(methods, zip(*body, strict=True), strict=True):
        values, texts, bold = zip(*entries, strict=True)
        columns.append(Column(method, text.shortened(text.printable(method), 40), values, texts, bold=bold))
    return Table(columns, [""] * len(names))
