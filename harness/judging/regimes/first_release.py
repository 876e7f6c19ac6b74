"""How run folders of format 1 chose their reference. Such a folder keeps the verdicts that it had.

It takes solvers at their word, and can be wrong where large and small numbers mix. Never use it anew.
"""

import math
from collections.abc import Sequence
from typing import Self

from formulations.core.thresholds import REFERENCE_SHARE
from harness.judging.evidence import Evidence, answers_in, lower_bounds, lowest
from harness.judging.outcomes import Cause, Kind
from harness.judging.regimes.base import Reference
from harness.store.records import Checked, Record
from harness.suites.schema import Optimum


class FirstRelease(Reference):
    @classmethod
    def settle(cls, evidence: Sequence[Evidence], optimum: Optimum | None, tol: float) -> Self:
        answers = answers_in(evidence)
        if not (feasible := [each for each in answers if each.found.violation <= tol]):
            if optimum:
                return cls.listed(optimum, [], None, tol)
            claims = [item.source for item in evidence if item.record.stop == "infeasible"]
            return cls(Kind.INFEASIBLE, claims[0]) if claims else cls()

        best, found = lowest(feasible)
        value, scale = found.objective, max(abs(found.objective), found.floor, math.ulp(0.0))
        slack, convex = tol * scale, found.stationarity is None
        claimed = [
            b for item in evidence if (b := item.record.proven_bound) is not None and b <= value + slack
        ]
        bound = max(claimed + lower_bounds(answers), default=None)
        if bound is not None and abs(value - bound) <= (REFERENCE_SHARE * slack if convex else slack):
            return cls(Kind.CERTIFIED, best.source, value, bound, scale, best)
        for item, other in feasible if convex else ():
            if (item.role, item.record.stop) == ("external", "converged") and abs(
                other.objective - value
            ) <= slack:
                return cls(Kind.SOLVER, item.source, value, bound, scale, best)
        if optimum and (bound is None or bound - slack <= optimum.value) and optimum.value <= value + slack:
            point = best if value <= optimum.value + slack else None
            scale = max(abs(optimum.value), found.floor)
            return cls(Kind(optimum.kind), optimum.source, optimum.value, bound, scale, point)
        return cls(Kind.BEST_KNOWN, best.source, value, bound, scale, best)

    @property
    def least(self) -> None:
        return None

    def overruling(self, record: Record) -> Cause | None:
        return Cause.INSTANCE_INFEASIBLE if self.kind == Kind.INFEASIBLE else None

    def gap(self, found: Checked) -> float | None:
        if self.objective is None:
            return None
        distance = abs(found.objective - self.objective)
        if found.stationarity is not None or self.kind not in (Kind.CERTIFIED, Kind.BEST_KNOWN):
            return distance / self.scale
        return None if self.bound is None else max(distance, found.objective - self.bound) / self.scale

    def on_claim(self, record: Record, tol: float) -> Cause | None:
        if record.stop != "infeasible":
            return None
        if record.checked is None:
            return Cause.WRONGLY_CALLED_INFEASIBLE
        return Cause.POINT_INFEASIBLE if record.checked.violation > tol else None

    def excuse(self, found: Checked, tol: float) -> Cause | None:
        convex_and_feasible = found.stationarity is None and found.violation <= tol
        return Cause.UNCONFIRMED if convex_and_feasible and self.kind == Kind.BEST_KNOWN else None
