"""The reference is the best feasible point, and the family's check gives a lower bound."""

import math
from collections.abc import Sequence
from dataclasses import replace

from formulations.core.thresholds import REFERENCE_SHARE
from harness.judging.evidence import Answer, lowest
from harness.judging.outcomes import Cause, Kind
from harness.judging.regimes.base import Reference, scale
from harness.store.records import Checked


class LowerBound(Reference):
    """Gaps are measured from the bound, since an unconfirmed best point would otherwise vouch for itself."""

    @classmethod
    def settle(cls, answers: Sequence[Answer], bound: float | None, tol: float) -> Reference:
        def above_bound(found: Checked) -> float:
            size = scale(found.objective, found.floor, found.rounding, tol)
            return math.inf if bound is None else (found.objective - bound) / size

        within = REFERENCE_SHARE * tol
        fair = [
            each for each in answers if each.found.violation <= tol and above_bound(each.found) >= -within
        ]
        if not fair:
            return cls(bound=bound)
        best = lowest(fair)
        kind = Kind.CERTIFIED if above_bound(best.found) <= within else Kind.BEST_KNOWN
        return replace(cls.at(best, kind, tol), bound=bound)

    @property
    def least(self) -> float | None:
        return self.objective if self.kind == Kind.CERTIFIED else self.bound

    def gap(self, found: Checked) -> float | None:
        if self.bound is None or (to_best := super().gap(found)) is None:
            return None
        return max(to_best, (found.objective - self.bound) / self.scale)

    def excuse(self, found: Checked, tol: float) -> Cause | None:
        beaten = found.objective > self.ceiling + tol * self.scale
        wrong = (
            self.kind == Kind.CERTIFIED or found.violation > tol or beaten or self.is_undercut_by(found, tol)
        )
        return None if wrong else Cause.NO_BOUND
