"""The `conic` family's outside solvers as methods of this one: `direct.osqp`, `direct.mosek` and so on.

Each is made when it is first asked for, so that no solver needs another to be installed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial, wraps
from importlib import import_module
from typing import Any

import numpy as np

from formulations.backends._run import Run
from formulations.backends.steps import Decoder, OutsideMethod
from formulations.errors import CannotRun
from formulations.intersection.conic_form import Converted, as_given, is_plain_qp, rescaled
from formulations.intersection.objectives import LeastSquares
from formulations.intersection.problem import Intersection
from formulations.intersection.programme import clarabel_needs_presolve, require_no_psd
from formulations.solution import Array, Solution

_Conversion = Callable[[Intersection], Converted]


def _for_qp_solver(problem: Intersection) -> Converted:
    """The open solvers scale a plain QP by themselves. These three prefer HᵀH to residuals."""
    converted = as_given(problem) if is_plain_qp(problem) else rescaled(problem)
    if converted.conic.cones:
        raise CannotRun(
            "This method takes only quadratic programmes, but a curved set, or the distance to a set other "
            "than a slab, needs a cone. Try clarabel or scs."
        )
    return converted


def _for_scs(problem: Intersection) -> Converted:
    return as_given(problem) if is_plain_qp(problem) else rescaled(problem, residuals=_has_matrix(problem))


def _for_clarabel(problem: Intersection) -> Converted:
    """Clarabel breaks down on a singular HᵀH."""
    if is_plain_qp(problem):
        return as_given(problem)
    return rescaled(problem, residuals=_has_matrix(problem), independent=clarabel_needs_presolve(problem))


def _for_mosek(problem: Intersection) -> Converted:
    """Beside cones, MOSEK takes a square only as a cone, which is most accurate on the residuals."""
    return rescaled(problem, residuals=True, norm=True)


def _for_copt(problem: Intersection) -> Converted:
    """Fewer residuals than variables are cheaper than HᵀH."""
    f = problem.f
    return rescaled(problem, residuals=isinstance(f, LeastSquares) and len(f.g) < problem.x0.size)


def _for_gurobi(problem: Intersection) -> Converted:
    require_no_psd(problem, "Gurobi")
    return _for_copt(problem)


def _has_matrix(problem: Intersection) -> bool:
    return isinstance(problem.f, LeastSquares) and problem.f.H is not None


_SOLVERS: dict[str, tuple[str, _Conversion]] = {
    "osqp": ("solve", _for_qp_solver),
    "piqp": ("solve", _for_qp_solver),
    "highs": ("default", _for_qp_solver),
    "scs": ("solve", _for_scs),
    "clarabel": ("solve", _for_clarabel),
    "mosek": ("solve", _for_mosek),
    "gurobi": ("solve", _for_gurobi),
    "copt": ("solve", _for_copt),
}
"""For each module of `formulations.conic.outside`: its method, and the conversion that suits it."""


@cache
def __getattr__(name: str) -> Callable[..., Solution]:
    if name not in _SOLVERS:
        raise AttributeError(name)
    function, convert = _SOLVERS[name]
    solve = getattr(import_module(f"formulations.conic.outside.{name}"), function)
    if isinstance(solve, OutsideMethod):
        build = partial(_build, convert, solve)
        return _Exportable(build, solve.solve, solve.write, call=partial(_solve, convert, solve))

    @wraps(solve)  # The harness reads the controls and options from the signature.
    def method(problem: Intersection, **controls: Any) -> Solution:
        return _solve(convert, solve, problem, **controls)

    return method


def _solve(convert: _Conversion, solve: Callable[..., Solution], problem: Any, **controls: Any) -> Solution:
    """The conversion counts towards the time limit, and as part of building the model."""
    run = Run(1.0, controls.get("time_limit", math.inf), 0)
    conic, decoder = convert(problem)
    seconds, left = run.elapsed, {"time_limit": run.remaining} if "time_limit" in controls else {}
    found = decoder.decode(solve(conic, **controls | left))
    return replace(found, build_seconds=seconds + (found.build_seconds or 0))


@dataclass(frozen=True, kw_only=True)
class _Exportable(OutsideMethod):
    """A solve goes through the conic method itself, which first asks whether the licence admits the size."""

    call: Callable[..., Solution]

    def __call__(
        self,
        problem: Any,
        *,
        tol: float | None = 1e-6,
        time_limit: float = math.inf,
        threads: int = 0,
        **native: Any,
    ) -> Solution:
        return self.call(problem, tol=tol, time_limit=time_limit, threads=threads, **native)


def _build(convert: _Conversion, method: OutsideMethod, problem: Intersection) -> Any:
    conic, decoder = convert(problem)
    form = method.build(conic)
    return form._replace(decoder=_composed(form.decoder, decoder))


def _composed(first: Decoder, second: Decoder) -> Decoder:
    """From a solver's form to the conic problem, and on from there."""

    def multipliers(w: Array, z: Array | None) -> Array:
        assert first.multipliers is not None
        assert second.multipliers is not None
        return second.multipliers(first.multipliers(w, z), None if z is None else first.point(z))

    index = second.index if first.index is None else second.pick(first.index)
    return replace(
        first,
        index=index,
        factors=second.factors * (second.pick(first.factors) if np.ndim(first.factors) else first.factors),
        objective=first.objective and second.objective and second.objective * first.objective**second.power,
        power=first.power * second.power,
        note=second.note if np.all(index == second.index) else "",
        multipliers=first.multipliers and multipliers,
    )
