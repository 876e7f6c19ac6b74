"""The command line. Commands import their work late, so that --help answers at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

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
    suite: Annotated[
        str | None, Argument(metavar="[SUITE]", help="A built-in suite's name or a TOML file.")
    ] = None,
    family: Annotated[str | None, Option(metavar="NAME", help="The problem family; see `list`.")] = None,
    data: Annotated[
        list[str] | None, Option(metavar="[KEY=]FILE", help="Your instance, or one key of it. Repeatable.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A problem or generator parameter. Repeatable."),
    ] = None,
    methods: Annotated[
        list[str] | None, Option(metavar="A,B", help="Names, or roles: classic, tuned, external, user.")
    ] = None,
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
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The run folder; the same one resumes. [default: in results/]"),
    ] = None,
    no_report: Annotated[bool, Option("--no-report", help="Print the table, but draw no report.")] = False,
) -> None:
    """Run methods on instances, check every answer, and report."""
    from harness.builtin import builtin_registry
    from harness.cli.comparing import run_and_show
    from harness.plan import make_plan
    from harness.request import parse_parameters, requested_suite, user_method

    registry = builtin_registry()
    chosen = requested_suite(
        registry,
        suite,
        family=family,
        data=data or [],
        parameters=parse_parameters(assignments or []),
        methods=[name.strip() for names in methods or [] for name in names.split(",") if name.strip()],
    ).but(tol=tol, time_limit=time_limit, repeats=repeats, threads=threads)
    jobs = make_plan(chosen, registry, [user_method(source) for source in solver or []])
    raise typer.Exit(run_and_show(chosen, jobs, out, report=not no_report))


@app.command()
def report(folder: Annotated[Path, Argument(metavar="DIR", help="A run folder.")]) -> None:
    """Redraw the report of a run. No solver is run."""
    from harness.cli.comparing import show
    from harness.results import read_results
    from harness.store.folder import RunFolder

    show(read_results(RunFolder(folder)), RunFolder(folder), report=True)


@app.command("list")
def list_() -> None:
    """Show the families, methods and built-in suites."""
    from harness.builtin import builtin_registry
    from harness.cli.listing import show_registry

    show_registry(builtin_registry())


@app.command()
def doctor() -> None:
    """Show each back end's version, licence state and remedy."""
    from harness.builtin import builtin_registry
    from harness.cli.doctor import show_back_ends

    show_back_ends(builtin_registry())


def main() -> None:
    try:
        app(prog_name="harness")
    except ValueError as error:
        from formulations.errors import InputError
        from reports.text import printable

        if not isinstance(error, InputError):
            raise
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
