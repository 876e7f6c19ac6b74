"""Puts a verdict's cause into words."""

import math
from collections.abc import Sequence

from harness.judging.outcomes import CRITERION_COLUMNS, Cause, Status
from harness.judging.regimes.base import Reference
from harness.judging.regimes.no_optimum import BarelyInfeasible
from harness.judging.verdict import Verdict
from harness.store.records import Record

RAISE_THE_LIMIT = "Raise --time-limit."
_UNKNOWN = "No optimum and no ray could be verified, so the harness cannot tell. Rescaling may help."
_NO_TIME = "The search for a reference was skipped or ran out of time. Raise --reference-time."
_ABOVE = "above the tolerance {tol:g}."
_VIOLATION = "{its} constraint violation is {violation:.1e}, " + _ABOVE
_SENTENCES: dict[Cause, Sequence[str]] = {
    Cause.PASSED: ["{saddle}"],
    Cause.VIOLATION: [_VIOLATION],
    Cause.POINT_INFEASIBLE: [_VIOLATION],
    Cause.GAP: ["{its} gap is {error:.1e}, " + _ABOVE],
    Cause.BEYOND_OPTIMUM: [
        "{its} objective is {beyond} the optimum, by way of a violation of {violation:.1e}."
    ],
    Cause.GAP_WITHIN_BOUNDS: ["{its} gap is {error:.1e} once it is moved into its bounds, " + _ABOVE],
    Cause.BEATEN: ["{its} objective is {worse} {ceiling:.10g}, which a feasible point reaches."],
    Cause.STATIONARITY: ["{its} stationarity residual is {error:.1e}, " + _ABOVE],
    Cause.CRITERION: ["{its} {worst} is {error:.1e}, " + _ABOVE],
    Cause.UNCONFIRMED: [
        "No bound or reference solver confirms this objective to {tol:g}. Try a looser --tol."
    ],
    Cause.INSTANCE_INFEASIBLE: ["The instance has no feasible point.", "{conduct}", "{advice}"],
    Cause.INSTANCE_UNBOUNDED: ["The instance is unbounded.", "{conduct}"],
    Cause.WRONGLY_CALLED_INFEASIBLE: ["The method calls the instance infeasible, which it is not.", "{said}"],
    Cause.WRONGLY_CALLED_UNBOUNDED: ["The method calls the instance unbounded, which it is not.", "{said}"],
    Cause.UNPROVED_CLAIM: ["The method calls the instance {stop}, but no ray proves that.", "{said}"],
    Cause.NO_REFERENCE: ["{no_reference}", "{violates}"],
    Cause.NO_BOUND: ["{no_bound}"],
    Cause.TOO_FEW_DIGITS: ["The value from {source} has too few digits to tell.", _UNKNOWN],
    Cause.LOST_IN_ROUNDING: ["The point is so large that rounding hides whether its gap is within {tol:g}."],
    Cause.NO_MULTIPLIERS: ["{criterion_fault}"],
    Cause.CHECK_FAILED: ["The check failed, so the answer is neither passed nor failed: {check_fault}"],
    Cause.TIME_LIMIT: ["Not finished within the time limit.", RAISE_THE_LIMIT],
    Cause.DIVERGED: ["{diverged}"],
    Cause.NO_POINT: ["{no_point}", "{said}"],
}
"""A failure that left nothing to check brings its own message."""
_SADDLES = {
    "saddle": "It is a saddle point, not a minimum.",
    "maximum": "It is a local maximum, not a minimum.",
}


def message(
    verdict: Verdict,
    record: Record,
    reference: Reference,
    tol: float,
    advice: str = "",
    maximise: bool = False,
    short_of_time: bool = False,
) -> str:
    """`advice` is the family's, on an instance with no feasible point. The search for the reference may
    have been `short_of_time`."""
    if record.failure:
        return record.message
    violation = record.checked.violation if record.checked else math.nan
    worst = max(verdict.errors, key=verdict.errors.__getitem__, default="")
    words = {
        "its": "It claimed success, but its" if record.stop == "converged" else "Its",
        "beyond": "above" if maximise else "below",
        "worse": "below" if maximise else "above",
        "worst": CRITERION_COLUMNS.get(worst, worst),
        "conduct": _conduct(verdict, record, reference),
        "advice": "" if isinstance(reference, BarelyInfeasible) else advice,
        "said": f"It said: {record.native_status}." if record.native_status else "",
        "violates": f"Its constraint violation is {violation:.1e}." if violation > tol else "",
        "no_reference": reference.warning or (_NO_TIME if short_of_time else _UNKNOWN),
        "no_bound": reference.warning or f"No bound confirms this objective to {tol:g}. Try a looser --tol.",
        "no_point": record.message or "The method returned no point.",
        "diverged": record.message or "The method diverged.",
        "saddle": _SADDLES.get(record.checked.saddle, "") if record.checked else "",
        "source": reference.source,
        **record.model_dump(include={"stop", "criterion_fault", "check_fault"}),
    }
    ceiling = 0.0 - reference.ceiling if maximise else reference.ceiling
    figures = {"tol": tol, "error": verdict.error, "violation": violation, "ceiling": ceiling}
    sentences = [sentence.format(**words, **figures) for sentence in _SENTENCES[verdict.cause]]
    if verdict.status == Status.INACCURATE or verdict.cause is Cause.POINT_INFEASIBLE:
        tighter = (
            f"Tighter settings, down to {record.tightest:.0e}, did no better." if record.tightest else ""
        )
        sentences += [tighter, record.message]
    return " ".join(filter(None, sentences))


def _conduct(verdict: Verdict, record: Record, reference: Reference) -> str:
    """What the method said of an instance with no optimum. Without a ray, nobody can be called right."""
    if reference.proof is None:
        return ""
    said = {
        "converged": "The method claimed success.",
        "infeasible": "The method called it infeasible.",
        "unbounded": "The method called it unbounded.",
    }
    return (
        "The method is right to say so."
        if verdict.correct
        else said.get(record.stop or "", "The method did not say so.")
    )
