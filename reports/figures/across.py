"""Plots over many instances."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import geometric_mean
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from formulations.core.text import listed, shortened, tolerance

from ..cost import Cost
from ..results import InstanceResults, Results
from ..statistics import LEAST_INSTANCES, common_costs, fitted_slope, performance_profiles
from .canvas import (
    MOST_SERIES,
    WIDTH,
    Drawn,
    label,
    legend,
    logarithmic,
    name_axes,
    omitted,
    panels,
    power_of_ten,
)
from .style import STRESSED, Styles

_ROLES: dict[str, tuple[str, dict[str, Any]]] = {
    "user": ("your methods", {"color": "#d55e00", "marker": "*", **STRESSED, "markersize": 9}),
    "tuned": ("tuned", {"color": "#0072b2", "marker": "o", "zorder": 3, "markersize": 5.5}),
    "external": ("outside solvers", {"color": "#009e73", "marker": "^"}),
    "classic": ("classic methods", {"color": "#888888", "marker": "|", "markersize": 7}),
}
_Steps = Mapping[str, Sequence[tuple[float, Any]]]
_NONCONVEX = " Any stationary point counts, however high its objective."


def all_times(results: Results, styles: Styles) -> Drawn | None:
    """A line for each instance. Families share few methods, so with several the marks stand for roles."""
    instances = results.instances[-MOST_SERIES:]
    cells = [(row, y) for y, each in enumerate(instances) for row in each.rows if row.cost]
    methods = dict.fromkeys(row.method for row, _ in cells)
    by_role = len(results.families) > 1 or len(methods) > MOST_SERIES
    looks = _ROLES if by_role else {method: (method, dict(styles[method])) for method in methods}
    figure = Figure(figsize=(WIDTH, 0.65 + 0.22 * len(instances)))
    axes, series, missed = figure.subplots(), list[tuple[str, list[Line2D]]](), False
    for key, (name, look) in looks.items():
        own = [(row, y) for row, y in cells if key == (row.role if by_role else row.method)]
        own, lines = [(row, y) for row, y in own if row.correct or row.role == "user"], []
        for correct in (True, False):
            if points := [(row.cost, y) for row, y in own if row.correct == correct]:
                marks = look | {"linestyle": "", "mfc": look["color"] if correct else "white"}
                lines += axes.semilogx(*zip(*points, strict=True), **marks)
                missed |= not correct
        series += [(name, lines)] if lines else []
    if not series:
        return None
    names = [f"{i.family}: {i.name}" if len(results.families) > 1 else i.name for i in instances]
    axes.set_yticks(range(len(instances)), map(label, names))
    axes.set(xlabel=f"{label(results.cost.name)} to the checked accuracy", ylim=(len(instances) - 0.4, -0.6))
    logarithmic(axes.xaxis)
    legend(figure, series)
    caption = "Each method that solved the instance." + " An open mark did not." * missed
    caption += " On a nonconvex one, any stationary point counts." * any(i.nonconvex for i in instances)
    more = len(results.instances) - len(instances)
    return figure, caption + f" The first {more:,} instances are left out." * (more > 0)


def solved_against_cost(family: str, results: Results, styles: Styles) -> Drawn | None:
    parts, cost = _large_enough(family, results), results.cost
    curves = {
        tol: {
            name: [(spent, count) for count, spent in enumerate(sorted(filter(None, own)), 1)]
            for name, own in common_costs(instances).items()
        }
        for tol, instances in parts.items()
    }
    if not any(any(own.values()) for own in curves.values()):
        return None
    count, first = max(map(len, parts.values())), next(iter(parts.values()))[0]
    figure, more = _steps(
        curves, styles, count, label(cost.name), f"{'instances ' * (len(parts) == 1)}solved, of {count:,}"
    )
    figure.axes[0].yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    caption = (
        f"The number of instances that each method solves, against the {cost.noun} that is allowed for one."
    )
    return figure, caption + _NONCONVEX * first.nonconvex + more


def profiles(family: str, results: Results, styles: Styles) -> Drawn | None:
    parts, cost = _large_enough(family, results), results.cost
    curves = {tol: performance_profiles(common_costs(instances)) for tol, instances in parts.items()}
    if len({name for own in curves.values() for name in own if own[name]}) < 2:
        return None
    axis = f"τ: {label(cost.word)} {'over' if len(parts) > 1 else 'as a multiple of'} the best"
    figure, more = _steps(curves, styles, 1, axis, "share solved" + " within τ" * (len(parts) == 1))
    by = f" by {cost.name}," * (not cost.is_time)
    caption = (
        f"Performance profiles (Dolan and Moré, 2002){by} of the methods that have a row on every instance."
    )
    return figure, caption + _NONCONVEX * next(iter(parts.values()))[0].nonconvex + more


def _large_enough(family: str, results: Results) -> dict[float, list[InstanceResults]]:
    """The family's instances, by tolerance."""
    return {each.tol: own for each, own in results.of_family(family) if len(own) >= LEAST_INSTANCES}


def _steps(
    by_tolerance: Mapping[float, _Steps], styles: Styles, top: float, x_name: str, y_name: str
) -> Drawn:
    """Rising step functions, the highest first, in a panel for each tolerance; with the end of a caption."""
    ends = {name: steps[-1] for curves in by_tolerance.values() for name, steps in curves.items() if steps}
    names = sorted(ends, key=lambda name: (-ends[name][1], ends[name][0]))
    kept = sorted(names, key=lambda name: "zorder" not in styles[name])[:MOST_SERIES]
    places = [x for curves in by_tolerance.values() for name in kept for x, _ in curves.get(name, ())]
    start, end = min(places), 1.5 * max(places)
    figure, every = panels(len(by_tolerance), sharex=True, sharey=True)
    series = {name: list[Line2D]() for name in names if name in kept}
    for axes, (tol, curves) in zip(every, by_tolerance.items(), strict=True):
        for name, steps in ((name, curves[name]) for name in series if curves.get(name)):
            x, y = zip((steps[0][0], 0), *steps, (end, steps[-1][1]), strict=True)
            marks = list(range(1, len(steps) + 1, max(len(steps) // 5, 1)))
            series[name] += axes.step(x, y, where="post", markevery=marks, **styles[name])
        axes.set(xscale="log", xlim=(start * (start / end) ** 0.02, end), ylim=(0, 1.04 * top))
        axes.set_title(f"tolerance {power_of_ten(tol)}" * (len(every) > 1))
        name_axes(axes, x_name, y_name)
    logarithmic(every[0].xaxis, most=7 if len(every) == 1 else 5)
    legend(figure, list(series.items()))
    several = f" The tolerances are {listed(map(tolerance, by_tolerance))}." * (len(every) > 1)
    if none := dict.fromkeys(name for curves in by_tolerance.values() for name in curves if name not in ends):
        several += f" {listed(none)} solved no instance."
    return figure, several + omitted(len(kept), len(names))


def scaling(instances: Sequence[InstanceResults], styles: Styles, cost: Cost) -> Drawn | None:
    """Marks are joined, and get a slope, only if the instances are one problem at several sizes."""
    times: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for instance in sorted(instances, key=lambda instance: instance.size):
        for row in instance.rows:
            if row.status == "solved" and row.cost and instance.size:
                times[row.method][instance.size].append(row.cost)
    shown = [(name, by_size) for name, by_size in times.items() if len(by_size) > 2][:MOST_SERIES]
    if not shown:
        return None
    (figure, [axes]), series, related = panels(), [], _differ_only_in_size(instances)
    for name, by_size in shown:
        sizes, spent = list(by_size), [geometric_mean(values) for values in by_size.values()]
        slope = fitted_slope(sizes, spent) if related else None
        entry = name if slope is None else f"{shortened(name, 23)} (slope {slope:.1f})"
        look = styles[name] if related else {**styles[name], "linestyle": ""}
        series.append((entry, axes.loglog(sizes, spent, **look)))
    axes.set(xlabel=label(instances[0].size_name), ylabel=label(cost.name))
    logarithmic(axes.xaxis)
    logarithmic(axes.yaxis)
    legend(figure, series)
    caption = (
        f"The {cost.noun} of the solved rows against size, as a geometric mean where instances share a size."
    )
    return figure, caption + " A slope is fitted on the logarithms." * related


def _differ_only_in_size(instances: Sequence[InstanceResults]) -> bool:
    """Whether they are generated, and each parameter that differs is an integer that grows with the size."""
    by_size = sorted(instances, key=lambda instance: instance.size)
    for key in {key for instance in instances for key in instance.parameters} - {"seed"}:
        for small, large in pairwise(by_size):
            low, high = small.parameters.get(key), large.parameters.get(key)
            if low != high and not (
                type(low) is type(high) is int and low < high and small.size < large.size
            ):
                return False
    return all(instance.generated for instance in instances)
