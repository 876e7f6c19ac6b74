"""Chooses the solve that stands for a cell in which no setting passed, and says what the others showed."""

import math

from formulations.core.solution import Solution
from harness.execution.solves import Solves, timed_out
from harness.judging.evidence import merit
from harness.judging.examination import Measurement
from harness.judging.outcomes import Cause
from harness.suites.schema import DEFAULTS, Setting

_OTHER_SIGN = "It would pass with its multipliers negated: they must be positive at an upper limit."
_ROUNDING = {"float32": 1.2e-7, "float16": 9.8e-4, "bfloat16": 7.8e-3}
_MEASURES_DIFFER = 100
"""A method's own measure of its error may honestly be this many times smaller than the check's."""
_GROWTH = 1000
"""An error within this multiple of the point's rounding is put down to its precision."""


def telling_setting(solves: Solves, first: Setting) -> Setting:
    """One that passed and then failed; or else one that ran out of time; or else the most accurate.

    `first` is where the search began. What went wrong at a looser setting is not held against the method.
    Nor is a time-out at a tighter one, if the search went there only for want of a reference.
    """
    strict = [each for each in solves.latest if each == first or solves.value(each) <= solves.value(first)]
    searched = [each for each in strict if each != DEFAULTS] or strict
    if unjudged := [
        each for each in strict if solves.judge(solves.latest[each].record).cause is Cause.NO_REFERENCE
    ]:
        return _best_point(solves, unjudged) or first
    for setting in strict:
        if _passed_once(solves, setting) or (
            setting in searched and timed_out(solves.latest[setting].record)
        ):
            return setting
    closest = min(strict, key=lambda each: _error(solves, each))
    return closest if _error(solves, closest) < math.inf else _best_point(solves, strict) or first


def explained(solves: Solves, setting: Setting, *, searched: bool) -> Measurement:
    """The figures are all those of the latest solve at this setting. Only words are added."""
    result, tol = solves.latest[setting], solves.solver.settings.tol
    record, notes = result.record, _hint_on_signs(solves, result)
    if _passed_once(solves, setting):
        return result.but(message=f"It passed once, but not when repeated. {record.message}".strip())
    closest = min(solves.latest, key=lambda each: _error(solves, each))
    error, dtype = _error(solves, closest), solves.latest[closest].record.dtype
    tightest = min((each for each in solves.latest if each != DEFAULTS), key=solves.value, default=setting)
    if timed_out(record) and closest != setting and error < math.inf:
        where = "at its defaults" if closest == DEFAULTS else f"at {closest:.0e}"
        notes += [f"Its closest answer, {where}, had an error of {error:.1e}."]
    elif timed_out(record) and solves.solver.cell.method.role == "user" and searched and error == math.inf:
        notes += ["To give a looser setting the whole time limit, use --setting."]
    elif not timed_out(record) and solves.value(tightest) < solves.value(setting):
        # Success at one setting is no false claim if the method owns up to missing a tighter one.
        honest = record.stop == "converged" and solves.latest[tightest].record.stop == "gave-up"
        result = result.but(tightest=tightest, stop="gave-up" if honest else record.stop)
    asked = solves.value(setting)
    if record.stop == "converged" and asked > tol and _error(solves, setting) <= _MEASURES_DIFFER * asked:
        # It is about as accurate as it was asked to be, so its claim of success is not a false one.
        result = result.but(stop=None)
        notes += [f"Its own tolerance was {asked:g}."]
    if tol < error <= _GROWTH * _ROUNDING.get(dtype, 0):
        result = result.but(
            dtype=dtype,
            advice=f"Its point is {dtype}, whose rounding is {_ROUNDING[dtype]:.0e}, and that precision "
            "is the likely cause. Compute in float64, or loosen --tol.",
        )
    return result.but(notes=notes)


def _best_point(solves: Solves, settings: list[Setting]) -> Setting | None:
    """Without a reference: the lowest feasible one, or else the most feasible. The tightest wins a tie."""
    tol, tightest_first = solves.solver.settings.tol, sorted(settings, key=solves.value)
    points = {each: found for each in tightest_first if (found := solves.latest[each].record.checked)}
    return min(points, key=lambda each: (max(points[each].violation, tol), merit(points[each])), default=None)


def _passed_once(solves: Solves, setting: Setting) -> bool:
    return solves.judge(solves.at(setting)[0]).correct


def _error(solves: Solves, setting: Setting) -> float:
    return solves.judge(solves.latest[setting].record).error


def _hint_on_signs(solves: Solves, result: Measurement) -> list[str]:
    """Half of the literature gives multipliers the other sign."""
    if not (result.record.criterion and result.solution and result.solution.dual is not None):
        return []
    negated = solves.solver.examiner.examine(Solution(result.solution.x, dual=-result.solution.dual))
    return [_OTHER_SIGN] if solves.judge(negated.record).correct else []
