"""A ray proves that the instance is infeasible or unbounded."""

import math
from collections.abc import Sequence
from dataclasses import replace

from formulations.core.thresholds import CONE_ROUNDING, REFERENCE_SHARE
from harness.judging.evidence import Answer, Evidence
from harness.judging.outcomes import Cause, Kind
from harness.judging.regimes.base import Reference
from harness.judging.regimes.verified_pair import NoReference, VerifiedPair
from harness.store.records import Checked, Record


class NoOptimum(Reference):
    """Only a method that says so is correct."""

    @property
    def final(self) -> bool:
        return _is_exact(self.proof)

    def overruling(self, record: Record) -> Cause:
        return Cause.INSTANCE_INFEASIBLE if self.kind == Kind.INFEASIBLE else Cause.INSTANCE_UNBOUNDED


class BarelyInfeasible(Reference):
    """It is infeasible by far less than the tolerance, and there is no pair to judge points by."""

    @property
    def final(self) -> bool:
        return False

    def on_claim(self, record: Record, tol: float) -> Cause:
        return Cause.INSTANCE_INFEASIBLE

    def overruling(self, record: Record) -> Cause | None:
        return Cause.INSTANCE_INFEASIBLE if record.stop == "infeasible" else None

    def excuse(self, found: Checked, tol: float) -> Cause | None:
        return Cause.INSTANCE_INFEASIBLE if found.violation > tol else Cause.NO_REFERENCE


class Borderline(VerifiedPair, BarelyInfeasible):
    """Likewise, but with the pair of a slightly relaxed problem. So a point that passes is correct too."""

    needs_feasible_point = False

    @property
    def final(self) -> bool:
        return True


def by_rays(
    evidence: Sequence[Evidence], answers: Sequence[Answer], bound: float | None, tol: float
) -> Reference | None:
    """None if there is no ray, or only one that is refuted."""
    infeasible, unbounded = (_strongest(evidence, claim) for claim in ("infeasible", "unbounded"))
    if infeasible and (reference := _infeasible(infeasible, answers, tol)):
        return reference
    return _unbounded(unbounded, answers, bound, tol) if unbounded else None


def margin(proof: Evidence | None) -> float:
    return proof.record.ray.margin if proof and proof.record.ray else math.inf


def _infeasible(proof: Evidence, answers: Sequence[Answer], tol: float) -> Reference | None:
    if not _is_exact(proof):
        if any(found.violation <= CONE_ROUNDING for _, found in answers):
            return None
        return _unless_verified(NoOptimum(Kind.INFEASIBLE, proof.source, proof=proof), answers, tol)
    if margin(proof) <= REFERENCE_SHARE * tol:
        if (near := Borderline.settle(answers, None, tol)).objective is None:
            return BarelyInfeasible(Kind.INFEASIBLE, proof.source, proof=proof)
        return replace(near, kind=Kind.BORDERLINE, proof=proof)
    for item, _ in (answer for answer in answers if not answer.found.violation):
        return NoReference(
            warning=f"{proof.source} proves it infeasible, but {item.source} has a feasible point."
        )
    return NoOptimum(Kind.INFEASIBLE, proof.source, proof=proof)


def _unbounded(
    proof: Evidence, answers: Sequence[Answer], bound: float | None, tol: float
) -> Reference | None:
    if bound is not None:
        warning = f"{proof.source} proves it unbounded, but {bound:.10g} is a lower bound."
        return NoReference(warning=warning) if _is_exact(proof) else None
    if not any(found.violation <= REFERENCE_SHARE * tol for _, found in answers):
        return NoReference()
    reference = NoOptimum(Kind.UNBOUNDED, proof.source, proof=proof)
    return reference if _is_exact(proof) else _unless_verified(reference, answers, tol)


def _unless_verified(reference: NoOptimum, answers: Sequence[Answer], tol: float) -> Reference:
    """Of a ray that holds only to rounding."""
    if (pair := VerifiedPair.settle(answers, None, tol)).objective is None:
        return reference
    return NoReference(
        warning=f"A ray from {reference.source} shows it {reference.kind} to within rounding, but "
        f"{pair.source} has a verified optimum. Double precision cannot decide."
    )


def _strongest(evidence: Sequence[Evidence], claim: str) -> Evidence | None:
    """An exact one first. Of those, a reference run's, since it measured its margin at a point of its own."""
    proofs = [item for item in evidence if item.record.ray and item.record.stop == claim]
    return max(proofs, key=lambda item: (_is_exact(item), bool(item.role), margin(item)), default=None)


def _is_exact(proof: Evidence | None) -> bool:
    return bool(proof and proof.record.ray and proof.record.ray.exact)
