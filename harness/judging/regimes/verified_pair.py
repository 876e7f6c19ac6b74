"""The reference is a point with multipliers that verify it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from formulations.thresholds import BLURRED, NOISE, REFERENCE_SHARE, ZERO_TERMS
from harness.judging.evidence import Answer
from harness.judging.outcomes import Cause, Kind
from harness.judging.regimes.base import Reference
from harness.store.records import Checked


class VerifiedPair(Reference):
    """Without such a pair, no point is called right or wrong."""

    @classmethod
    def settle(cls, answers: Sequence[Answer], bound: float | None, tol: float) -> Self:
        verified = [each for answer in answers if (each := cls._verified(answer, tol))]
        if not verified:
            return cls(bound=bound)
        value, best = min(
            verified, key=lambda each: (each[1].widened * each[1].narrowest_scale, each[1].doubt)
        )
        for other_value, other in verified:
            if abs(other_value - value) > tol * max(best.scale, other.scale):
                values = f"{value:.10g} from {best.source} and {other_value:.10g} from {other.source}"
                return cls(warning=f"Two optima pass the verification: {values}.")
        closed = bound is not None and value - bound <= REFERENCE_SHARE * tol * best.scale
        return replace(best, kind=Kind.CERTIFIED if closed else Kind.SOLVER, bound=bound)

    @classmethod
    def _verified(cls, answer: Answer, tol: float) -> tuple[float, Self] | None:
        """Either the pair's residuals are all small, or it proves a bound that is near enough."""
        (item, found), within = answer, REFERENCE_SHARE * tol
        if (pair := item.record.pair) is None or max(pair.violation, found.violation) > within:
            return None
        doubt = min(pair.error if pair.dual_residual <= within else math.inf, max(pair.drop, pair.gain))
        reference = replace(cls.at(answer, Kind.SOLVER, tol, _floor(found, doubt)), doubt=doubt)
        if reference.widened and not item.role:  # A timed answer may not widen the test.
            return None
        close = doubt <= within * reference.narrowest_scale and (
            pair.mendable or not cls._needs_feasible_point
        )
        return (found.objective, reference) if close else None

    _needs_feasible_point = True

    def excuse(self, found: Checked, tol: float) -> Cause | None:
        if self.objective is None:
            return Cause.NO_REFERENCE
        # Format 2 has no terms, and held the rounding at a large point against the method.
        distances = self.distances(found) if found.violation <= tol and found.terms is not None else []
        blurred = any(rounding > BLURRED * tol for _, rounding in distances)
        return (
            Cause.LOST_IN_ROUNDING
            if blurred and all(d - rounding <= tol for d, rounding in distances)
            else None
        )

    @property
    def least(self) -> float | None:
        return self.bound if self.objective is None else self.objective


def _floor(found: Checked, doubt: float) -> float:
    """No higher than the objective's own terms, unless those cannot be told from 0."""
    zero = max(ZERO_TERMS * (doubt + found.rounding), NOISE * found.floor)
    return min(found.floor, found.terms) if found.terms is not None and found.terms > zero else found.floor
