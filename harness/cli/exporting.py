"""The `export` command."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from harness.cli.options import Assignments, DataFiles, FamilyName, Full, MaxData, MethodNames, SuiteName
from harness.cli.output import say


def export(
    suite: SuiteName = None,
    family: FamilyName = None,
    data: DataFiles = None,
    assignments: Assignments = None,
    full: Full = False,
    methods: MethodNames = None,
    max_data: MaxData = None,
    gurobi_format: Annotated[
        str, Option("--format", metavar="lp|mps", help="Gurobi's; MOSEK's is PTF.")
    ] = "lp",
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")] = Path("models"),
) -> None:
    """Write MOSEK's and Gurobi's models, to solve elsewhere."""
    from harness.export import export_models
    from harness.request import Request, parse_names, parse_parameters, plan_request

    request = Request(
        suite=suite,
        family=family,
        data=data or [],
        parameters=parse_parameters(assignments),
        full=full,
        methods=parse_names(methods),
        settings={"max_data": max_data},
    )
    endings = set()
    for ending, line in export_models(plan_request(request)[1], out, gurobi_format):
        endings.add(ending)
        say(f"{ending} {line}")
    if "Wrote" in endings:
        say("The .json file beside each model maps its solution back to the problem.")
    raise Exit(0 if "Wrote" in endings and "Failed" not in endings else 1)
