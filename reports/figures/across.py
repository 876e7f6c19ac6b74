"""Plots over many instances."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import geometric_mean
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from formulations.core.text import shortened

from ..results import InstanceResults, Results
from ..statistics import common_times, fitted_slope, performance_profiles
from .canvas import MOST_SERIES, WIDTH, Drawn, label, legend, logarithmic, omitted, panels
from .style import STRESSED, Styles

LEAST_INSTANCES = 5
"""A distribution over fewer says nothing that their table does not."""
_ROLES: dict[str, tuple[str, dict[str, Any]]] = {
    "user": ("your methods", {"color": "#d55e00", "marker": "*", **STRESSED, "markersize": 9}),
    "tuned": ("tuned", {"color": "#0072b2", "marker": "o", "zorder": 3, "markersize": 5.5}),
    "external": ("outside solvers", {"color": "#009e73", "marker": "^"}),
    "classic": ("classic methods", {"color": "#888888", "marker": "|", "markersize": 7}),
}
_NONCONVEX = " Any stationary point counts, however high its objective."


def all_times(results: Results, styles: Styles) -> Drawn | None:
    """A line for each instance. Families share few methods, so with several the marks stand for roles."""
    instances = results.instances[-MOST_SERIES:]
    cells = [(row, y) for y, each in enumerate(instances) for row in each.rows if row.seconds]
    methods = dict.fromkeys(row.method for row, _ in cells)
    by_role = len(results.families) > 1 or len(methods) > MOST_SERIES
    looks = _ROLES if by_role else {method: (method, dict(styles[method])) for method in methods}
    figure = Figure(figsize=(WIDTH, 0.65 + 0.22 * len(instances)))
    axes, series, missed = figure.subplots(), list[tuple[str, list[Line2D]]](), False
    for key, (name, look) in looks.items():
        own = [(row, y) for row, y in cells if key == (row.role if by_role else row.method)]
        own, lines = [(row, y) for row, y in own if row.correct or row.role == "user"], []
        for correct in (True, False):
            if points := [(row.seconds, y) for row, y in own if row.correct == correct]:
                marks = look | {"linestyle": "", "mfc": look["color"] if correct else "white"}
                lines += axes.semilogx(*zip(*points, strict=True), **marks)
                missed |= not correct
        series += [(name, lines)] if lines else []
    if not series:
        return None
    names = [f"{i.family}: {i.name}" if len(results.families) > 1 else i.name for i in instances]
    axes.set_yticks(range(len(instances)), map(label, names))
    axes.set(xlabel="seconds to the checked accuracy", ylim=(len(instances) - 0.4, -0.6))
    logarithmic(axes.xaxis)
    legend(figure, series)
    caption = "Each method that solved the instance." + " An open mark did not." * missed
    caption += " On a nonconvex one, any stationary point counts." * any(i.nonconvex for i in instances)
    more = len(results.instances) - len(instances)
    return figure, caption + f" The first {more:,} instances are left out." * (more > 0)


def solved_against_time(instances: Sequence[InstanceResults], styles: Styles) -> Drawn | None:
    if len(instances) < LEAST_INSTANCES:
        return None
    curves = {
        name: [(seconds, count) for count, seconds in enumerate(sorted(filter(None, own)), 1)]
        for name, own in common_times(instances).items()
    }
    if not any(curves.values()):
        return None
    figure, more = _steps(curves, styles, len(instances))
    figure.axes[0].set(xlabel="seconds", ylabel=f"instances solved, of {len(instances):,}")
    figure.axes[0].yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    caption = "The number of instances that each method solves, against the time that is allowed for one."
    return figure, caption + _NONCONVEX * instances[0].nonconvex + more


def profiles(instances: Sequence[InstanceResults], styles: Styles) -> Drawn | None:
    curves = performance_profiles(common_times(instances))
    if len(instances) < LEAST_INSTANCES or sum(map(bool, curves.values())) < 2:
        return None
    figure, more = _steps(curves, styles, 1)
    figure.axes[0].set(xlabel="τ: time as a multiple of the best", ylabel="share solved within τ")
    caption = "Performance profiles (Dolan and Moré, 2002) of the methods that have a row on every instance."
    return figure, caption + _NONCONVEX * instances[0].nonconvex + more


def _steps(curves: dict[str, list[tuple[float, Any]]], styles: Styles, top: float) -> Drawn:
    """Rising step functions, the highest first; with a sentence on those that are left out."""
    names = sorted(filter(curves.get, curves), key=lambda name: (-curves[name][-1][1], curves[name][-1][0]))
    kept = sorted(names, key=lambda name: "zorder" not in styles[name])[:MOST_SERIES]
    start, end = min(curves[name][0][0] for name in kept), 1.5 * max(curves[name][-1][0] for name in kept)
    (figure, [axes]), series = panels(), []
    for name in filter(kept.__contains__, names):
        steps = curves[name]
        x, y = zip((steps[0][0], 0), *steps, (end, steps[-1][1]), strict=True)
        marks = list(range(1, len(steps) + 1, max(len(steps) // 5, 1)))
        series.append((name, axes.step(x, y, where="post", markevery=marks, **styles[name])))
    axes.set(xscale="log", xlim=(start * (start / end) ** 0.02, end), ylim=(0, 1.04 * top))
    logarithmic(axes.xaxis)
    legend(figure, series)
    return figure, omitted(len(kept), len(names))


def scaling(instances: Sequence[InstanceResults], styles: Styles) -> Drawn | None:
    times: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for instance in sorted(instances, key=lambda instance: instance.size):
        for row in instance.rows:
            if row.status == "solved" and row.seconds and instance.size:
                times[row.method][instance.size].append(row.seconds)
    shown = [(name, by_size) for name, by_size in times.items() if len(by_size) > 2][:MOST_SERIES]
    if not shown:
        return None
    (figure, [axes]), series = panels(), []
    for name, by_size in shown:
        sizes, seconds = list(by_size), [geometric_mean(values) for values in by_size.values()]
        slope = fitted_slope(sizes, seconds)
        entry = name if slope is None else f"{shortened(name, 23)} (slope {slope:.1f})"
        series.append((entry, axes.loglog(sizes, seconds, **styles[name])))
    axes.set(xlabel=label(instances[0].size_name), ylabel="seconds")
    logarithmic(axes.xaxis)
    logarithmic(axes.yaxis)
    legend(figure, series)
    return figure, (
        "Time of the solved rows against size, as a geometric mean where instances share a size. "
        "A slope is fitted on the logarithms."
    )
