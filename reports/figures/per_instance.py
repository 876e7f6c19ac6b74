"""Time, accuracy and convergence on one instance."""

from collections.abc import Sequence
from statistics import median
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from formulations.core import text

from ..ranking import ranked
from ..results import DECLINED, InstanceResults, Results, Row, Trial
from .canvas import MOST_SERIES, WIDTH, Drawn, label, legend, logarithmic, omitted, panels
from .style import Styles

_TOLERANCE_LINE: dict[str, Any] = {"color": "#555555", "linestyle": ":", "linewidth": 1}
_OPEN: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 0.7}
_LARGEST_ERROR = 1e3


def _first(rows: Sequence[Row]) -> list[Row]:
    """As many as a figure takes, in their order. The user's own are the last to be left out."""
    kept = {row.method for row in sorted(rows, key=lambda row: row.role != "user")[:MOST_SERIES]}
    return [row for row in rows if row.method in kept]


def timing(instance: InstanceResults, styles: Styles, tol: float) -> Drawn | None:
    """Dots, not bars: on a logarithmic axis a bar's length means nothing."""
    timed = [row for row in ranked(instance, tol) if row.seconds and (row.correct or row.role == "user")]
    if len(rows := _first(timed)) < 2:
        return None
    figure = Figure(figsize=(WIDTH, 0.65 + 0.175 * len(rows)))
    axes, times = figure.subplots(), []
    for y, row in enumerate(rows):
        middle, look = row.seconds or 0, styles[row.method]
        low, high = row.seconds_min or middle, row.seconds_max or middle
        axes.plot([low, high], [y, y], color=look["color"], linewidth=1.5)
        axes.plot(middle, y, **look, markerfacecolor=look["color"] if row.correct else "white")
        if row.build_seconds:
            axes.plot(row.build_seconds, y, marker="|", color=look["color"], markersize=7)
        worse = f", objective +{row.rel_gap:.1%}" if instance.nonconvex and (row.rel_gap or 0) >= 5e-4 else ""
        note = text.duration(middle) + (worse if row.correct else f", {row.status}")
        axes.annotate(note, (high, y), (7, 0), textcoords="offset points", va="center")
        times += [low, high, row.build_seconds or low]
    missed = not all(row.correct for row in rows)
    room = max(max(times) / min(times), 10) ** (0.45 if instance.nonconvex or missed else 0.16)
    axes.set(xscale="log", xlim=(min(times) / 1.6, max(times) * room), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("seconds to the checked accuracy")
    axes.set_yticks(range(len(rows)), [label(row.method) for row in rows])
    for row, tick in zip(rows, axes.get_yticklabels(), strict=True):
        tick.set_fontweight("bold" if row.role == "user" else "normal")
    axes.grid(False, axis="y")
    logarithmic(axes.xaxis)
    caption = "The median time, on a line from the fastest repeat to the slowest."
    caption += " A tick marks the time for building the model." * any(row.build_seconds for row in rows)
    caption += " An open mark did not pass the check." * missed
    return figure, caption + omitted(len(rows), len(timed))


def accuracy(instance: InstanceResults, styles: Styles, results: Results) -> Drawn | None:
    """Each solve's time against its checked error. Only the dotted lines depend on the tolerance."""
    solves = _solves(instance, results)
    checked = [row for row in ranked(instance, results.tol) if solves.get(row.method)]
    floor = max(results.tol * 1e-4, 1e-16)
    drawn_errors = {max(trial.error, floor) for own in solves.values() for trial in own}
    if results.earlier_rules or len(drawn_errors) < 2 or not checked:
        return None
    (figure, [axes]), series = panels(), []
    for row in (rows := _first(checked)):
        own, look = solves[row.method], styles[row.method]
        errors, seconds = [min(max(t.error, floor), _LARGEST_ERROR) for t in own], [t.seconds for t in own]
        missed = [k for k, trial in enumerate(own) if trial.error > results.tol]
        lines = axes.loglog(errors, seconds, **look)
        lines += axes.loglog(errors, seconds, **{**look, "linestyle": ""}, markevery=missed, **_OPEN)
        series.append((row.method, lines))
    for each in results.each_tolerance:
        axes.axvline(each.tol, **_TOLERANCE_LINE)
    axes.invert_xaxis()
    axes.set(xlabel="checked error", ylabel="seconds")
    logarithmic(axes.xaxis)
    logarithmic(axes.yaxis)
    legend(figure, series)
    caption = (
        "Time against accuracy, with a mark for each setting of the method's own tolerance that was tried. "
        f"Open marks miss the tolerance of {text.tolerance(results.tol)}, which is dotted."
    )
    caption += " The run's looser tolerances are dotted too." * bool(results.looser)
    if any(trial.error < floor for own in solves.values() for trial in own):
        caption += f" Smaller errors than {text.tolerance(floor)} are drawn at that value."
    if any(trial.error > _LARGEST_ERROR for own in solves.values() for trial in own):
        caption += f" Larger errors than {text.tolerance(_LARGEST_ERROR)} are drawn at that value."
    if instance.nonconvex:
        caption += " The error is that of a stationary point, however high its objective."
    return figure, caption + omitted(len(rows), len(checked))


def _solves(instance: InstanceResults, results: Results) -> dict[str, list[Trial]]:
    """By method, from loose to tight, over all of the run's tolerances. A median replaces a single solve."""
    same = [i for each in results.each_tolerance for i in each.instances if i.identity == instance.identity]
    rows = [row for each in same for row in each.rows]
    found = {row.method: dict[float, Trial]() for row in rows}
    for row in rows:
        found[row.method] |= {trial.setting: trial for trial in row.trials}
    for row in rows:
        if row.seconds and row.error is not None:
            found[row.method][row.setting or 0] = Trial(row.setting or 0, row.seconds, row.error)
    return {method: sorted(own.values(), reverse=True) for method, own in found.items()}


def convergence(instance: InstanceResults, styles: Styles, results: Results) -> Drawn | None:
    """The axis of iterations is linear, so that a linear rate is a straight line."""
    tol = results.tol
    known = [row for row in ranked(instance, tol) if row.curve or (row.seconds and row.rel_gap is not None)]
    rows = _first(known)
    if not (curves := {row.method: row.curve for row in rows if row.curve}):
        return None
    timed = any(curve.seconds for curve in curves.values())
    figure, (by_step, *by_time) = panels(1 + timed, sharey=True)
    series = []

    def clipped(errors: Sequence[float]) -> list[float]:
        return [min(max(value, tol * 1e-4), 1e10) for value in errors]

    for row in rows:
        look, name = styles[row.method], row.method
        if curve := row.curve:
            error, look = clipped(curve.error), {**look, "markevery": [len(curve.error) // 2, -1]}
            lines = by_step.semilogy(curve.iterations, error, **look)
            lines += by_time[0].loglog(curve.seconds, error, **look) if curve.seconds else []
            name = f"{text.shortened(name, 20)} (self-reported)" if curve.self_reported else name
        else:
            error, look = clipped([max(row.rel_gap or 0, row.violation or 0)]), {**look, "linestyle": ""}
            lines = by_step.semilogy([row.iterations], error, **look) if row.iterations else []
            lines += by_time[0].loglog([row.seconds], error, **look) if timed else []
        series += [(name, lines)] if lines else []

    # One slow method would otherwise press all others against the left edge.
    lengths = {name: max(*curve.iterations, 1) for name, curve in curves.items()}
    own = [lengths.get(row.method, 0) for row in rows if row.role == "user"]
    end = min(max(lengths.values()), max([3 * median(lengths.values()), *own]))
    by_step.set(xlabel="iterations", ylabel="relative error", xlim=(-0.02 * end, 1.04 * end))
    by_step.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    by_step.xaxis.set_major_formatter("{x:,.0f}")
    for axes in figure.axes:
        axes.axhline(tol, **_TOLERANCE_LINE)
    for axes in by_time:
        axes.set(xlabel="seconds", ylabel="relative error" * axes.get_subplotspec().is_first_col())
        logarithmic(axes.xaxis, most=5)
    logarithmic(by_step.yaxis)
    legend(figure, series)
    caption = "Distance from the reference objective"
    if timed:
        caption += ", or the violation if that is larger, in a separate run whose clock stops for scoring"
    if any(curve.self_reported for curve in curves.values()):
        caption += ". A self-reported curve is the method's own history of objectives, and is not checked"
    caption += ". The dotted line is the tolerance."
    if results.criterion != "strict":
        caption += (
            f" The {results.criterion} criterion limits other errors, so a solved row may end above it."
        )
    caption += " Longer runs than the axis are cut off." * (end < max(lengths.values()))
    caption += " A single mark is an end point." * (len(series) > len(curves))
    return figure, caption + omitted(len(rows), len(known)) + without_curves(instance)


def without_curves(instance: InstanceResults) -> str:
    """Which methods have no curve, and why."""
    reasons: dict[str, list[str]] = {}
    for row in (row for row in instance.rows if not row.curve and row.status not in DECLINED):
        if row.objective is None:
            reason = "no point"
        elif instance.reference.objective is None:
            reason = "no reference to measure from"
        elif row.curve_fault:
            reason = f"the solve with a callback failed: {text.shortened(row.curve_fault, 120).rstrip('.')}"
        elif row.role == "user" and row.setting_is_fixed and row.repeats == 1:
            reason = "no callback, or a fixed setting with one repeat"
        elif row.role == "user":
            reason = "no callback, and no history of the objective"
        else:
            reason = "no iterates are shown" if row.role == "external" else "no traced run"
        reasons.setdefault(reason, []).append(row.method)
    parts = [f"{text.listed(names)} ({reason})" for reason, names in reasons.items()]
    return f" No curve for {'; '.join(parts)}." if parts else ""
