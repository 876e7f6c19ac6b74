"""The reference is a point with multipliers that verify it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from formulations.core.convex_check import objective_floor
from formulations.core.thresholds import BLURRED, REFERENCE_SHARE
from harness.judging.evidence import Answer
from harness.judging.outcomes import Cause, Kind
from harness.judging.regimes.base import Reference
from harness.store.records import Checked


class NoReference(Reference):
    """Without a verified pair, no point is called right or wrong."""

    @property
    def least(self) -> float | None:
        return self.bound

    def excuse(self, found: Checked, tol: float) -> Cause:
        return Cause.NO_REFERENCE


class VerifiedPair(Reference):
    needs_feasible_point = True
    """Whether refinement must have found an exactly feasible point near the pair's."""

    @classmethod
    def settle(cls, answers: Sequence[Answer], bound: float | None, tol: float) -> Reference:
        verified = [
            (answer.found.objective, each) for answer in answers if (each := cls._verified(answer, tol))
        ]
        if not verified:
            return NoReference(bound=bound)
        value, best = min(
            verified, key=lambda each: (each[1].widened * each[1].narrowest_scale, each[1].doubt)
        )
        for other_value, other in verified:
            if abs(other_value - value) > tol * max(best.scale, other.scale):
                values = f"{value:.10g} from {best.source} and {other_value:.10g} from {other.source}"
                return NoReference(warning=f"Two optima pass the verification: {values}.")
        closed = bound is not None and value - bound <= REFERENCE_SHARE * tol * best.scale
        return replace(best, kind=Kind.CERTIFIED if closed else Kind.SOLVER, bound=bound)

    @classmethod
    def _verified(cls, answer: Answer, tol: float) -> Self | None:
        """Either the pair's residuals are all small, or it proves a bound that is near enough."""
        (item, found), within = answer, REFERENCE_SHARE * tol
        if (pair := item.record.pair) is None or max(pair.violation, found.violation) > within:
            return None
        if cls.needs_feasible_point and not pair.mendable:
            return None
        doubt = min(pair.error if pair.dual_residual <= within else math.inf, max(pair.drop, pair.gain))
        floor = objective_floor(found.floor, found.terms, doubt + found.rounding)
        reference = replace(cls.at(answer, Kind.SOLVER, tol, floor), doubt=doubt)
        timed_and_wider = reference.widened and not item.role  # A timed answer may not widen the test.
        return reference if doubt <= within * reference.narrowest_scale and not timed_and_wider else None

    def excuse(self, found: Checked, tol: float) -> Cause | None:
        # Format 2 has no terms, and held the rounding at a large point against the method.
        distances = self.distances(found) if found.violation <= tol and found.terms is not None else []
        blurred = any(rounding > BLURRED * tol for _, rounding in distances)
        may_pass = all(distance - rounding <= tol for distance, rounding in distances)
        return Cause.LOST_IN_ROUNDING if blurred and may_pass else None
