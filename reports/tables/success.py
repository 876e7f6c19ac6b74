"""How often each method succeeds on a family's instances, and its mean cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from formulations.core import text

from ..cost import SELF_REPORTED
from ..results import DECLINED, InstanceResults, Results, Row
from ..statistics import Interval, Means, best_of_all, common_costs
from .captions import INTERVALS, means_sentence
from .instances import marks_sentence
from .table import Table, numbers, words

BEST_OF_ALL = "(best of all)"


class _Line(NamedTuple):
    name: str
    instances: int
    solved: int
    declined: int
    costs: Sequence[float | None] | None
    """None if it has no mean."""
    is_self_reported: bool


def success_table(instances: Sequence[InstanceResults], results: Results) -> Table:
    rows: dict[str, list[Row]] = {}
    for row in (row for instance in instances for row in instance.rows):
        rows.setdefault(row.method, []).append(row)
    ran = {name for name, own in rows.items() if any(row.status not in DECLINED for row in own)}
    costs = {name: own for name, own in common_costs(instances).items() if name in ran}
    mean, cost = Means.of(instances, results), results.cost
    lines = [
        _Line(
            name,
            len(own),
            sum(row.correct for row in own),
            sum(row.status in DECLINED for row in own),
            costs.get(name),
            any(row.correct and row.is_marked(cost) for row in own),
        )
        for name, own in rows.items()
    ]
    lines.sort(key=lambda line: (not line.costs, mean(line.costs) if line.costs else 0, -line.solved))
    best, foot = lines[0].costs, int(len(costs) > 1 and len(instances) > 1)
    if foot:
        least, reported = best_of_all(costs), any(line.is_self_reported for line in lines if line.costs)
        lines.append(_Line(BEST_OF_ALL, len(least), sum(map(bool, least)), 0, least, reported))

    means = [mean(line.costs) if line.costs else None for line in lines]
    ratios = [each and best and each / mean(best) for each in means]
    intervals = [
        mean.interval(n.costs, best) if n.costs and best and n is not lines[0] else None for n in lines
    ]
    key = "mean_seconds" if cost.is_time else f"mean_{cost.name}"
    mean_column = numbers(key, "shifted geometric mean", means, cost.figure)
    marks = [SELF_REPORTED * bool(line.is_self_reported and line.costs) for line in lines]
    claims = any(row.right_claim for own in rows.values() for row in own)
    rates = [n.solved / n.instances if n.declined < n.instances else None for n in lines]
    columns = [
        words("method", [line.name for line in lines]),
        numbers("instances", "instances", [line.instances for line in lines], "{:,}".format),
        numbers("solved", "correct" if claims else "solved", [line.solved for line in lines], "{:,}".format),
        numbers("declined", "could not run", [line.declined or None for line in lines], "{:,}".format),
        numbers("rate", "success rate", rates, "{:.0%}".format),
        replace(
            mean_column, texts=[shown + mark for shown, mark in zip(mean_column.texts, marks, strict=True)]
        ),
        numbers("ratio", "vs best", ratios, lambda ratio: f"{_digits(ratio)}×"),
        numbers("interval", "95% interval", [each and interval_text(each) for each in intervals], str),
    ]
    return Table(columns, ["unavailable" * (rate is None) for rate in rates], foot).without_gaps()


def success_caption(table: Table, results: Results) -> str:
    caption = means_sentence(results)
    caption += f" {INTERVALS}" * any(column.key == "interval" for column in table.columns)
    if BEST_OF_ALL in table.columns[0].values:
        caption += f" The best of all takes the {results.cost.best} of those methods on each instance."
    return caption + marks_sentence(table)


def interval_text(interval: Interval) -> str:
    return "–".join(map(_digits, interval))


def _digits(ratio: float) -> str:
    """Two digits, also of a ratio below 1."""
    return text.ratio(ratio).removesuffix("×") if ratio >= 0.995 else f"{ratio:#.2g}"
