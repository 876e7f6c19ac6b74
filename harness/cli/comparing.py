"""What the terminal shows during and after a comparison."""

import shlex
import sys
from pathlib import Path

from harness.comparison import TABLE, executing, new_folder, run_comparison, write_reports
from harness.plan import Job
from harness.progress import Bar
from harness.store.folder import RunFolder
from harness.suite import Suite
from reports.results import Results
from reports.terminal import plain_console, print_results
from reports.text import printable


def run_and_show(
    suite: Suite, plan: list[Job], out: Path | None, *, jobs: int | None, scheduler: str | None, report: bool
) -> int:
    """Returns the exit code."""
    # Without --out, since the same folder would resume the run instead of repeating it.
    words = zip(sys.argv[1:], sys.argv, strict=False)
    command = shlex.join(["harness", *(w for w, before in words if "--out" not in (w.split("=")[0], before))])
    with executing(suite, plan, jobs, scheduler) as executor:
        folder = RunFolder(out or new_folder())
        try:
            with Bar(plan) as bar:
                results = run_comparison(suite, plan, folder, executor, bar, command)
            show(results, folder, report=report, if_stale=True)
        except KeyboardInterrupt:
            again = f"{command} --out {shlex.quote(str(folder.path))}"
            print(printable(f"Interrupted. Finished cells are kept. To go on, run: {again}"), file=sys.stderr)
            return 130
    return 0 if any(row.status == "solved" for instance in results.instances for row in instance.rows) else 1


def show(results: Results, folder: RunFolder, *, report: bool, if_stale: bool = False) -> None:
    console = plain_console()
    print_results(results, console)
    console.print(printable(f"Table:  {folder.path / TABLE}"), soft_wrap=True)
    for path in write_reports(results, folder, if_stale=if_stale) if report else ():
        console.print(printable(f"Report: {path}"), soft_wrap=True)
