"""The problem is not convex, and the reference is the best known local optimum."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from harness.judging.evidence import Evidence, answers_in, lower_bounds, lowest
from harness.judging.outcomes import Kind
from harness.judging.regimes.base import Reference
from harness.store.records import Checked
from harness.suites.schema import Optimum


class LocalOptimum(Reference):
    """No point's status depends on it: it ranks the stationary points."""

    @classmethod
    def settle(cls, evidence: Sequence[Evidence], optimum: Optimum | None, tol: float) -> Self:
        answers = answers_in(evidence)
        if not (feasible := [each for each in answers if each.found.violation <= tol]):
            return cls.listed(optimum, [], None, tol) if optimum else cls()
        best = cls.at(answer := lowest(feasible), Kind.BEST_KNOWN, tol)
        value, slack = answer.found.objective, tol * best.scale
        bounds = lower_bounds(answers) + [
            b for each in evidence if (b := each.record.proven_bound) is not None
        ]
        bound = max((each for each in bounds if each <= value + slack), default=None)
        refuted = max(bounds, default=value) > value + slack
        warning = f"{best.source} refutes the lower bound {max(bounds):.10g}." if refuted else ""
        if bound is not None and value - bound <= slack:
            best = replace(best, kind=Kind.CERTIFIED)
        elif optimum and (bound is None or bound - slack <= optimum.value) and optimum.value <= value + slack:
            best = cls.listed(optimum, [answer], bound, tol)
        return replace(best, bound=bound, warning=warning)

    def gap(self, found: Checked) -> float | None:
        return None if self.objective is None else abs(found.objective - self.objective) / self.scale
