"""The `export` command."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from harness.cli.options import takes_request
from harness.cli.output import say
from harness.suites.request import Request


@takes_request(
    "suite",
    "family",
    "data",
    "include",
    "exclude",
    "variables",
    "nonzeros",
    "set",
    "full",
    "methods",
    "max_data",
)
def export(
    request: Request,
    gurobi_format: Annotated[
        str,
        Option(
            "--format",
            metavar="lp|mps",
            help="The format of Gurobi's models. MOSEK's are PTF, or OPF for a QP or QCQP.",
        ),
    ] = "lp",
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")] = Path("models"),
) -> None:
    """Write MOSEK's and Gurobi's models, to solve elsewhere."""
    from harness.planning.plan import plan_request
    from harness.store.models import export_models

    outcomes = set()
    for outcome, line in export_models(plan_request(request).instances, out, gurobi_format):
        outcomes.add(outcome)
        say(f"{outcome} {line}")
    if "Wrote" in outcomes:
        say("The .json file beside each model maps its solution back to the problem.")
    raise Exit(0 if "Wrote" in outcomes and "Failed" not in outcomes else 1)
