"""The rules that judged run folders of format 1. Such a folder keeps the verdicts that it had.

They can call a wrong answer solved where large and small numbers mix. Do not change them, or use them anew.
"""

import math
from collections.abc import Sequence

from harness.judging.reference import Evidence, Reference
from harness.judging.verdict import Verdict
from harness.store.records import Checked, Record
from harness.suites.schema import Optimum

_TIE = 1e-13
_VIOLATION_PRICE = 100.0


def settle(evidence: Sequence[Evidence], optimum: Optimum | None, tol: float) -> Reference:
    checked = [(item, item.record.checked) for item in evidence if item.record.checked]
    feasible = [(item, found) for item, found in checked if found.violation <= tol]
    if not feasible:
        if optimum:
            return Reference(optimum.kind, optimum.source, optimum.value, scale=abs(optimum.value) or 1.0)
        claims = [item.source for item in evidence if item.record.stop == "infeasible"]
        return Reference("infeasible", claims[0]) if claims else Reference("none")

    # Rounding must not decide whose point the others are measured against, so the first of a tie wins.
    least = min(_merit(found) for _, found in feasible)
    best, found = next(pair for pair in feasible if _merit(pair[1]) <= least + _TIE * abs(least))
    value, scale = found.objective, max(abs(found.objective), found.floor, math.ulp(0.0))
    slack, convex = tol * scale, found.stationarity is None
    # A solver's bound above a feasible point's objective has been refuted.
    claimed = [item.record.proven_bound for item in evidence]
    bounds = [bound for bound in claimed if bound is not None and bound <= value + slack]
    bounds += [c.bound for _, c in checked if c.bound is not None and math.isfinite(c.bound)]
    bound = max(bounds, default=None)

    # Convex answers are measured from the bound, which must then use up little of their tolerance.
    if bound is not None and abs(value - bound) <= (slack / 10 if convex else slack):
        return Reference("certified", best.source, value, bound, scale, best)
    for item, other in feasible if convex else ():
        if (
            item.role == "external"
            and item.record.stop == "converged"
            and abs(other.objective - value) <= slack
        ):
            return Reference("solver", item.source, value, bound, scale, best)
    if optimum and (bound is None or bound - slack <= optimum.value) and optimum.value <= value + slack:
        point = best if value <= optimum.value + slack else None
        scale = max(abs(optimum.value), found.floor)
        return Reference(optimum.kind, optimum.source, optimum.value, bound, scale, point)
    return Reference("best-known", best.source, value, bound, scale, best)


def _merit(found: Checked) -> float:
    return found.objective + _VIOLATION_PRICE * found.violation * max(abs(found.objective), found.floor)


def judge(record: Record, reference: Reference, tol: float, infeasible_advice: str = "") -> Verdict:
    if record.failure:
        return Verdict(record.failure, record.message)
    found = record.checked
    gap = None if found is None else _gap(found.objective, found.stationarity is None, reference)
    measures = _measures(found, gap) if found else {}
    error = max(measures.values(), default=math.inf)

    def verdict(status: str, *sentences: str) -> Verdict:
        correct = status == "solved" or status == reference.kind == record.stop
        return Verdict(status, " ".join(filter(None, sentences)), gap, error, correct)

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


def _gap(objective: float, convex: bool, reference: Reference) -> float | None:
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
