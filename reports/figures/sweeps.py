"""Plots against an option that a method's grid varies."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..cost import ITERATIONS, Cost
from ..results import MOST_INSTANCES, InstanceResults, Row
from .canvas import MOST_SERIES, OPEN, Drawn, label, legend, logarithmic, panels
from .style import Styles, style

_Line = dict[float, list[Row]]
"""By the option's value."""
_RAN_AWAY = 1e3
"""A run that ends with a larger error has diverged, even if nothing has overflowed yet."""


def sweeps(instances: Sequence[InstanceResults], styles: Styles, cost: Cost) -> Iterator[tuple[str, Drawn]]:
    """One figure for each numeric option that a method was run with at three values or more.

    It shows iterations in place of times, unless the methods give none.
    """
    options: dict[str, dict[tuple[str, str], _Line]] = {}
    for instance in instances:
        for row in instance.rows:
            for option, value in row.options.items():
                if type(value) in (int, float) and option != "seed":
                    key = row.name_without(option), instance.name * (1 < len(instances) <= MOST_INSTANCES)
                    options.setdefault(option, {}).setdefault(key, {}).setdefault(value, []).append(row)
    for option, lines in options.items():
        shown = dict([(key, line) for key, line in lines.items() if len(line) >= 3][:MOST_SERIES])
        rows = [row for line in shown.values() for own in line.values() for row in own]
        drawn_cost = ITERATIONS if cost.is_time and any(row.iterations for row in rows) else cost
        if any(_height([row], drawn_cost) for row in rows):
            yield option, _sweep(option, shown, styles, drawn_cost, len(instances) > MOST_INSTANCES)


def _sweep(
    option: str, lines: Mapping[tuple[str, str], _Line], styles: Styles, cost: Cost, pooled: bool
) -> Drawn:
    (figure, [axes]), series = panels(), []
    crossed = [key for key, line in lines.items() if any(map(_diverged, line.values()))]
    for index, ((method, name), line) in enumerate(lines.items()):
        above = 1.07 + 0.055 * (crossed.index((method, name)) if (method, name) in crossed else 0)
        look = style(len(styles) + index) if name or method not in styles else styles[method]
        drawn = _draw(axes, dict(sorted(line.items())), look, cost, above)
        series.append((", ".join(filter(None, (method, name))), drawn))
    if crossed:
        axes.text(-0.01, 1.07, "diverged", transform=axes.transAxes, ha="right", va="center")
    values = [value for line in lines.values() for value in line]
    if 0 < 20 * min(values) < max(values):
        axes.set_xscale("log")
    axes.update_datalim([(value, 1) for value in values], updatey=False)
    axes.autoscale_view()
    if axes.get_xscale() == "log":
        logarithmic(axes.xaxis)
    axes.set(xlabel=label(option), ylabel=label(cost.name))
    logarithmic(axes.yaxis)
    legend(figure, series)
    groups = [own for line in lines.values() for own in line.values()]
    caption = f"{cost.word.capitalize()} against {option}{', as a mean over the instances' * pooled}"
    caption += ". There is no mark for a run that reached the time limit." if _any_late(groups) else "."
    caption += " An open mark did not pass the check." * any(
        _height(own, cost) and _missed(own) for own in groups
    )
    caption += " A cross above the plot marks a run that diverged." * any(map(_diverged, groups))
    return figure, caption


def _draw(axes: Axes, line: _Line, look: Mapping[str, Any], cost: Cost, above: float) -> list[Line2D]:
    """The line is broken where there is no value."""
    heights = [_height(own, cost) or float("nan") for own in line.values()]
    missed = [index for index, own in enumerate(line.values()) if _missed(own)]
    drawn = axes.semilogy(list(line), heights, **look)
    drawn += axes.semilogy(list(line), heights, **{**look, "linestyle": ""}, markevery=missed, **OPEN)
    if diverged := [value for value, own in line.items() if _diverged(own)]:
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        drawn += axes.plot(diverged, [above] * len(diverged), "x", color=look["color"], mew=1.4, **place)
    return drawn


def _height(rows: Sequence[Row], cost: Cost) -> float | None:
    known = [spent for row in rows if row.status != "timeout" and (spent := row.spent(cost))]
    return fmean(known) if known and not _diverged(rows) else None


def _any_late(groups: Sequence[Sequence[Row]]) -> bool:
    return any(row.status == "timeout" for rows in groups for row in rows)


def _missed(rows: Sequence[Row]) -> bool:
    return not all(row.correct for row in rows)


def _diverged(rows: Sequence[Row]) -> bool:
    return any("diverged" in (row.status, row.stop) or (row.error or 0) > _RAN_AWAY for row in rows)
