"""The `doctor` command."""

import platform
from collections import Counter
from typing import Annotated

from typer import Exit, Option


def doctor(
    solve: Annotated[
        bool,
        Option("--solve", help="Also try MOSEK, Gurobi and COPT on small problems with known answers."),
    ] = False,
) -> None:
    """Show each back end's version, licence state and remedy."""
    from formulations.outside import probe_distribution
    from formulations.outside.catalogue import LICENSED
    from harness.cli.grid import plain_grid
    from harness.execution.progress import plain_console
    from harness.plugins.user_code import full_registry
    from harness.plugins.versions import version

    methods = [method for family in full_registry().methods.values() for method in family.values()]
    names = sorted({name for method in methods for name in method.requires})
    probes = {name: probe_distribution(name, installed=version(name) is not None) for name in names}
    rows = [(name, version(name) or "–", found.state, found.advice) for name, found in probes.items()]
    console = plain_console()
    basics = ", ".join(f"{name} {version(name)}" for name in ("solver-harness", "numpy", "scipy"))
    console.print(f"Python {platform.python_version()}, {basics}\n")
    console.print(plain_grid(rows, headings=("back end", "version", "state", "what to do")))
    if solve:
        failures = [_try_back_end(name, probes[name].state) for name in LICENSED]
        raise Exit(int(any(failures)))


def _try_back_end(name: str, state: str) -> int:
    """Print a row for each trial, and return how many failed."""
    from formulations.known_answers.trials import trials
    from harness.cli.grid import plain_grid
    from harness.execution.progress import plain_console

    console = plain_console()
    if state in ("unlicensed", "unavailable"):
        console.print(f"\n{name}: not run, because it is {state}. The table above says what to do.")
        return 0
    rows = list(trials(name))
    counts = Counter(row.result for row in rows)
    console.print(
        f"\n{name}: {counts['pass']} passed, {counts['FAIL']} failed, {counts['not run']} not run\n"
    )
    console.print(plain_grid(rows, headings=("method", "problem", "result", "what was checked, or why")))
    return counts["FAIL"]
