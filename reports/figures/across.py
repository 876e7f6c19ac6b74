"""Plots over many instances, or over the values of an option."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, geometric_mean

from reports.figures.canvas import MOST_SERIES, Drawn, for_series, label, legend, logarithmic, omitted
from reports.figures.style import Styles, style
from reports.results import MOST_INSTANCES, InstanceResults
from reports.statistics import common_times, fitted_slope, performance_profiles
from reports.text import shortened


def profiles(instances: Sequence[InstanceResults], styles: Styles) -> Drawn | None:
    curves = [(name, steps) for name, steps in performance_profiles(common_times(instances)).items() if steps]
    shown = sorted(curves, key=lambda curve: (-curve[1][-1][1], curve[1][-1][0]))[:MOST_SERIES]
    if len(shown) < 2:
        return None
    figure, end = for_series(len(shown)), 1.5 * max(steps[-1][0] for _, steps in shown)
    axes, series = figure.subplots(), []
    for name, steps in shown:
        taus, shares = zip((steps[0][0], 0), *steps, (end, steps[-1][1]), strict=True)
        marks = list(range(1, len(steps) + 1, max(len(steps) // 5, 1)))
        series.append((name, axes.step(taus, shares, where="post", markevery=marks, **styles[name])))
    axes.set(xscale="log", xlim=(end**-0.02, end), ylim=(0, 1.04))
    axes.set(
        xlabel="τ: time as a multiple of the fastest method's", ylabel="share of instances solved within τ"
    )
    logarithmic(axes.xaxis)
    legend(figure, series)
    caption = "Performance profiles (Dolan and Moré, 2002) of the methods that have a row on every instance."
    blind = " They count any stationary point, however high its objective." if instances[0].nonconvex else ""
    return figure, caption + blind + omitted(len(shown), len(curves))


def scaling(instances: Sequence[InstanceResults], styles: Styles) -> Drawn | None:
    times: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for instance in sorted(instances, key=lambda instance: instance.size):
        for row in instance.rows:
            if row.status == "solved" and row.seconds and instance.size:
                times[row.method][instance.size].append(row.seconds)
    shown = [(name, by_size) for name, by_size in times.items() if len(by_size) > 1][:MOST_SERIES]
    if not shown:
        return None
    figure = for_series(len(shown))
    axes, series = figure.subplots(), []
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
        "Time of the solved rows against size, as a geometric mean where instances share a size. With "
        "three sizes or more, a slope is fitted on the logarithms."
    )


def sweeps(instances: Sequence[InstanceResults], styles: Styles) -> Iterator[tuple[str, Drawn]]:
    """One figure for each numeric option that a method was run with at three values or more."""
    counts: dict[str, dict[tuple[str, str], dict[float, list[int]]]] = {}
    for instance in instances:
        for row in instance.rows:
            for option, value in row.options.items():
                if (
                    type(value) in (int, float)
                    and row.iterations
                    and row.stop in ("converged", "")
                    and option != "seed"
                ):
                    method = " ".join(
                        word for word in row.method.split() if not word.startswith(f"{option}=")
                    )
                    key = (method, instance.name if 1 < len(instances) <= MOST_INSTANCES else "")
                    counts.setdefault(option, {}).setdefault(key, {}).setdefault(value, []).append(
                        row.iterations
                    )
    for option, lines in counts.items():
        shown = [(key, dict(sorted(line.items()))) for key, line in lines.items() if len(line) >= 3][
            :MOST_SERIES
        ]
        if not shown:
            continue
        figure = for_series(len(shown))
        axes, series = figure.subplots(), []
        for index, ((method, name), line) in enumerate(shown):
            look = style(len(styles) + index) if name or method not in styles else styles[method]
            drawn = axes.semilogy(list(line), [fmean(values) for values in line.values()], **look)
            series.append((", ".join(filter(None, (method, name))), drawn))
        values = [value for _, line in shown for value in line]
        if 0 < 20 * min(values) < max(values):
            axes.set_xscale("log")
            logarithmic(axes.xaxis)
        axes.set(xlabel=label(option), ylabel="iterations")
        logarithmic(axes.yaxis)
        legend(figure, series)
        mean = ", as a mean over the instances" if len(instances) > MOST_INSTANCES else ""
        yield (
            option,
            (figure, f"Iterations against {option}{mean}, wherever the method stopped by itself."),
        )
