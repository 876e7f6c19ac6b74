"""Plots against a parameter that a grid of instances varies."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import geometric_mean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from formulations.core import text

from ..results import InstanceResults
from ..statistics import fitted_slope
from .canvas import MOST_SERIES, Drawn, label, legend, logarithmic, panels
from .style import Styles

_MOST_PANELS = 4
Costs = dict[str, dict[Any, list[float | None]]]
"""By method, and then by the parameter's value, with an entry for each seed."""


def against_parameters(instances: Sequence[InstanceResults], styles: Styles) -> Iterator[tuple[str, Drawn]]:
    """One figure for each parameter in which otherwise equal instances differ, apart from the seed."""
    for key in dict.fromkeys(key for instance in instances for key in instance.parameters if key != "seed"):
        groups: dict[str, list[InstanceResults]] = defaultdict(list)
        for instance in (each for each in instances if f"{key}=" in each.name and key in each.parameters):
            groups[instance.name_without(key, "seed")].append(instance)
        varied = {name: own for name, own in groups.items() if len({_value(i, key) for i in own}) > 1}
        if varied and (drawn := _against(key, varied, styles)):
            yield key, drawn


def _value(instance: InstanceResults, key: str) -> float | str:
    value = instance.parameters[key]
    return value if type(value) in (int, float) else str(value)


def _against(key: str, groups: dict[str, list[InstanceResults]], styles: Styles) -> Drawn | None:
    shown = dict(list(groups.items())[-_MOST_PANELS:])
    cost = next(iter(shown.values()))[0].rows[0].ranked_by
    common = set.intersection(*(set(name.split()) for name in shown))
    figure, every = panels(len(shown), sharey=True)
    series, slopes, banded = dict[str, list[Line2D]](), dict[str, float | None](), False
    for axes, (name, instances) in zip(every, shown.items(), strict=True):
        places = _set_up_axis(axes, key, [_value(instance, key) for instance in instances])
        for method, by_value in list(_times(instances, key).items())[:MOST_SERIES]:
            # A mean over only the seeds that were solved would flatter the method.
            whole = {places[v]: [t for t in times if t] for v, times in by_value.items() if all(times)}
            if not (x := sorted(whole)):
                continue
            y, look = [geometric_mean(whole[place]) for place in x], styles[method]
            is_named = any(isinstance(value, str) for value in places)
            lines = axes.plot(x, y, **({**look, "linestyle": ""} if is_named else look))
            series.setdefault(method, []).extend(lines)
            if any(len(times) > 1 for times in whole.values()):
                low, high = ([end(whole[place]) for place in x] for end in (min, max))
                band = axes.vlines if is_named or len(x) == 1 else axes.fill_between
                band(x, low, high, color=look["color"], alpha=0.18, linewidth=4 * (band == axes.vlines))
                banded = True
            if len(shown) == 1 and axes.get_xscale() == "log":
                slopes[method] = fitted_slope(x, y)
        axes.set(yscale="log", title=label(" ".join(word for word in name.split() if word not in common)))
    if not series:
        return None
    for axes in every:
        axes.set_ylabel(label(cost.name) * axes.get_subplotspec().is_first_col())
    logarithmic(every[0].yaxis)
    legend(figure, [(_with_slope(method, slopes.get(method)), lines) for method, lines in series.items()])
    caption = f"{cost.word.capitalize()} to the checked accuracy against {key}"
    ends = "fastest to the slowest" if cost.is_time else "least to the most"
    caption += f": the geometric mean over the seeds, in a band from the {ends}" * banded
    caption += f". There is no mark where {'a seed' if banded else 'the instance'} was not solved."
    ran = dict.fromkeys(row.method for own in shown.values() for i in own for row in i.rows if row.seconds)
    if absent := [method for method in ran if method not in series]:
        caption += f" That leaves none for {text.listed(absent)}."
    caption += " A slope is fitted on the logarithms." * any(slope is not None for slope in slopes.values())
    if len(groups) > len(shown):
        caption += f" The last {len(shown)} of {len(groups):,} choices of the other parameters are shown."
    return figure, caption


def _times(instances: Sequence[InstanceResults], key: str) -> Costs:
    times: Costs = defaultdict(lambda: defaultdict(list))
    cells = [(_value(instance, key), row) for instance in instances for row in instance.rows]
    for value, row in sorted(cells, key=lambda cell: cell[1].role != "user"):
        times[row.method][value].append(row.cost if row.correct else None)
    return times


def _set_up_axis(axes: Axes, key: str, given: Sequence[Any]) -> dict[Any, float]:
    """Gives each value's place. Positive numbers that span a factor of four get a logarithmic axis."""
    values = list(dict.fromkeys(given))
    if any(isinstance(value, str) for value in values):
        places = {value: float(index) for index, value in enumerate(values)}
        axes.set_xlim(-0.5, len(values) - 0.5)
    else:
        places = {value: float(value) for value in sorted(values)}
        axes.set_xscale("log" if 0 < 4 * min(values) <= max(values) else "linear")
    ticks = list(places)[:: (len(places) + 5) // 6]
    names = [text.shortened(label(v), 12) if isinstance(v, str) else f"{v:,g}" for v in ticks]
    axes.set_xticks([places[value] for value in ticks], names)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel(label(key))
    return places


def _with_slope(name: str, slope: float | None) -> str:
    return name if slope is None else f"{text.shortened(name, 20)} (slope {slope:.1f})"
