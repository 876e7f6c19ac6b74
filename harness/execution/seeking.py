"""Has one method seek an instance's reference."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from formulations.conic.check.refinement import DEADLINE
from formulations.core.solution import Solution
from formulations.core.thresholds import REFERENCE_SHARE
from harness.execution.budget import helps, shortfall
from harness.execution.solves import CHEAP_SECONDS, CellSolver, timed_out
from harness.judging.examination import Measurement
from harness.judging.regimes.base import Reference
from harness.planning.instances import Instance
from harness.planning.plan import Cell
from harness.store.records import Record

REFERENCE_SETTINGS = (1e-8, 1e-10, 1e-12)
REFERENCE_STAGE = "seeking the reference"
_SECOND_TRY = 1e-9
_CLOSE_ENOUGH = 1e-12
"""No tighter setting is tried for a reference with this little error."""
_FAR = 1e-4
"""A solver that gives up with a larger error is given no tighter setting."""
_SAFETY = 0.3
"""The search measures a pair much as the check does, but not exactly so."""
_WITH_CHECKS = 1.25
"""The check of an answer may go on until this multiple of the attempt's time, which the budget has left."""
_LEAST_SECONDS = 0.01
_NEARLY_ALL = 0.8
"""A solver that is cut short may still say that it converged. Using this share of the time counts as that."""


def told_what_is_sought(cell: Cell, instance: Instance, tol: float, start: Solution | None = None) -> Cell:
    """An outside solver's search for a proof learns how small an error will do, and where to start."""
    if cell.method.role != "external" or cell.method.name in instance.family.references:
        return cell
    options = {**cell.method.options, "enough": _SAFETY * REFERENCE_SHARE * tol, "start": start}
    return replace(cell, method=replace(cell.method, options=options))


def seek_reference(
    solver: CellSolver, settle: Callable[[Record], Reference], tell: Callable[[str], None], seconds: float
) -> Measurement:
    """Untimed, tight solves, within `seconds` in all. Gives the one that leaves the least doubt."""
    family, method = solver.instance.family, solver.cell.method
    seconds = min(seconds, family.reference_seconds.get(method.name, math.inf))
    start, crashes = time.monotonic(), list[str]()

    def left() -> float:
        return start + seconds - time.monotonic()

    def solve_at(setting: float) -> Measurement:
        tell(f"{REFERENCE_STAGE} at {setting:.0e}, for at most {math.ceil(seconds):,} s")
        token = DEADLINE.set(start + _WITH_CHECKS * seconds)
        try:
            result = solver.solve(setting, max(left(), _LEAST_SECONDS))
        finally:
            DEADLINE.reset(token)
        if result.record.failure == "error":
            crashes.append(result.record.message)
        return result

    if method.role == "external" and family.verifier:
        result, cut_short = _tightening(solve_at, settle, left)
    else:
        result = solve_at(REFERENCE_SETTINGS[-1])
        if method.role == "external" and result.record.stop in ("failed", "gave-up") and left() > 0:
            second = solve_at(_SECOND_TRY)  # It may have broken down at the tightest setting.
            result = second if second.record.stop == "converged" else result
        cut_short = timed_out(result.record)
    cut_short = (cut_short or left() < (1 - _NEARLY_ALL) * seconds) and not settle(result.record).final
    if crashes and not settle(result.record).final:  # The cache must not keep this as all that can be found.
        result = result.but(detail=result.record.detail or crashes[0])
    return result.but(search_seconds=seconds - left(), cut_short_at=seconds if cut_short else None)


def _tightening(
    solve_at: Callable[[float], Measurement], settle: Callable[[Record], Reference], left: Callable[[], float]
) -> tuple[Measurement, bool]:
    """The tightest setting is often not the best. Also says whether time ended the series."""
    ranked: list[tuple[tuple[bool, bool, float], Measurement]] = []
    for setting in REFERENCE_SETTINGS:
        before, least = left(), min((rank[2] for rank, _ in ranked), default=math.inf)
        record = (result := solve_at(setting)).record
        found, error, took = settle(record), shortfall(record), before - left()
        ranked.append(((not found.final, not found.proven, error), result))
        (_, unproven, _), best = min(ranked, key=lambda each: each[0])
        if timed_out(record) or took > left():
            return best, True
        # A cheap solve is tried tighter in any case. A costly one only while there is no proof, and it helps.
        worthwhile = took <= CHEAP_SECONDS or (unproven and (len(ranked) == 1 or helps(error, least)))
        stuck = record.stop == "gave-up" and error > _FAR  # It would take the same steps again.
        if record.failure or stuck or error <= _CLOSE_ENOUGH or not worthwhile:
            break
    return best, False
