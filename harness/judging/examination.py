"""One solve, with its answer checked against the harness's own copy of the problem."""

import inspect
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from formulations.core.errors import InputError
from formulations.core.solution import Array, Solution
from formulations.core.thresholds import PLAUSIBLE_PAIR
from formulations.core.validation import shape_text
from harness.errors import describe_failure
from harness.judging.outcomes import CLAIMS
from harness.planning.instances import Instance
from harness.store.records import Checked, Record


@dataclass(frozen=True)
class Measurement:
    """The result of one solve, or of a whole cell."""

    record: Record
    solution: Solution | None = None
    """Kept only if its point could be checked, or its ray holds."""
    log: bytes = b""

    def but(self, **changes: Any) -> "Measurement":
        """With these fields of the record changed."""
        return replace(self, record=self.record.but(**changes))


@dataclass(frozen=True)
class Examiner:
    """The defaults are those for a reference run, which is measured against nothing but itself."""

    instance: Instance
    reference_point: Array | None = None
    """Its size tells the check what a huge point is."""
    criterion: str = "strict"
    within: float = PLAUSIBLE_PAIR
    """A pair is refined if its residuals are this small. With larger ones it is no reference anyway."""
    settled: tuple[float, float] | None = None
    """The objectives that agree with a verified reference. Their multipliers would tell nothing new."""

    def examine(self, solution: Solution, seconds: float = 0.0) -> Measurement:
        record = Record(
            stop=solution.stop,
            message=solution.message,
            native_status=solution.native_status,
            iterations=solution.iterations,
            counts=dict(solution.counts),
            proven_bound=solution.bound,
            seconds=[seconds],
            build_seconds=solution.build_seconds,
            solver_seconds=solution.solver_seconds,
        )
        if solution.stop in CLAIMS and solution.x is not None and not np.isfinite(solution.x).all():
            solution = replace(solution, x=None)  # That is how some solvers say that they have no point.
        result = Measurement(record)
        # A fault of the check is not the method's, and costs only what that step would have found.
        for step in (self._point, self._by_criterion, self._ray, self._pair):
            try:
                with np.errstate(all="ignore"):
                    result = step(result, solution)
            except Exception as error:
                result = _with_fault(result, error, step in (self._point, self._by_criterion))
        return result

    def _point(self, result: Measurement, solution: Solution) -> Measurement:
        if solution.x is None:
            return result
        family, shapes = self.instance.family, self.instance.shapes
        fitting = [shape for shape in shapes if _squeezed(shape) == _squeezed(solution.x.shape)]
        if not fitting:
            wanted = " or ".join(map(shape_text, shapes))
            message = f"The returned point is {shape_text(solution.x.shape)}, but it must be {wanted}."
            return result.but(failure="error", message=message)
        x = solution.x.reshape(fitting[0])
        if not np.isfinite(x).all():
            message = f"The returned point holds NaN or infinity. {solution.message}".strip()
            return result.but(failure="diverged", message=message)

        dual = solution.dual if solution.dual is not None and np.isfinite(solution.dual).all() else None
        takes_reference = "reference" in inspect.signature(family.check).parameters
        more = {"reference": self.reference_point} if takes_reference else {}
        found = family.check(self.instance.problem, x, dual, **more)
        if math.isfinite(found.objective + found.violation):
            kept = Solution(x, dual=dual if family.verifier else None, history=solution.history)
            checked = Checked(**asdict(found))
            if family.verifier and self.instance.optimum and not self.settled:
                checked = checked.but(
                    uncapped_violation=family.check(self.instance.problem, x, None).violation
                )
            return Measurement(result.record.but(checked=checked), kept)
        message = f"The objective or a constraint is not finite at the returned point. {solution.message}"
        return result if solution.stop in CLAIMS else result.but(failure="diverged", message=message.strip())

    def _by_criterion(self, result: Measurement, solution: Solution) -> Measurement:
        if self.criterion == "strict" or result.solution is None:
            return result
        if solution.dual is None:
            needed = (
                f"The {self.criterion} criterion needs the method's own multipliers, and it returned none."
            )
            remedy = "Return them as `dual`, as in Solution(x, dual=y), or use --criterion strict."
            return result.but(criterion_fault=f"{needed} {remedy}")
        if not np.isfinite(solution.dual).all():
            message = "The returned multipliers hold NaN or infinity."
            claims = solution.stop in CLAIMS
            return (
                result.but(criterion_fault=message)
                if claims
                else result.but(failure="diverged", message=message)
            )
        assert result.solution.x is not None
        errors = self.instance.family.criteria[self.criterion]
        try:
            return result.but(criterion=dict(errors(self.instance.problem, result.solution.x, solution.dual)))
        except InputError as error:
            return result.but(criterion_fault=str(error))

    def _ray(self, result: Measurement, solution: Solution) -> Measurement:
        verifier, ray, kept = self.instance.family.verifier, solution.ray, result.solution
        if (
            not verifier
            or ray is None
            or solution.stop not in CLAIMS
            or not (ray.any() and np.isfinite(ray).all())
        ):
            return result
        # A direction may start at the method's own point. A margin must not depend on the method.
        own = kept.x if kept and (solution.stop == "unbounded" or self.reference_point is None) else None
        start = self.reference_point if own is None else own
        if (proof := verifier.ray(self.instance.problem, solution.stop, ray, start)) is None:
            return result
        kept = replace(kept or Solution(None, history=solution.history), ray=ray)
        return Measurement(result.record.but(ray=proof), kept)

    def _pair(self, result: Measurement, solution: Solution) -> Measurement:
        verifier, found, kept = self.instance.family.verifier, result.record.checked, result.solution
        if not (verifier and found and kept) or kept.x is None or kept.dual is None:
            return result
        if self.settled and self.settled[0] <= found.objective <= self.settled[1]:
            return result
        return result.but(pair=verifier.pair(self.instance.problem, kept.x, kept.dual, self.within))


def _with_fault(result: Measurement, error: Exception, decides: bool) -> Measurement:
    """If the step that broke `decides` the status, nothing that it left may pass the answer."""
    if isinstance(error, TimeoutError) and not decides:  # The search for a reference has used up its time.
        return result
    message, detail = describe_failure(error)
    if decides:
        return Measurement(result.record.but(checked=None, check_fault=message, detail=detail))
    note = f"The check of its multipliers or ray failed: {message}"
    return result.but(notes=[*result.record.notes, note], detail=detail)


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]
