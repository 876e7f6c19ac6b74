"""The `check` command."""

from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from harness.cli.options import RunDir
from harness.suites.request import split_names


def check(
    folder: RunDir,
    baseline: Annotated[Path, Option(metavar="OTHER", help="A run folder or a saved baseline.")],
    excuse: Annotated[
        list[str] | None, Option(metavar="A,B", help="Methods whose losses do not count.")
    ] = None,
    timing: Annotated[
        str | None, Option(metavar="METHOD", help="Gate times too, as ratios to this method's.")
    ] = None,
    slowdown: Annotated[float, Option(metavar="X", help="How much such a ratio may grow.")] = 1.5,
    markdown: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the verdicts as Markdown.")
    ] = None,
    junit: Annotated[Path | None, Option(metavar="FILE", help="Also write them as JUnit XML.")] = None,
) -> None:
    """Exit 1 if a run lost accuracy or coverage."""
    from formulations.core.text import printable
    from harness.cli.grid import plain_grid
    from harness.execution.progress import plain_console
    from harness.regression.gate import gate
    from harness.reporting import gate_junit, gate_markdown, gate_text
    from harness.store.folder import write_atomically

    changes = gate(folder, baseline, excuse=split_names(excuse), timing=timing, slowdown=slowdown)
    if markdown:
        write_atomically(markdown, gate_markdown(changes).encode())
    if junit:
        write_atomically(junit, gate_junit(changes))
    failed = any(change.fails for change in changes)
    console = plain_console()
    # An instance is a heading and not a column, which would leave no room for the figures.
    for instance, group in groupby(sorted(changes, key=attrgetter("instance")), attrgetter("instance")):
        console.print(printable(instance), style="bold", soft_wrap=True)
        console.print(plain_grid((c.method, c.label, c.detail) for c in group))
    console.print(f"\n{gate_text(changes)}", style="red" if failed else "green", soft_wrap=True)
    raise Exit(int(failed))
