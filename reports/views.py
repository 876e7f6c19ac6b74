"""Results as a report shows them: ranked by a cost, and with each grid of options collapsed to its best."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from statistics import geometric_mean

from .cost import Cost
from .results import InstanceResults, Results, Row


def costs(results: Results) -> list[str]:
    """Those that some method can be ranked by."""
    rows = results.rows_at_every_tolerance
    names = dict.fromkeys(["iterations", *(name for row in rows for name in (*row.counted, *row.counts))])
    methods = {(i.family, row.method) for i in _instances(results) for row in i.rows if row.correct}
    return ["seconds", *(name for name in names if methods - _lacking(results, Cost(name)))]


def priced(results: Results) -> Results:
    """Ranked by its `cost`. A method that lacks that for any correct answer is left out of its family."""
    if results.cost.is_time or all(row.ranked_by == results.cost for row in results.rows):
        return results
    lacking = _lacking(results, results.cost)

    def price(instance: InstanceResults) -> InstanceResults:
        kept = [row for row in instance.rows if (instance.family, row.method) not in lacking]
        return replace(instance, rows=[replace(row, ranked_by=results.cost) for row in kept])

    several = len({instance.family for instance in _instances(results)}) > 1
    names = sorted(name + f" in {family}" * several for family, name in lacking)
    return results.changed(lambda own: map(price, own)).but(lacking=names)


def _lacking(results: Results, cost: Cost) -> set[tuple[str, str]]:
    cells = ((instance.family, row) for instance in _instances(results) for row in instance.rows)
    return {(family, row.method) for family, row in cells if row.correct and row.spent(cost) is None}


def with_curves(results: Results, names: Collection[str]) -> Results:
    return results.changed(lambda own: (replace(i, shows_curves=i.name in names) for i in own))


def collapsed(results: Results, names: Sequence[str]) -> Results | None:
    """Each grid's best point on these instances, shown on the others. None if there is no grid."""
    grids: dict[tuple[str, str, frozenset[str]], dict[str, list[Row]]] = {}
    for instance in (each for each in _instances(results) if each.name in names):
        for row in (row for row in instance.rows if row.grid):
            grid = instance.family, row.name_without(*row.grid), frozenset(row.grid)
            grids.setdefault(grid, {}).setdefault(row.method, []).append(replace(row, ranked_by=results.cost))
    # For the best of a grid, the number of its points; for the others, 0.
    choices: dict[tuple[str, str], int] = {}
    for (family, *_), points in ((grid, own) for grid, own in grids.items() if len(own) > 1):
        best = min(points, key=lambda name: _merit(points[name]))
        choices |= {(family, name): len(points) * (name == best) for name in points}

    def collapse(instance: InstanceResults) -> InstanceResults:
        among = [(row, choices.get((instance.family, row.method))) for row in instance.rows]
        return replace(instance, rows=[replace(r, chosen_among=n or 0) for r, n in among if n != 0])

    kept = results.changed(lambda own: (collapse(i) for i in own if i.name not in names))
    return kept.but(chosen_on=list(names)) if choices else None


def _merit(rows: Sequence[Row]) -> tuple[int, float]:
    """The most correct answers, and then the least geometric mean of their costs."""
    spent = [row.cost for row in rows if row.correct and row.cost]
    return -sum(row.correct for row in rows), geometric_mean(spent or [float("inf")])


def _instances(results: Results) -> Iterator[InstanceResults]:
    return (instance for each in results.each_tolerance for instance in each.instances)
