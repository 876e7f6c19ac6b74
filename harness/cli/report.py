"""The `report` command, and what the terminal shows of a run."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from harness.cli.options import Anonymise, ChooseOn, CostName, Curves, RunDir
from harness.cli.output import say
from harness.suites.request import split_names

if TYPE_CHECKING:
    from harness.reporting import Results
    from harness.store.folder import RunFolder


def report(
    folder: RunDir,
    shift: Annotated[
        float | None,
        Option(
            metavar="SECONDS", min=0, max=1e9, help="The shift of the geometric means. [default: the run's]"
        ),
    ] = None,
    anonymise: Anonymise = False,
    cost: CostName = None,
    curves: Curves = None,
    choose_on: ChooseOn = None,
) -> None:
    """Redraw the report of a run. No solver is run."""
    from harness.comparison import write_table
    from harness.judging.results import read_results
    from harness.reporting import anonymous
    from harness.store.folder import RunFolder
    from harness.store.machine import user_names
    from harness.views import View, viewed

    results = read_results(run := RunFolder(folder))
    results = results if shift is None else results.but(shift=shift)
    shown = viewed(results, run.manifest(), View(cost, split_names(curves), split_names(choose_on)))
    if anonymise:
        results, shown = anonymous([results, shown], user_names([folder]))
        say("Share only the reports, results.csv, figures/ and tables/. The other files keep every name.")
    write_table(results, run)
    show(shown, run, report=True)


def show(results: "Results", folder: "RunFolder", *, report: bool, if_stale: bool = False) -> None:
    from harness.comparison import TABLE, write_reports
    from harness.execution.progress import plain_console
    from harness.reporting import print_results, print_summary

    print_results(results, plain_console())
    say(f"Table:  {folder.path / TABLE}")
    for path in write_reports(results, folder, if_stale=if_stale) if report else ():
        say(f"Report: {path}")
    print_summary(results, plain_console())
