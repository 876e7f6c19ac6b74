"""The command line. Commands import their work late, so that --help answers at once."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from harness.clash import name_clash
from harness.cli.exporting import export
from harness.cli.gating import baseline, check, init
from harness.cli.options import (
    Assignments,
    DataFiles,
    FamilyName,
    Full,
    MaxData,
    MethodNames,
    RunDir,
    SuiteName,
)
from harness.cli.output import say

app = typer.Typer(
    help="Compare optimisation methods at the same checked accuracy.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.command()
def compare(
    suite: SuiteName = None,
    family: FamilyName = None,
    data: DataFiles = None,
    assignments: Assignments = None,
    full: Full = False,
    methods: MethodNames = None,
    solver: Annotated[
        list[str] | None, Option(metavar="FILE.py:FUNCTION", help="Your method. Repeatable.")
    ] = None,
    tol: Annotated[
        float | None, Option(metavar="X", help="The checked accuracy that counts as solved. [default: 1e-6]")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For one solve. [default: 60]")
    ] = None,
    repeats: Annotated[
        int | None, Option(metavar="N", help="Timed solves. [default: 3; more if quick, fewer if slow]")
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="For every method. [default: 1]")] = None,
    memory_limit: Annotated[
        str | None, Option(metavar="SIZE", help="For one cell, such as 8GB. [default: 80% of what is free]")
    ] = None,
    max_data: MaxData = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Cells to run at once. [default: 1]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The run folder; the same one resumes. [default: in results/]"),
    ] = None,
    no_report: Annotated[bool, Option("--no-report", help="Print the table, but draw no report.")] = False,
) -> None:
    """Run methods on instances, check every answer, and report."""
    from harness.cli.comparing import run_and_show
    from harness.request import Request, parse_names, parse_parameters, plan_request

    request = Request(
        suite=suite,
        family=family,
        data=data or [],
        parameters=parse_parameters(assignments),
        full=full,
        methods=parse_names(methods),
        solvers=solver or [],
        settings={
            "tol": tol,
            "time_limit": time_limit,
            "repeats": repeats,
            "threads": threads,
            "memory_limit": memory_limit,
            "max_data": max_data,
        },
    )
    raise typer.Exit(
        run_and_show(*plan_request(request), out, jobs=jobs, scheduler=scheduler, report=not no_report)
    )


@app.command()
def report(folder: RunDir) -> None:
    """Redraw the report of a run. No solver is run."""
    from harness.cli.comparing import show
    from harness.comparison import write_table
    from harness.results import read_results
    from harness.store.folder import RunFolder

    results = read_results(run := RunFolder(folder))
    write_table(results, run)
    show(results, run, report=True)


app.command()(check)
app.command()(baseline)
app.command()(init)
app.command()(export)


@app.command("list")
def list_() -> None:
    """Show the families, methods and built-in suites."""
    from harness.cli.listing import show_registry
    from harness.request import full_registry

    show_registry(full_registry())


@app.command()
def doctor() -> None:
    """Show each back end's version, licence state and remedy."""
    from harness.cli.doctor import show_back_ends
    from harness.request import full_registry

    show_back_ends(full_registry())


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # An ASCII terminal has no μ.
        sys.stdout.reconfigure(errors="replace")
    if clash := name_clash():
        print(f"Error: {clash}", file=sys.stderr)
        sys.exit(2)
    from formulations.errors import InputError

    try:
        app(prog_name="harness")
    except InputError as error:
        say(f"Error: {error}", sys.stderr)
        sys.exit(2)
