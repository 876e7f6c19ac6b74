"""What all plots share: their look, axes, legend and output."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from reports import text

Drawn = tuple[Figure, str]

WIDTH = 7.2
"""Inches: about a page's text width, so that type keeps its size in the PDF."""
MOST_SERIES = 24

_RC: Any = {
    "font.size": 8,
    "font.family": "sans-serif",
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
    "legend.handlelength": 3,
    "figure.constrained_layout.use": True,
}


@contextmanager
def drawing() -> Iterator[None]:
    """A user's own matplotlib settings, such as usetex, must not reach the report."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_RC)
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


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


def for_series(count: int) -> Figure:
    """Tall enough for a legend of `count` entries beside the axes."""
    return Figure(figsize=(WIDTH, max(2.7, 0.175 * count + 0.35)))


def legend(figure: Figure, series: Sequence[tuple[str, Sequence[Line2D]]]) -> None:
    """Beside the data, never over it. The ids let the HTML report hide a series."""
    drawn = figure.legend(
        [lines[0] for _, lines in series], [label(name) for name, _ in series], loc="outside right upper"
    )
    for index, ((_, lines), handle, entry) in enumerate(
        zip(series, drawn.get_lines(), drawn.get_texts(), strict=True)
    ):
        for part, line in enumerate(lines):
            line.set_gid(f"series-{index}-{part}")
        handle.set_gid(f"toggle-{index}-0")
        entry.set_gid(f"toggle-{index}-1")


def logarithmic(axis: Axis, most: int = 8) -> None:
    """Plain labels: whole decades, or steps within them if the range is short."""
    low, high = sorted(axis.get_view_interval())
    steps = (
        (1.0,)
        if high > (100 if most > 5 else 15) * low
        else (1.0, 2.0, 5.0)
        if high > 5 * low
        else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)
    )
    axis.set_major_locator(LogLocator(subs=steps, numticks=most if len(steps) == 1 else 30))
    axis.set_major_formatter(
        FuncFormatter(lambda v, _: f"{v:g}" if 0.01 <= v <= 1000 else text.scientific(v).replace(".0e", "e"))
    )
    axis.set_minor_locator(NullLocator())


def label(name: str) -> str:
    return text.shortened(text.printable(name), 44)


def omitted(shown: int, total: int) -> str:
    return f" The first {shown} of {total:,} are shown." if total > shown else ""
