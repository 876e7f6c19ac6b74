"""What the terminal shows during and after a comparison."""

import shlex
import sys
from pathlib import Path

from rich import progress as rich
from rich.console import Console
from rich.table import Column

from harness.comparison import new_folder, run_comparison, write_reports
from harness.plan import Job
from harness.store.folder import RunFolder
from harness.suite import Suite
from reports.results import Results
from reports.terminal import plain_console, print_results
from reports.text import printable


class _Bar:
    """A live bar on a terminal. In a log, a line for each instance."""

    def __init__(self, total: int, console: Console) -> None:
        self.live = rich.Progress(
            rich.BarColumn(bar_width=16),
            rich.MofNCompleteColumn(),
            rich.TimeElapsedColumn(),
            rich.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            console=console,
            expand=True,
            transient=True,
            refresh_per_second=2,  # Drawing competes with the timed solve.
            disable=not console.is_terminal,
        )
        self._task = self.live.add_task("", total=total)
        self._console, self._instance = console, ""

    def stage(self, instance: str, method: str, stage: str) -> None:
        self.live.update(self._task, description=printable(f"{instance} · {method} · {stage}"))
        if self.live.disable and instance != self._instance:
            self._instance = instance
            self._console.print(printable(f"Running {instance}"))

    def advance(self) -> None:
        self.live.advance(self._task)


def run_and_show(suite: Suite, jobs: list[Job], out: Path | None, *, report: bool) -> int:
    """Returns the exit code."""
    folder = RunFolder(out or new_folder())
    command = shlex.join(["harness", *sys.argv[1:]])
    console = plain_console(stderr=True)
    bar = _Bar(sum(len(job.cells) for job in jobs), console)
    try:
        with bar.live:
            results = run_comparison(suite, jobs, folder, bar, command)
    except KeyboardInterrupt:
        again = command if out else f"{command} --out {shlex.quote(str(folder.path))}"
        console.print(
            printable(f"Interrupted. Finished cells are kept; to go on, run: {again}"), soft_wrap=True
        )
        return 130
    show(results, folder, report=report)
    return 0 if any(row.status == "solved" for instance in results.instances for row in instance.rows) else 1


def show(results: Results, folder: RunFolder, *, report: bool) -> None:
    console = plain_console()
    print_results(results, console)
    console.print(printable(f"Table:  {folder.path / 'results.csv'}"), soft_wrap=True)
    for path in write_reports(results, folder) if report else ():
        console.print(printable(f"Report: {path}"), soft_wrap=True)
