"""Tables for the terminal, with as many columns as its width allows."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import replace

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from formulations.core.text import counted, printable, tolerance

from ..document import Paragraph
from ..results import DECLINED, Results, Row, introduced
from ..summary.findings import declined, other_failures, set_failures, summary, without_points
from ..tables.captions import MARKED, notes, reference_sentence, rules_sentence
from ..tables.instances import instance_table
from ..tables.success import success_caption, success_table
from ..tables.table import Column, Table
from ..views import priced

_GUTTER = 2
_NAME_WIDTH = 32
_MOST_ROWS = 400
"""A longer run is summed up, since nobody reads it in a terminal."""
_TRACEBACK_LINES = 30
_FIRST = (
    "method",
    "status",
    "correct",
    "cost",
    "seconds",
    "rel_gap",
    "ratio",
    "iterations",
    "err_to_reference",
    "objective",
)
_FIRST_NONCONVEX = (
    "method",
    "status",
    "cost",
    "seconds",
    "objective",
    "rel_gap",
    "violation",
    "stationarity",
)
_LAST = ("setting", "role", "build_seconds", "solver_seconds", "peak_memory_mb")
_STYLES = {"solved": "green", "inaccurate": "yellow", "timeout": "yellow", "unverified": "yellow"}
_NEVER = ("seconds_min", "seconds_max", "repeats", "cpu_seconds")


def results_text(results: Results) -> str:
    console = Console(file=io.StringIO(), width=100, force_jupyter=False, color_system=None)
    with console.capture() as captured:
        print_results(results, console)
        print_summary(results, console)
    return captured.get().strip()


def print_results(results: Results, console: Console) -> None:
    results = priced(results)
    rows = len(results.rows_at_every_tolerance)
    for each in results.each_tolerance:
        if results.looser:
            console.print(Text(f"\nAt the tolerance {tolerance(each.tol)}", style="bold underline"))
        if rows > _MOST_ROWS or any(instance.in_set for instance in each.instances):
            _print_totals(each, console)
            console.print()
            _print_paragraphs(
                [*set_failures(each.instances), *other_failures(each), *declined(each)], console
            )
        else:
            _print_instances(each, console)
            console.print()
            if any(row.is_marked(each.cost) for row in each.rows):
                console.print(Text(MARKED, style="dim"))
        console.print(Text(rules_sentence(each), style="dim"))


def print_summary(results: Results, console: Console) -> None:
    console.print()
    _print_paragraphs(summary(priced(results)), console)
    if last := without_points(results):
        console.print(Text(printable(last)), soft_wrap=True)


def _print_paragraphs(paragraphs: Iterable[Paragraph], console: Console) -> None:
    for each in paragraphs:
        console.print(Text.assemble((printable(f"{each.lead} ".lstrip()), "bold"), printable(each.text)))


def _print_totals(results: Results, console: Console) -> None:
    captions = []
    for instances in results.families:
        heading = f"{printable(introduced(instances).title)}: {counted(len(instances), 'instance')}"
        console.print(Text(f"\n{heading}", style="bold"))
        table = success_table(instances, results)
        first = replace(table, statuses=table.statuses[:_MOST_ROWS])
        console.print(_render(first, ("method",), console.width))
        captions.append(success_caption(table, results))
    console.print(Text(max(captions, key=len, default=""), style="dim"))
    _print_tracebacks(results.rows, set(), console, most=3)


def _print_instances(results: Results, console: Console) -> None:
    said: set[str] = set()
    for instance in results.instances:
        console.print()
        heading = Text(printable(f"{introduced([instance]).title}: {instance.name}"), style="bold")
        console.print(heading + Text(printable(f"  {instance.description}"), style="not bold"))
        console.print(Text(reference_sentence(instance)))
        first = _FIRST_NONCONVEX if instance.nonconvex else _FIRST
        console.print(_render(instance_table(instance, results.tol), first, console.width))
        for methods, message in notes(instance.rows):
            if message not in said:  # Licence advice is the same for every instance.
                console.print(
                    Padding(Text.assemble((f"{methods}: ", "bold"), message), (0, 0, 0, 2), expand=False)
                )
        said |= {printable(row.message) for row in instance.rows if row.status in DECLINED}
        _print_tracebacks(instance.rows, said, console)


def _print_tracebacks(rows: Sequence[Row], said: set[str], console: Console, most: int | None = None) -> None:
    """Of the user's own methods, each only once."""
    new = {
        row.detail: row.method for row in rows if row.role == "user" and row.detail.startswith("Traceback")
    }
    for detail in [detail for detail in new if detail not in said][:most]:
        said.add(detail)
        lines = "\n".join(map(printable, detail.splitlines()[-_TRACEBACK_LINES:]))
        console.print(Text(f"\n{printable(new[detail])} failed:\n{lines}"), soft_wrap=True)


def _render(table: Table, first: Sequence[str], width: int) -> RichTable:
    columns = _fitting(
        [c for c in table.columns if c.key not in _NEVER and not c.key.startswith("count_")], first, width
    )
    result = RichTable(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, _GUTTER - 1, 0, 0), pad_edge=False)
    for column in columns:
        justify = "right" if column.numeric else "left"
        result.add_column(Text(column.heading), justify=justify, width=_width(column), overflow="fold")  # type: ignore[arg-type]
    for index, status in enumerate(table.statuses):
        colour = "" if status in DECLINED else _STYLES.get(status, "red")
        cells = [Text(c.texts[index], style=colour if c.key == "status" else "") for c in columns]
        result.add_row(*cells, style="dim" if status in DECLINED else "")
    return result


def _fitting(columns: Sequence[Column], first: Sequence[str], width: int) -> list[Column]:
    """The most telling columns that fit, in their own order."""
    order = [*first, *(c.key for c in columns if c.key not in (*first, *_LAST)), *_LAST]
    kept: set[str] = set()
    used = -_GUTTER
    for column in sorted(columns, key=lambda column: order.index(column.key)):
        used += _width(column) + _GUTTER
        if used > width and column.numeric and len(kept) >= 3:
            break
        if used <= width or len(kept) < 3:
            kept.add(column.key)
    return [column for column in columns if column.key in kept]


def _width(column: Column) -> int:
    """A heading may take two lines."""
    words = column.heading.split()
    splits = [(" ".join(words[:i]), " ".join(words[i:])) for i in range(len(words))]
    heading = min((max(map(cell_len, lines)) for lines in splits), default=0)
    return min(max(heading, *map(cell_len, column.texts)), _NAME_WIDTH)
