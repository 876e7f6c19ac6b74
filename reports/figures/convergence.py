"""How the error and the residuals fall during a solve."""

from collections.abc import Mapping, Sequence
from statistics import median

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from formulations.core import text

from ..cost import ITERATIONS
from ..ranking import ranked
from ..results import DECLINED, MOST_INSTANCES, InstanceResults, Results, Row
from .canvas import TOLERANCE_LINE, Drawn, first_rows, label, legend, logarithmic, name_axes, omitted, panels
from .style import Styles

_RESIDUALS = ("primal residual", "dual residual", "duality gap")
_CRITERIA = {"absolute": "absolute, in the largest entry", "dimacs": "relative, as in the DIMACS errors"}


def with_curves(instances: Sequence[InstanceResults]) -> list[InstanceResults]:
    """Those that were asked for; or else all of a small test set."""
    small_set = instances[0].in_set and len(instances) <= MOST_INSTANCES
    return [i for i in instances if i.shows_curves] or list(instances if small_set else ())


def errors(instance: InstanceResults, styles: Styles, results: Results) -> Drawn | None:
    """The axis of iterations is linear, so that a linear rate is a straight line."""
    tol, cost = results.tol, results.cost
    known = [
        r for r in ranked(instance, tol) if (r.curve and r.curve.error) or (r.cost and r.rel_gap is not None)
    ]
    rows = first_rows(known)
    if not (curves := {row.method: row.curve for row in rows if row.curve and row.curve.error}):
        return None
    has_cost = cost != ITERATIONS and any(curve.along(cost) for curve in curves.values())
    figure, (by_step, *by_cost) = panels(1 + has_cost, sharey=True)
    series = []
    for row in rows:
        look, name = styles[row.method], row.method
        if curve := curves.get(name):
            error, look = _clipped(curve.error, tol), {**look, "markevery": [len(curve.error) // 2, -1]}
            lines = by_step.semilogy(curve.iterations, error, **look)
            lines += (
                by_cost[0].loglog(curve.along(cost), error, **look) if has_cost and curve.along(cost) else []
            )
            name = f"{text.shortened(name, 20)} (self-reported)" if curve.self_reported else name
        else:
            error, look = (
                _clipped([max(row.rel_gap or 0, row.violation or 0)], tol),
                {**look, "linestyle": ""},
            )
            lines = by_step.semilogy([row.iterations], error, **look) if row.iterations else []
            lines += by_cost[0].loglog([row.cost], error, **look) if has_cost else []
        series += [(name, lines)] if lines else []

    cut_off = _linear_axis(by_step, {name: curve.iterations for name, curve in curves.items()}, rows, 4)
    by_step.set(xlabel="iterations", ylabel="relative error")
    for axes in figure.axes:
        axes.axhline(tol, **TOLERANCE_LINE)
    for axes in by_cost:
        axes.set(xlabel=label(cost.name), ylabel="relative error" * axes.get_subplotspec().is_first_col())
        logarithmic(axes.xaxis, most=5)
    logarithmic(by_step.yaxis)
    legend(figure, series)
    caption = "Distance from the reference objective"
    if not all(curve.self_reported for curve in curves.values()):
        caption += ", or the violation if that is larger, in a separate run whose clock stops for scoring"
    if any(curve.self_reported for curve in curves.values()):
        caption += ". A self-reported curve is the method's own history of objectives, and is not checked"
    caption += ". The dotted line is the tolerance."
    if results.criterion != "strict":
        caption += (
            f" The {results.criterion} criterion limits other errors, so a solved row may end above it."
        )
    if has_cost and (lacking := [name for name, curve in curves.items() if not curve.along(cost)]):
        caption += f" The {cost.noun} along the curve is not known for {text.listed(lacking)}."
    caption += cut_off + " A single mark is an end point." * (len(series) > len(curves))
    return figure, caption + omitted(len(rows), len(known)) + without_curves(instance)


def residuals(instance: InstanceResults, styles: Styles, results: Results) -> Drawn | None:
    """Of the methods whose callback got multipliers. A count is the axis if all of them have it."""
    known = [row for row in ranked(instance, results.tol) if row.curve and len(row.curve.residuals) > 1]
    if not (curves := {row.method: row.curve for row in first_rows(known) if row.curve}):
        return None
    by_count = not results.cost.is_time and all(curve.along(results.cost) for curve in curves.values())
    cost = results.cost if by_count else ITERATIONS
    spent = {name: [curve.along(cost)[k] for k in curve.residuals] for name, curve in curves.items()}
    (figure, every), series = panels(3, small=True, sharex=True, sharey=True), []
    for name, curve in curves.items():
        look, lines = {**styles[name], "markevery": [len(spent[name]) // 2, -1]}, []
        for axes, values in zip(every, zip(*curve.residuals.values(), strict=True), strict=True):
            lines += axes.semilogy(spent[name], _clipped(values, results.tol), **look)
        series.append((name, lines))
    for axes, title in zip(every, _RESIDUALS, strict=True):
        axes.set_title(title)
        name_axes(axes, label(cost.name), "")
        for each in results.each_tolerance if results.criterion != "strict" else ():
            axes.axhline(each.tol, **TOLERANCE_LINE)
    cut_off = _linear_axis(every[0], spent, known, 3)
    logarithmic(every[0].yaxis)
    legend(figure, series)
    measure = _CRITERIA.get(results.criterion, "relative, as in PDLP's criterion")
    caption = f"Residuals and gap, recomputed from the iterates and their multipliers. They are {measure}."
    caption += f" The tolerance{'s are' if results.looser else ' is'} dotted." * (
        results.criterion != "strict"
    )
    if not results.cost.is_time and cost != results.cost:
        caption += f" Not every curve has a count of {results.cost.name}."
    if absent := [row.method for row in instance.rows if row.status not in DECLINED and row not in known]:
        caption += f" No multipliers were traced for {text.listed(absent)}."
    if any(
        min(each) < (floor := _floor(results.tol)) for c in curves.values() for each in c.residuals.values()
    ):
        caption += f" Smaller values than {text.tolerance(floor)} are drawn at that value."
    return figure, caption + cut_off + omitted(len(curves), len(known))


def _floor(tol: float) -> float:
    return tol * 1e-4


def _clipped(values: Sequence[float], tol: float) -> list[float]:
    return [min(max(value, _floor(tol)), 1e10) for value in values]


def _linear_axis(axes: Axes, places: Mapping[str, Sequence[float]], rows: Sequence[Row], ticks: int) -> str:
    """One slow method must not press all others against the left edge. Gives a sentence if one is cut off."""
    lengths = {name: max(*own, 1) for name, own in places.items()}
    users = [lengths.get(row.method, 0) for row in rows if row.role == "user"]
    end = min(max(lengths.values()), max([3 * median(lengths.values()), *users]))
    axes.set_xlim(-0.02 * end, 1.04 * end)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return " Longer runs than the axis are cut off." * (end < max(lengths.values()))


def without_curves(instance: InstanceResults) -> str:
    """Which methods have no curve, and why."""
    reasons: dict[str, list[str]] = {}
    for row in (r for r in instance.rows if r.status not in DECLINED and not (r.curve and r.curve.error)):
        if row.curve_fault:
            reason = f"the solve with a callback failed: {text.shortened(row.curve_fault, 120).rstrip('.')}"
        elif row.status == "timeout" and row.role != "external" and not row.curve:
            reason = "a time-out is traced only if the run's --curves names the instance"
        elif row.objective is None:
            reason = "no point"
        elif instance.reference.objective is None:
            reason = "no reference to measure from"
        elif row.role == "user" and row.setting_is_fixed and row.repeats == 1:
            reason = "no callback, or a fixed setting with one repeat"
        elif row.role == "user":
            reason = "no callback, and no history of the objective"
        else:
            reason = "no iterates are shown" if row.role == "external" else "no traced run"
        reasons.setdefault(reason, []).append(row.method)
    parts = [f"{text.listed(names)} ({reason})" for reason, names in reasons.items()]
    return f" No curve for {'; '.join(parts)}." if parts else ""
