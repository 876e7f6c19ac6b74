"""Gives a cell its status, from the check's figures and the instance's reference."""

import math
from dataclasses import dataclass

from harness.reference import Reference
from harness.store.records import Checked, Record


@dataclass(frozen=True)
class Verdict:
    status: str
    message: str = ""
    rel_gap: float | None = None
    error: float = math.inf
    """The largest of the measures that the tolerance limits."""


def judge(record: Record, reference: Reference, tol: float, infeasible_advice: str = "") -> Verdict:
    if record.failure:
        return Verdict(record.failure, record.message)
    found = record.checked
    gap = None if found is None else relative_gap(found.objective, found.stationarity is None, reference)
    measures = _measures(found, gap) if found else {}
    error = max(measures.values(), default=math.inf)

    def verdict(status: str, *sentences: str) -> Verdict:
        return Verdict(status, " ".join(filter(None, sentences)), gap, error)

    if record.stop == "time-limit":
        return verdict("timeout", "Not finished within the time limit. Raise --time-limit.")
    if error <= tol:
        return verdict("solved")
    if reference.kind == "infeasible":
        return verdict("infeasible", "The instance has no feasible point.", infeasible_advice)
    if record.stop == "diverged":
        return verdict("diverged", record.message or "The method diverged.")
    if found is None:
        said = f"It said: {record.native_status}." if record.native_status else ""
        if record.stop == "infeasible":
            return verdict("infeasible", "The method calls the instance infeasible, which it is not.", said)
        return verdict("error", record.message or "The method returned no point.", said)

    name = "constraint violation" if found.violation > tol else max(measures, key=measures.__getitem__)
    lead = "It claimed success, but its" if record.stop == "converged" else "Its"
    miss = f"{lead} {name} is {measures[name]:.1e}, above the tolerance {tol:g}."
    if found.violation > tol and record.stop in ("converged", "infeasible"):
        return verdict("infeasible", miss, record.message)
    if name == "gap" and reference.kind == "best-known":
        miss = f"No bound or reference solver confirms this objective to {tol:g}. Try a looser --tol."
    return verdict("inaccurate", miss, record.message)


def relative_gap(objective: float, convex: bool, reference: Reference) -> float | None:
    """How far the objective may be from the optimum; on a nonconvex problem, from the best known value."""
    if reference.objective is None:
        return None
    distance = abs(objective - reference.objective)
    if convex and reference.kind in ("certified", "best-known"):
        # Measured from the bound, since an unconfirmed best point would otherwise vouch for itself.
        if reference.bound is None:
            return None
        distance = max(distance, objective - reference.bound)
    return distance / reference.scale


def _measures(found: Checked, gap: float | None) -> dict[str, float]:
    convex = found.stationarity is None
    name, value = ("gap", gap) if convex else ("stationarity residual", found.stationarity)
    unknown = value is None or math.isnan(value)
    return {"constraint violation": found.violation, name: math.inf if unknown else value or 0.0}
