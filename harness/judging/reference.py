"""Settles an instance's reference from everything that was found on it. docs/judging.md has the rules."""

from collections.abc import Sequence
from dataclasses import replace

from harness.judging.evidence import Evidence, answers_in, ceiling, lower_bounds
from harness.judging.regimes.base import Reference
from harness.judging.regimes.local_optimum import LocalOptimum
from harness.judging.regimes.lower_bound import LowerBound
from harness.judging.regimes.no_optimum import by_rays
from harness.judging.regimes.published import PublishedValue
from harness.judging.regimes.verified_pair import NoReference, VerifiedPair
from harness.suites.schema import Optimum

_NEGATED = " The instance maximises, so these objectives are negated."


def settle(
    evidence: Sequence[Evidence],
    optimum: Optimum | None,
    tol: float,
    needs_pair: bool = False,
    maximise: bool = False,
) -> Reference:
    """With `needs_pair`, a point is a reference only with multipliers that verify it.

    `maximise` says that all objectives are the negatives of those that the user knows.
    """
    convex = all(found.stationarity is None for _, found in answers_in(evidence))
    reference = (
        _convex(evidence, optimum, tol, needs_pair) if convex else LocalOptimum.settle(evidence, optimum, tol)
    )
    if reference.warning:
        return replace(reference, warning=reference.warning + _NEGATED * maximise)
    if convex and optimum and optimum.kind == "published" and reference.proven:
        return replace(reference, warning=_disagreement(reference, optimum, tol, maximise))
    return reference


def _convex(evidence: Sequence[Evidence], optimum: Optimum | None, tol: float, needs_pair: bool) -> Reference:
    """A ray comes first; then a pair or a bound; and a value from elsewhere only if those prove nothing."""
    answers, regime = answers_in(evidence), VerifiedPair if needs_pair else LowerBound
    bound = max(lower_bounds(answers), default=None)
    if by_ray := by_rays(evidence, answers, bound, tol):
        return by_ray
    reference = regime.settle(answers, bound, tol)
    if optimum and not (reference.proven or reference.warning):
        published = optimum.kind == "published"
        listed = (PublishedValue if published else LowerBound).listed(optimum, answers, bound, tol)
        if not (refutation := listed.contradiction(answers, tol, optimum.within * published)):
            return listed
        reference = replace(reference, warning=f"The value from {optimum.source} is refuted. {refutation}")
    if contradiction := reference.contradiction(answers, tol):
        reference = (NoReference if needs_pair else LowerBound)(warning=contradiction)
    return replace(reference, ceiling=ceiling(answers))


def _disagreement(reference: Reference, optimum: Optimum, tol: float, maximise: bool) -> str:
    value = reference.objective
    if value is None or abs(optimum.value - value) <= tol * reference.scale + optimum.within:
        return ""
    given, true = (0.0 - each if maximise else each for each in (optimum.value, value))
    return f"The value from {optimum.source}, {given:.10g}, is not the optimum, which is {true:.10g}."
