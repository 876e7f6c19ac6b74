"""Cost and accuracy on one instance."""

from typing import NamedTuple

from matplotlib.figure import Figure

from formulations.core import text

from ..cost import Cost
from ..ranking import ranked
from ..results import InstanceResults, Results, Row, Trial
from .canvas import (
    OPEN,
    TOLERANCE_LINE,
    WIDTH,
    Drawn,
    first_rows,
    label,
    legend,
    logarithmic,
    omitted,
    panels,
)
from .style import Styles

_LARGEST_ERROR = 1e3


class _Solve(NamedTuple):
    setting: float
    cost: float
    error: float


def timing(instance: InstanceResults, styles: Styles, tol: float) -> Drawn | None:
    """Dots, not bars: on a logarithmic axis a bar's length means nothing."""
    timed = [row for row in ranked(instance, tol) if row.cost and (row.correct or row.role == "user")]
    if len(rows := first_rows(timed)) < 2:
        return None
    figure = Figure(figsize=(WIDTH, 0.65 + 0.175 * len(rows)))
    axes, times, cost = figure.subplots(), [], rows[0].ranked_by
    for y, row in enumerate(rows):
        middle, look = row.cost or 0, styles[row.method]
        low, high, building = (
            (row.seconds_min or middle, row.seconds_max or middle, row.build_seconds)
            if cost.is_time
            else (middle, middle, None)
        )
        axes.plot([low, high], [y, y], color=look["color"], linewidth=1.5)
        axes.plot(middle, y, **look, markerfacecolor=look["color"] if row.correct else "white")
        if building:
            axes.plot(building, y, marker="|", color=look["color"], markersize=7)
        worse = f", objective +{row.rel_gap:.1%}" if instance.nonconvex and (row.rel_gap or 0) >= 5e-4 else ""
        note = cost.figure(row.spent(cost) or 0) + (worse if row.correct else f", {row.status}")
        axes.annotate(note, (high, y), (7, 0), textcoords="offset points", va="center")
        times += [low, high, building or low]
    missed = not all(row.correct for row in rows)
    room = max(max(times) / min(times), 10) ** (0.45 if instance.nonconvex or missed else 0.16)
    axes.set(xscale="log", xlim=(min(times) / 1.6, max(times) * room), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel(f"{label(cost.name)} to the checked accuracy")
    axes.set_yticks(range(len(rows)), [label(row.method) for row in rows])
    for row, tick in zip(rows, axes.get_yticklabels(), strict=True):
        tick.set_fontweight("bold" if row.role == "user" else "normal")
    axes.grid(False, axis="y")
    logarithmic(axes.xaxis)
    caption = "The median time, on a line from the fastest repeat to the slowest."
    caption += " A tick marks the time for building the model." * any(row.build_seconds for row in rows)
    caption = caption if cost.is_time else f"The {cost.noun} of each method."
    caption += " An open mark did not pass the check." * missed
    return figure, caption + omitted(len(rows), len(timed))


def accuracy(instance: InstanceResults, styles: Styles, results: Results) -> Drawn | None:
    """Each solve's cost against its checked error. Only the dotted lines depend on the tolerance."""
    solves = _solves(instance, results)
    checked = [row for row in ranked(instance, results.tol) if solves.get(row.method)]
    floor = max(results.tol * 1e-4, 1e-16)
    drawn_errors = {max(trial.error, floor) for own in solves.values() for trial in own}
    if results.earlier_rules or len(drawn_errors) < 2 or not checked:
        return None
    (figure, [axes]), series = panels(), []
    for row in (rows := first_rows(checked)):
        own, look = solves[row.method], styles[row.method]
        errors, costs = [min(max(t.error, floor), _LARGEST_ERROR) for t in own], [t.cost for t in own]
        missed = [k for k, trial in enumerate(own) if trial.error > results.tol]
        lines = axes.loglog(errors, costs, **look)
        lines += axes.loglog(errors, costs, **{**look, "linestyle": ""}, markevery=missed, **OPEN)
        series.append((row.method, lines))
    for each in results.each_tolerance:
        axes.axvline(each.tol, **TOLERANCE_LINE)
    axes.invert_xaxis()
    axes.set(xlabel="checked error", ylabel=label(results.cost.name))
    logarithmic(axes.xaxis)
    logarithmic(axes.yaxis)
    legend(figure, series)
    caption = (
        f"{results.cost.word.capitalize()} against accuracy, with a mark for each setting of the method's "
        "own tolerance that was tried. "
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


def _solves(instance: InstanceResults, results: Results) -> dict[str, list[_Solve]]:
    """By method, from loose to tight, over all of the run's tolerances. A median replaces a single solve."""
    same = [i for each in results.each_tolerance for i in each.instances if i.identity == instance.identity]
    rows = [row for each in same for row in each.rows]
    found = {row.method: dict[float, _Solve]() for row in rows}
    for row in rows:
        for trial in (each for each in row.trials if each.is_comparable and each.setting != row.setting):
            if spent := _spent(trial, row, results.cost):
                found[row.method][trial.setting] = _Solve(trial.setting, spent, trial.error)
    for row in rows:
        if row.cost and row.error is not None:
            found[row.method][row.setting or 0] = _Solve(row.setting or 0, row.cost, row.error)
    return {method: sorted(own.values(), reverse=True) for method, own in found.items()}


def _spent(trial: Trial, row: Row, cost: Cost) -> float | None:
    """The harness counts only at the row's setting. Where it disagrees, the method's counts are not used."""
    if cost.name in row.counted and row.counted[cost.name] != row.counts.get(cost.name):
        return None
    return cost.among(trial.seconds, trial.iterations, trial.counts)
