"""Has one method seek an instance's reference."""

import math
from collections.abc import Callable

from harness.execution.solves import CHEAP_SECONDS, CellSolver
from harness.judging.examination import Measurement
from harness.judging.reference import PROVEN, Reference
from harness.planning.plan import reference_seconds
from harness.store.records import Record

REFERENCE_SETTINGS = (1e-8, 1e-10, 1e-12)
REFERENCE_STAGE = "seeking the reference"


def seek_reference(
    solver: CellSolver, settle: Callable[[Record], Reference], tell: Callable[[str], None]
) -> Measurement:
    """Untimed, tight solves. Gives the one that leaves the least doubt, or else the most useful."""
    family, method = solver.instance.family, solver.cell.method
    limit = family.reference_seconds.get(method.name, reference_seconds(solver.settings))

    def solve_at(setting: float) -> Measurement:
        tell(f"{REFERENCE_STAGE} at {setting:.0e}, for at most {limit:g} s")
        return solver.solve(setting, limit)

    if method.role != "external":
        return solve_at(REFERENCE_SETTINGS[-1])
    if family.verifier is None:  # A solver that breaks down at the tightest setting gets a second try.
        first = solve_at(REFERENCE_SETTINGS[-1])
        second = solve_at(1e-9) if first.record.stop in ("failed", "gave-up") else first
        return second if second.record.stop == "converged" else first

    # The tightest setting is often not the best. Once one passes, a tighter one must come cheaply.
    ranked: list[tuple[tuple[float, ...], Measurement]] = []
    for setting in REFERENCE_SETTINGS:
        record = (result := solve_at(setting)).record
        found = settle(record)
        doubt = found.doubt + found.resolution if found.kind in PROVEN else math.inf
        violation = record.checked.violation if record.checked else 0 if record.ray_holds else math.inf
        ranked.append(((not record.ray_holds, doubt, violation), result))
        if record.failure or record.stop == "time-limit" or max(doubt / found.scale, violation) <= 1e-12:
            break
        # A solver that was cut short may still say that it converged, and would be cut short again.
        verified = min(rank[1] for rank, _ in ranked) < math.inf
        if record.seconds[0] > (CHEAP_SECONDS if verified else 0.8 * limit):
            break
    return min(ranked, key=lambda each: each[0])[1]
