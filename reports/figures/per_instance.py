"""Time and convergence on one instance."""

from matplotlib.figure import Figure

from reports import text
from reports.figures.canvas import MOST_SERIES, WIDTH, Drawn, for_series, label, legend, logarithmic, omitted
from reports.figures.style import Styles
from reports.results import InstanceResults
from reports.tables import ranked


def timing(instance: InstanceResults, styles: Styles, tol: float) -> Drawn | None:
    """Dots, not bars: on a logarithmic axis a bar's length means nothing."""
    solved = [row for row in ranked(instance, tol) if row.status == "solved" and row.seconds]
    rows = solved[:MOST_SERIES]
    if not rows:
        return None
    figure = Figure(figsize=(WIDTH, 0.65 + 0.175 * len(rows)))
    axes, times = figure.subplots(), []
    for y, row in enumerate(rows):
        median, look = row.seconds or 0, styles[row.method]
        low, high = row.seconds_min or median, row.seconds_max or median
        axes.plot([low, high], [y, y], color=look["color"], linewidth=1.5)
        axes.plot(median, y, **look)
        if row.build_seconds:
            axes.plot(row.build_seconds, y, marker="|", color=look["color"], markersize=7)
        worse = f", objective +{row.rel_gap:.1%}" if instance.nonconvex and (row.rel_gap or 0) >= 5e-4 else ""
        axes.annotate(
            text.duration(median) + worse, (high, y), (7, 0), textcoords="offset points", va="center"
        )
        times += [low, high, row.build_seconds or low]
    room = max(max(times) / min(times), 10) ** (0.45 if instance.nonconvex else 0.16)
    axes.set(xscale="log", xlim=(min(times) / 1.6, max(times) * room), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("seconds to the checked accuracy")
    axes.set_yticks(range(len(rows)), [label(row.method) for row in rows])
    axes.grid(False, axis="y")
    logarithmic(axes.xaxis)
    built = " A tick marks the time for building the model." if any(row.build_seconds for row in rows) else ""
    caption = f"Solved rows: the median time, on a line from the fastest repeat to the slowest.{built}"
    return figure, caption + omitted(len(rows), len(solved))


def convergence(instance: InstanceResults, styles: Styles, tol: float) -> Drawn | None:
    traced = [(row.method, row.curve) for row in ranked(instance, tol) if row.curve]
    curves = traced[:MOST_SERIES]
    if not curves:
        return None
    figure = for_series(len(curves))
    by_time, by_iteration = figure.subplots(1, 2, sharey=True)
    series = []
    for method, curve in curves:
        error = [min(max(value, tol * 1e-4), 1e10) for value in curve.error]
        look = {**styles[method], "markevery": [len(error) // 2, -1]}
        lines = by_time.loglog(curve.seconds, error, **look)
        series.append(
            (method, lines + by_iteration.loglog([max(k, 1) for k in curve.iterations], error, **look))
        )
    for axes, name in ((by_time, "seconds"), (by_iteration, "iterations")):
        axes.axhline(tol, color="#777777", linestyle=":", linewidth=1)
        axes.set_xlabel(name)
        low, high = axes.get_xlim()
        axes.set_xlim(low, max(high, 6 * low))
        logarithmic(axes.xaxis, most=5)
    by_time.set_ylabel("relative error")
    logarithmic(by_time.yaxis)
    legend(figure, series)
    caption = (
        "Distance from the reference objective, or the violation if that is larger, in a separate run "
        "whose clock stops while iterates are scored. The dotted line is the tolerance."
    )
    return figure, caption + omitted(len(curves), len(traced))
