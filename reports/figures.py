"""The plots of one instance."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from reports import text
from reports.results import InstanceResults
from reports.style import Style
from reports.tables import ranked

WIDTH = 9.0
_RC: Any = {
    "font.size": 9.5,
    "svg.fonttype": "none",  # The browser draws the text, in any script.
    "svg.hashsalt": "solver-harness",
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


@contextmanager
def drawing() -> Iterator[None]:
    with mpl.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def as_svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return buffer.getvalue()


def timing(instance: InstanceResults, styles: Mapping[str, Style], tol: float) -> Figure | None:
    """Dots, not bars: on a logarithmic axis a bar's length means nothing."""
    rows = [row for row in ranked(instance, tol) if row.status == "solved" and row.seconds]
    if not rows:
        return None
    figure = Figure(figsize=(WIDTH, 0.9 + 0.25 * len(rows)))
    axes = figure.subplots()
    for y, row in enumerate(rows):
        assert row.seconds and row.seconds_min and row.seconds_max  # noqa: PT018
        style = styles[row.method]
        axes.plot([row.seconds_min, row.seconds_max], [y, y], color=style.colour, linewidth=1.5)
        axes.plot(row.seconds, y, color=style.colour, marker=style.marker)
        axes.annotate(
            text.duration(row.seconds), (row.seconds_max, y), (8, 0), textcoords="offset points", va="center"
        )
    times = [row.seconds_max or 0 for row in rows] + [row.seconds_min or 0 for row in rows]
    axes.set(xscale="log", xlim=(min(times) / 3, max(times) * 4), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("seconds to the checked accuracy")
    axes.set_yticks(range(len(rows)), [_label(row.method) for row in rows])
    axes.grid(axis="both")
    _decades(axes.xaxis)
    return figure


def convergence(instance: InstanceResults, styles: Mapping[str, Style], tol: float) -> Figure | None:
    curves = [(row.method, row.curve) for row in instance.rows if row.curve]
    if not curves:
        return None
    figure = Figure(figsize=(WIDTH, max(3.6, 0.21 * len(curves) + 0.4)))
    by_time, by_iteration = figure.subplots(1, 2, sharey=True)
    floor, lines = tol * 1e-4, []
    for method, curve in curves:
        style = styles[method]
        error = [max(value, floor) for value in curve.error]
        look: Any = {
            "color": style.colour,
            "linestyle": style.dash,
            "marker": style.marker,
            "markevery": [-1],
        }
        lines += by_time.loglog(curve.seconds, error, linewidth=1.3, **look)
        by_iteration.loglog([max(k, 1) for k in curve.iterations], error, linewidth=1.3, **look)
    for axes, name in ((by_time, "seconds"), (by_iteration, "iterations")):
        axes.axhline(tol, color="#777777", linestyle=":", linewidth=1)
        axes.set_xlabel(name)
        axes.grid()
        _decades(axes.xaxis)
    by_time.set_ylabel("relative error")
    _decades(by_time.yaxis)
    figure.legend(lines, [_label(method) for method, _ in curves], loc="outside right upper")
    return figure


def _decades(axis: Axis) -> None:
    def label(value: float, _: object) -> str:
        return f"{value:g}" if 0.01 <= value <= 1000 else text.scientific(value, 1)

    axis.set_major_locator(LogLocator(numticks=8))
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(NullFormatter())


def _label(name: str) -> str:
    name = text.printable(name)
    return name if len(name) <= 40 else f"{name[:24]}…{name[-15:]}"
