"""The `compare` command."""

import shlex
import sys
from typing import Annotated

from typer import Context, Exit, Option

from harness.cli.options import takes_request
from harness.cli.output import say
from harness.cli.report import show
from harness.suites.request import QUOTE_ADVICE, Request


@takes_request()
def compare(
    request: Request,
    context: Context,
    no_report: Annotated[bool, Option("--no-report", help="Print the table, but draw no report.")] = False,
) -> None:
    """Run methods on instances, check every answer, and report."""
    from formulations.core.errors import InputError
    from harness.comparison import prepared
    from harness.views import viewed

    if context.args:
        raise InputError(f"{context.args[0]} is an argument too many; {QUOTE_ADVICE}")
    # Without --out, since the same folder would resume the run instead of repeating it.
    words = zip(sys.argv[1:], sys.argv, strict=False)
    command = shlex.join(["harness", *(w for w, before in words if "--out" not in (w.split("=")[0], before))])
    with prepared(request) as comparison:
        try:
            results = comparison.run(command)
            show(
                viewed(results, comparison.folder.manifest()),
                comparison.folder,
                report=not no_report,
                if_stale=True,
            )
        except KeyboardInterrupt:
            again = f"{command} --out {shlex.quote(str(comparison.folder.path))}"
            say(f"Interrupted. Finished cells are kept. To go on, run: {again}", sys.stderr)
            raise Exit(130) from None
    # A whole test set may be infeasible on purpose.
    passed = [
        row.correct if each.in_set else row.status == "solved"
        for at_tolerance in results.each_tolerance
        for each in at_tolerance.instances
        for row in each.rows
    ]
    raise Exit(0 if any(passed) else 1)
