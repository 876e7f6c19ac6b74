"""Gives a cell its status, from the check's figures and the instance's reference."""

import math
from dataclasses import dataclass

from harness.judging.reference import Reference
from harness.store.records import Checked, Record

CRITERION_COLUMNS = {
    "primal_residual": "primal residual",
    "primal_cone": "primal cone violation",
    "dual_residual": "dual residual",
    "dual_cone": "dual cone violation",
    "duality_gap": "duality gap",
    "complementarity": "complementarity",
}
"""The errors that a criterion may limit, with their headings."""
RAISE_THE_LIMIT = "Raise --time-limit."
_FACTS = {"infeasible": "The instance has no feasible point.", "unbounded": "The instance is unbounded."}
_UNKNOWN = "No optimum and no ray could be verified, so the harness cannot tell. Rescaling may help."


@dataclass(frozen=True)
class Verdict:
    status: str
    message: str = ""
    rel_gap: float | None = None
    error: float = math.inf
    """The largest of the measures that the tolerance limits."""
    correct: bool = False
    """Solved, or rightly called infeasible or unbounded."""


def judge(
    record: Record,
    reference: Reference,
    tol: float,
    needs_pair: bool = False,
    infeasible_advice: str = "",
    maximise: bool = False,
) -> Verdict:
    if record.failure:
        return Verdict(record.failure, record.message)
    found, stop = record.checked, record.stop
    gap = None if found is None else _gap(found, reference)
    measures = _measures(found, gap) if found else {}
    if record.criterion or record.criterion_fault:  # The strict figures then only inform.
        measures = record.criterion
    error = max(measures.values(), default=math.inf)

    def verdict(status: str, *sentences: str, correct: bool = False) -> Verdict:
        return Verdict(status, " ".join(filter(None, sentences)), gap, error, correct)

    if stop == "time-limit":
        return verdict("timeout", f"Not finished within the time limit. {RAISE_THE_LIMIT}")
    if (kind := reference.kind) in _FACTS:
        said = {claim: f"The method called it {claim}." for claim in _FACTS}
        said |= {kind: "The method is right to say so.", "converged": "The method claimed success."}
        advice = infeasible_advice if kind == "infeasible" else ""
        return verdict(
            kind,
            _FACTS[kind],
            said.get(stop or "", "The method did not say so."),
            advice,
            correct=stop == kind,
        )
    if error <= tol:
        return verdict("solved", correct=True)
    if stop == "diverged":
        return verdict("diverged", record.message or "The method diverged.")
    native = f"It said: {record.native_status}." if record.native_status else ""
    if stop in _FACTS:
        claim = f"The method calls the instance {stop}"
        if _refutes(reference, stop):
            return verdict(stop, f"{claim}, which it is not.", native)
        return verdict("unverified", f"{claim}, but no ray proves that.", native)
    if found is None:
        return verdict("error", record.message or "The method returned no point.", native)
    if record.criterion_fault:
        return verdict("unverified", record.criterion_fault)

    lead = "It claimed success, but its" if stop == "converged" else "Its"
    tighter = f"Tighter settings, down to {record.tightest:.0e}, did no better." if record.tightest else ""
    if record.criterion:
        name = CRITERION_COLUMNS[max(measures, key=measures.__getitem__)]
        miss = f"{lead} {name} is {error:.1e}, above the tolerance {tol:g}."
        return verdict("inaccurate", miss, tighter, record.message)

    name = "constraint violation" if found.violation > tol else max(measures, key=measures.__getitem__)
    if needs_pair and kind == "none":
        fact = f"Its constraint violation is {found.violation:.1e}." if found.violation > tol else ""
        return verdict("unverified", reference.warning or _UNKNOWN, fact)
    if name == "gap" and kind in ("best-known", "none") and not _is_beaten(found, reference, tol):
        doubt = f"No bound confirms this objective to {tol:g}. Try a looser --tol."
        return verdict("unverified", reference.warning or doubt)
    if name == "gap" and kind == "published" and _within_digits(found, reference, tol):
        return verdict(
            "unverified", f"The value from {reference.source} has too few digits to tell. {_UNKNOWN}"
        )
    miss = f"{lead} {name} is {measures[name]:.1e}, above the tolerance {tol:g}."
    if name == "gap" and _undercuts(found, reference, tol):
        side = "above" if maximise else "below"
        miss = f"{lead} objective is {side} the optimum, by way of a violation of {found.violation:.1e}."
    elif name == "gap" and found.owed > tol * reference.scale:
        miss = f"{lead} gap is {gap:.1e} once it is moved into its bounds, above the tolerance {tol:g}."
    elif name == "gap" and gap is None:
        miss = f"{lead} objective is above {reference.ceiling:.10g}, which a feasible point reaches."
    status = "infeasible" if found.violation > tol and stop == "converged" else "inaccurate"
    return verdict(status, miss, tighter, record.message)


def _gap(found: Checked, reference: Reference) -> float | None:
    """How far the objective may be from the optimum; on a nonconvex problem, from the best known value."""
    if reference.objective is None:
        return None
    distance = abs(found.objective - reference.objective)
    if found.stationarity is not None:
        return distance / reference.scale
    if reference.kind == "best-known" or (reference.kind == "certified" and not reference.doubt):
        # Measured from the bound, since an unconfirmed best point would otherwise vouch for itself.
        if reference.bound is None:
            return None
        distance = max(distance, found.objective - reference.bound)
    readings = [(found.objective, found.rounding), *found.without_constant]
    targets = [(reference.objective, reference.scale), *reference.without_constant]
    gaps = [distance / reference.scale]
    for (value, rounding), (optimum, scale) in zip(readings, targets, strict=False):
        errors = abs(value - optimum), abs(value - optimum + found.owed)
        gaps += [(error + rounding + reference.doubt) / scale for error in errors]
    return math.inf if any(map(math.isnan, gaps)) else max(gaps)


def _measures(found: Checked, gap: float | None) -> dict[str, float]:
    convex = found.stationarity is None
    name, value = ("gap", gap) if convex else ("stationarity residual", found.stationarity)
    unknown = value is None or math.isnan(value)
    return {"constraint violation": found.violation, name: math.inf if unknown else value or 0.0}


def _refutes(reference: Reference, claim: str) -> bool:
    if claim == "infeasible":
        return reference.objective is not None or reference.ceiling < math.inf
    return reference.bound is not None or reference.kind in ("solver", "published")


def _undercuts(found: Checked, reference: Reference, tol: float) -> bool:
    least = reference.bound if reference.kind in ("best-known", "none") else reference.objective
    return (
        least is not None
        and found.objective < least - tol * max(abs(least), found.floor)
        and found.violation > 0
    )


def _within_digits(found: Checked, reference: Reference, tol: float) -> bool:
    assert reference.objective is not None
    distance = abs(found.objective - reference.objective)
    return reference.doubt > 0 and distance <= reference.doubt + tol * reference.scale


def _is_beaten(found: Checked, reference: Reference, tol: float) -> bool:
    """Whether an answer is known to be wrong, although the optimum is not known."""
    return found.objective > reference.ceiling + tol * reference.scale or _undercuts(found, reference, tol)
