"""The command line, with a file for each command. They import their work late, so --help answers at once."""

import io
import sys
from typing import Annotated

import typer

from harness.cli import baseline, check, compare, doctor, export, init, paper, report
from harness.cli.list import list_
from harness.cli.output import say
from harness.ours import hidden_formulations

app = typer.Typer(
    help="Compare optimisation methods at the same checked accuracy.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
# A glob that the shell has expanded arrives as further arguments, which `compare` explains.
app.command(context_settings={"allow_extra_args": True})(compare.compare)
for command in (report.report, paper.paper, check.check, baseline.baseline, init.init, export.export):
    app.command()(command)
app.command("list")(list_)
app.command()(doctor.doctor)


def _show_version(asked: bool) -> None:
    if asked:
        from harness.plugins.versions import version

        print(f"harness {version('solver-harness') or '(not installed, so its version is unknown)'}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """The options that go before any command."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # An ASCII terminal has no μ.
        sys.stdout.reconfigure(errors="replace")
    if message := hidden_formulations():
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(2)
    from formulations.core.errors import InputError

    try:
        app(prog_name="harness")
    except InputError as error:
        say(f"Error: {error}", sys.stderr)
        sys.exit(2)
