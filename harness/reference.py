"""Settles an instance's reference from everything that was found on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from harness.store.records import Checked, Record
from harness.suite import Optimum

TIE = 1e-13
VIOLATION_PRICE = 100.0
"""A slightly infeasible point can undercut the optimum, so it pays this much objective per violation."""


@dataclass(frozen=True)
class Evidence:
    source: str
    key: str
    record: Record
    tight_solver: bool = False
    """Whether this is an outside solver's run at the reference setting."""


@dataclass(frozen=True)
class Reference:
    kind: str
    """certified, solver, published or best-known; infeasible or none when no feasible point is known."""
    source: str = ""
    objective: float | None = None
    bound: float | None = None
    scale: float = 1.0
    """What gaps are relative to."""
    point: Evidence | None = None
    """The best point, if it attains the objective."""


def settle(evidence: Sequence[Evidence], optimum: Optimum | None, tol: float) -> Reference:
    checked = [(item, item.record.checked) for item in evidence if item.record.checked]
    feasible = [(item, found) for item, found in checked if found.violation <= tol]
    if not feasible:
        if optimum:
            return Reference(optimum.kind, optimum.source, optimum.value, scale=abs(optimum.value) or 1.0)
        claims = [item.source for item in evidence if item.record.stop == "infeasible"]
        return Reference("infeasible", claims[0]) if claims else Reference("none")

    # Rounding must not decide whose point the others are measured against, so the first of a tie wins.
    least = min(_merit(found) for _, found in feasible)
    best, found = next(pair for pair in feasible if _merit(pair[1]) <= least + TIE * abs(least))
    value, scale = found.objective, max(abs(found.objective), found.floor, math.ulp(0.0))
    slack, convex = tol * scale, found.stationarity is None
    # A solver's bound above a feasible point's objective has been refuted.
    claimed = [item.record.proven_bound for item in evidence]
    bounds = [bound for bound in claimed if bound is not None and bound <= value + slack]
    bounds += [c.bound for _, c in checked if c.bound is not None and math.isfinite(c.bound)]
    bound = max(bounds, default=None)

    # Convex answers are measured from the bound, which must then use up little of their tolerance.
    if bound is not None and abs(value - bound) <= (slack / 10 if convex else slack):
        return Reference("certified", best.source, value, bound, scale, best)
    for item, other in feasible if convex else ():
        if item.tight_solver and item.record.stop == "converged" and abs(other.objective - value) <= slack:
            return Reference("solver", item.source, value, bound, scale, best)
    if optimum and (bound is None or bound - slack <= optimum.value) and optimum.value <= value + slack:
        point = best if value <= optimum.value + slack else None
        scale = max(abs(optimum.value), found.floor)
        return Reference(optimum.kind, optimum.source, optimum.value, bound, scale, point)
    return Reference("best-known", best.source, value, bound, scale, best)


def _merit(found: Checked) -> float:
    return found.objective + VIOLATION_PRICE * found.violation * max(abs(found.objective), found.floor)
