"""Runs a back end's methods on the problems with known answers, and checks what they return."""

from collections.abc import Collection, Iterator
from importlib import import_module
from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple

import numpy as np

from formulations.conic import Conic
from formulations.conic.check import assessment
from formulations.conic.check.checker import Check
from formulations.core.errors import CannotRun
from formulations.core.family import Family
from formulations.core.method import Method
from formulations.core.solution import Solution
from formulations.known_answers.problems import PROBLEMS, Known
from formulations.outside import release_back_ends, start_back_ends

_TOL = 1e-9
_FIRST_ORDER = 1e-6
"""The error that is allowed in the objective and the constraints."""
_SECOND_ORDER = 1e-3
"""On a curved boundary, the point and the multipliers are only as accurate as the square root of that."""


class Trial(NamedTuple):
    method: str
    problem: str
    result: Literal["pass", "FAIL", "not run"]
    detail: str


class _Wrong(Exception):
    """The message says what is wrong with an answer."""


def trials(distribution: str) -> Iterator[Trial]:
    """Each problem, by each method of its family that uses this back end. The licence is then given back."""
    try:
        for package, problems in PROBLEMS.items():
            family = import_module(f"formulations.{package}.family").FAMILY
            for method in _methods(package, distribution):
                for known in problems:
                    yield _trial(family, method, known)
    finally:
        release_back_ends([distribution])


def _methods(package: str, distribution: str) -> Iterator[Method]:
    for method in import_module(f"formulations.{package}.external").METHODS:
        # A method that picks one of the solver's algorithms has the same form as the method that does not.
        if distribution in method.requires and not method.name.endswith(("-barrier", "-pdhg")):
            yield method
            if package == "conic":  # This family has no methods through cvxpy.
                function = f"formulations.outside.cvxpy.conic:{method.name}"
                yield Method(f"cvxpy-{method.name}", "external", function, requires=("cvxpy", distribution))


def _trial(family: Family[Any], method: Method, known: Known) -> Trial:
    try:
        start_back_ends(method.requires)
        problem = family.build(**known.data)
        found = resolve_name(str(method.function))(problem, tol=_TOL, time_limit=10, threads=1)
        checked = [_check_answer(family, problem, known, found)]
        if isinstance(problem, Conic) and "cvxpy" not in method.requires:
            checked += _check_proof(problem, found, method.requires)
    except CannotRun as refusal:
        return Trial(method.name, known.name, "not run", str(refusal))
    except _Wrong as fault:
        return Trial(method.name, known.name, "FAIL", str(fault))
    except Exception as error:  # An untested path may fail in any way, and the other trials should still run.
        return Trial(method.name, known.name, "FAIL", f"{type(error).__name__}: {error}")
    return Trial(method.name, known.name, "pass", ", ".join(checked))


def _check_answer(family: Family[Any], problem: Any, known: Known, found: Solution) -> str:
    """Says what it has checked. A solver that stalls short of the tight tolerance may still be right."""
    ending = f"It ended with {found.stop} ({found.native_status})"
    if isinstance(known.answer, str):
        if found.stop != known.answer:
            raise _Wrong(f"{ending}, but the problem is {known.answer}.")
        return "status"
    if found.x is None or found.stop not in ("converged", "gave-up"):
        raise _Wrong(f"{ending}, but the problem has an optimum.")
    # A method of the transport family may return two plans.
    answer = np.broadcast_to(np.asarray(known.answer, dtype=np.float64), found.x.shape).copy()
    theirs, optimum = family.check(problem, found.x), family.check(problem, answer).objective
    _require("distance from the answer", float(np.abs(found.x - answer).max()), _SECOND_ORDER)
    _require("objective's error", abs(theirs.objective - optimum) / max(abs(optimum), 1), _FIRST_ORDER)
    _require("violation", theirs.violation, _FIRST_ORDER)
    return "point"


def _check_proof(problem: Conic, found: Solution, requires: Collection[str]) -> list[str]:
    if found.x is not None:
        if found.dual is None or (pair := assessment.pair(problem, found.x, found.dual)) is None:
            raise _Wrong("It gave no multipliers, or too few or too many.")
        _require("multipliers' residual", pair.dual_residual, _SECOND_ORDER)
        _require("duality gap", pair.error / max(abs(problem.objective(found.x)), 1), _SECOND_ORDER)
        return ["multipliers"]
    if (ray := found.ray) is None:
        if problem.cones and "mosek" not in requires:  # Only MOSEK has rays for cones.
            return []
        raise _Wrong("It gave no ray.")
    if found.stop == "infeasible":
        # A proof must balance to rounding, so it is made with the bounds' multipliers that do so exactly.
        given, ray = ray, ray[: -len(problem.q)]
        if (exact := assessment.with_bound_multipliers(problem, ray, 0 * problem.q)) is not None:
            _require("ray's residual", np.abs(given - exact).max() / np.abs(exact).max(), _SECOND_ORDER)
    # An unbounded problem here is known to be feasible, so its direction needs no start.
    unbounded = found.stop == "unbounded"
    if not (Check(problem).direction(ray) if unbounded else assessment.proves(problem, "infeasible", ray)):
        raise _Wrong(f"Its ray does not prove the problem {found.stop}.")
    return ["ray"]


def _require(figure: str, value: float, most: float) -> None:
    if not value <= most:
        raise _Wrong(f"The {figure} is {value:.1e}, and may be at most {most:g}.")
