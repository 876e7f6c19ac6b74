"""Gives a cell its status, from the check's figures and the instance's reference."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from harness.judging.outcomes import CLAIMS, Cause, Status
from harness.judging.regimes.base import Reference
from harness.store.records import Checked, Record

_FAILURES = {
    "error": Cause.FAILED,
    "timeout": Cause.TIME_LIMIT,
    "diverged": Cause.DIVERGED,
    "unlicensed": Cause.UNLICENSED,
    "size-limited": Cause.SIZE_LIMITED,
    "unavailable": Cause.UNAVAILABLE,
}
_RIGHT_CLAIMS = {Cause.INSTANCE_INFEASIBLE: "infeasible", Cause.INSTANCE_UNBOUNDED: "unbounded"}


@dataclass(frozen=True)
class Verdict:
    cause: Cause
    correct: bool = False
    """Solved, or rightly called infeasible or unbounded."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """The measures that the tolerance limits. One that is not known is infinite."""
    rel_gap: float | None = None

    @property
    def status(self) -> Status:
        return self.cause.status

    @property
    def error(self) -> float:
        return max(self.errors.values(), default=math.inf)


def judge(record: Record, reference: Reference, tol: float) -> Verdict:
    if record.failure:
        return Verdict(_FAILURES.get(record.failure, Cause.FAILED))
    gap = reference.gap(record.checked) if record.checked else None
    errors = _errors(record, gap)
    # The first of these that applies is the cause.
    cause = (
        (Cause.TIME_LIMIT if record.stop == "time-limit" else None)
        or reference.overruling(record)
        or (Cause.PASSED if max(errors.values(), default=math.inf) <= tol else None)
        or (Cause.CHECK_FAILED if record.check_fault else None)
        or (Cause.DIVERGED if record.stop == "diverged" else None)
        or (reference.on_claim(record, tol) if record.stop in CLAIMS else None)
        or (Cause.NO_POINT if record.checked is None else _miss(record, record.checked, reference, tol))
    )
    right_claim = cause in _RIGHT_CLAIMS and record.stop == _RIGHT_CLAIMS[cause]
    return Verdict(cause, cause is Cause.PASSED or right_claim, errors, gap)


def _errors(record: Record, gap: float | None) -> Mapping[str, float]:
    found = record.checked
    if found is None or record.criterion or record.criterion_fault:  # The strict figures then only inform.
        return record.criterion
    name, value = ("gap", gap) if found.stationarity is None else ("stationarity", found.stationarity)
    return {"violation": found.violation, name: math.inf if value is None or math.isnan(value) else value}


def _miss(record: Record, found: Checked, reference: Reference, tol: float) -> Cause:
    """Of a point that has not passed."""
    if record.criterion or record.criterion_fault:
        return Cause.NO_MULTIPLIERS if record.criterion_fault else Cause.CRITERION
    if excuse := reference.excuse(found, tol):
        return excuse
    if found.violation > tol:
        return Cause.POINT_INFEASIBLE if record.stop == "converged" else Cause.VIOLATION
    applies = {
        Cause.STATIONARITY: found.stationarity is not None,
        Cause.BEYOND_OPTIMUM: reference.is_undercut_by(found, tol),
        Cause.BEATEN: reference.gap(found) is None,
        Cause.GAP_WITHIN_BOUNDS: found.owed > tol * reference.scale,
    }
    return next((cause for cause, holds in applies.items() if holds), Cause.GAP)
