"""What all plots share: their look, axes, legend and output."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullFormatter

from formulations.core import text

from ..results import Row
from .style import STRESSED

Drawn = tuple[Figure, str]

WIDTH = 6.9
"""Inches: the width of the PDF report's text, so that type keeps its size there."""
MOST_SERIES = 24
OPEN: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 0.7}
TOLERANCE_LINE: dict[str, Any] = {"color": "#555555", "linestyle": ":", "linewidth": 1}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_RC: Any = {
    "font.serif": ["DejaVu Serif"],
    "font.sans-serif": ["DejaVu Sans", "Verdana"],  # Equally wide, for browsers that lack the first.
    "svg.fonttype": "none",  # The viewer draws the text, in any script.
    "svg.hashsalt": "solver-harness",
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "mathtext.fontset": "cm",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.1,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.labelspacing": 0.35,
    "legend.columnspacing": 1.2,
    "axes.titlesize": "medium",
    "axes.linewidth": 0.6,
    "figure.constrained_layout.use": True,
}


@contextmanager
def drawing(width: float = WIDTH, size: float = 8, family: str = "sans-serif") -> Iterator[None]:
    """A user's own matplotlib settings, such as usetex, must not reach the report.

    `width` is in inches, and `size` in points.
    """
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_RC | {"figure.figsize": (width, 2.3), "font.size": size, "font.family": family})
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        warnings.filterwarnings("ignore", "Attempting to set identical low and high")  # A flat curve.
        yield


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120)
    return buffer.getvalue()


def as_svg(figure: Figure, **options: Any) -> str:
    buffer = io.StringIO()
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]), **options
    )
    return buffer.getvalue()


def formula(tex: str) -> str | None:
    """Typeset as outlines, so that it needs no font or script. None if mathtext cannot read it."""
    if not tex:
        return None
    figure = Figure()
    figure.set_layout_engine("none")
    figure.text(0, 0, f"${tex}$", parse_math=True, fontsize=12)
    try:
        with mpl.rc_context({"svg.fonttype": "path"}):
            return as_svg(figure, bbox_inches="tight", pad_inches=0.03, transparent=True)
    except ValueError:
        return None


def is_narrow() -> bool:
    """Whether a figure has no room for a legend beside it."""
    return _in_letters() < 90


def _in_letters() -> float:
    """The figure's width."""
    return float(mpl.rcParams["figure.figsize"][0] * 72 / (0.62 * mpl.rcParams["font.size"]))


def panels(count: int = 1, *, small: bool = False, **shared: Any) -> tuple[Figure, list[Any]]:
    """A figure with so many axes, side by side as far as they fit. `small` ones may be narrower."""
    across = min(count, 1 if _in_letters() < 60 else 2 if (is_narrow() and not small) or count == 4 else 3)
    down, (width, height) = math.ceil(count / across), mpl.rcParams["figure.figsize"]
    figure = Figure(figsize=(width, height * (1 if down == 1 else 0.72 * down)))
    every = list(figure.subplots(down, across, squeeze=False, **shared).flat)
    for spare in every[count:]:
        spare.remove()
    return figure, every[:count]


def name_axes(axes: Axes, x_name: str, y_name: str) -> None:
    """Of panels that share their axes, only the outer ones get these names."""
    place = axes.get_subplotspec()
    assert place is not None
    is_lowest = bool(place.num1 + place.get_gridspec().ncols >= len(axes.figure.axes))
    axes.set(xlabel=x_name * is_lowest, ylabel=y_name if place.is_first_col() else "")
    axes.tick_params(labelbottom=is_lowest)


def power_of_ten(value: float) -> str:
    factor, _, exponent = text.tolerance(value).partition("e")
    return f"{factor}×" * (factor != "1") + f"10{exponent.translate(_SUPERSCRIPTS)}"


def legend(figure: Figure, series: Sequence[tuple[str, Sequence[Line2D]]]) -> None:
    """Beside or below the data, never over it. The ids let the HTML report hide a series."""
    names, line = [label(name) for name, _ in series], 1.5 * mpl.rcParams["font.size"] / 72
    handles, height = [lines[0] for _, lines in series], figure.get_figheight()
    if is_narrow():
        across = max(int(_in_letters() / (max(map(len, names)) + 7)), 1)
        figure.set_figheight(height + line * (math.ceil(len(names) / across) + 0.5))
        drawn = figure.legend(handles, names, loc="outside lower center", ncols=across)
    else:
        figure.set_figheight(max(height, line * (len(names) + 1.5)))
        drawn = figure.legend(handles, names, loc="outside right upper")
    for index, ((name, lines), handle, entry) in enumerate(
        zip(series, drawn.get_lines(), drawn.get_texts(), strict=True)
    ):
        for part, each in enumerate(lines):
            each.set(gid=f"series-{index}-{part}", label=name)
        handle.set_gid(f"toggle-{index}-0")
        entry.set_gid(f"toggle-{index}-1")
        entry.set_fontweight("bold" if lines[0].get_zorder() == STRESSED["zorder"] else "normal")


def logarithmic(axis: Axis, most: int = 7) -> None:
    """Labels are powers of ten, and the axis is widened until it shows two. Raised digits keep their size."""
    view = axis.get_view_interval()
    low, high = sorted(map(math.log10, view))
    while math.floor(high) - math.ceil(low) < 1:
        below, above = math.ceil(low) - 1, math.floor(high) + 1
        low, high = (below - 0.02, high) if low - below < above - high else (low, above + 0.02)
    ends = (10**low, 10**high) if view[0] < view[1] else (10**high, 10**low)
    assert axis.axes is not None
    axis.axes.set(**{"xlim" if axis is axis.axes.xaxis else "ylim": ends})
    powers = range(math.ceil(low), math.floor(high) + 1)
    step = math.ceil(len(powers) / most)
    axis.set_major_locator(FixedLocator([10.0**k for k in powers if k % step == 0]))
    axis.set_major_formatter(
        FuncFormatter(lambda v, _: "10" + f"{round(math.log10(v))}".translate(_SUPERSCRIPTS))
    )
    between = [m * 10.0**k for k in range(powers[0] - 1, powers[-1] + 1) for m in range(2, 10)]
    axis.set_minor_locator(FixedLocator(between if len(powers) <= 5 else []))
    axis.set_minor_formatter(NullFormatter())


def label(name: str) -> str:
    return text.shortened(text.printable(name), min(44, int(0.85 * _in_letters()) - 7))


def first_rows(rows: Sequence[Row]) -> list[Row]:
    """As many as a figure takes, in their order. The user's own are the last to be left out."""
    kept = {row.method for row in sorted(rows, key=lambda row: row.role != "user")[:MOST_SERIES]}
    return [row for row in rows if row.method in kept]


def omitted(shown: int, total: int) -> str:
    return f" The first {shown} of {total:,} are shown." if total > shown else ""
