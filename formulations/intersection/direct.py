"""The `conic` family's outside solvers as methods of this one: `direct.osqp`, `direct.mosek` and so on.

Each is made when it is first asked for, so that no solver needs another to be installed.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial, wraps
from pkgutil import resolve_name
from typing import Any

import numpy as np

from formulations.core.clock import off_the_clock
from formulations.core.errors import CannotRun
from formulations.core.solution import Array, Solution
from formulations.intersection.linear_sets import Affine
from formulations.intersection.objectives import LeastSquares
from formulations.intersection.problem import Intersection
from formulations.intersection.sets import PSDCone
from formulations.intersection.standard_form import StandardForm
from formulations.outside.catalogue import CONIC_METHODS
from formulations.outside.common.run import Run
from formulations.outside.common.steps import Decoder, OutsideMethod

_Conversion = Callable[[Intersection], StandardForm]


def is_plain_qp(problem: Intersection) -> bool:
    """The open solvers scale one by themselves."""
    return problem.P is not None and problem.lam is None and problem.domain is None


def _for_qp_solver(problem: Intersection) -> StandardForm:
    """These three prefer HᵀH to residuals."""
    form = StandardForm(problem, "gram", rescaled=not is_plain_qp(problem))
    if form.conic.cones:
        raise CannotRun(
            "This method takes only quadratic programmes, but a curved set, or the distance to a set other "
            "than a slab, needs a cone. Try clarabel or scs."
        )
    return form


def _for_scs(problem: Intersection) -> StandardForm:
    return StandardForm(problem, rescaled=not is_plain_qp(problem))


def _for_clarabel(problem: Intersection) -> StandardForm:
    """Clarabel breaks down on a singular HᵀH."""
    return StandardForm(
        problem, rescaled=not is_plain_qp(problem), independent=clarabel_needs_presolve(problem)
    )


def _for_mosek(problem: Intersection) -> StandardForm:
    """Beside cones, MOSEK takes a square only as a cone, which is most accurate on the residuals."""
    return StandardForm(problem, "residuals" if problem.lam else "norm", rescaled=True)


def _for_copt(problem: Intersection) -> StandardForm:
    """Fewer residuals than variables are cheaper than HᵀH."""
    few = isinstance(problem.f, LeastSquares) and len(problem.f.g) < problem.x0.size
    return StandardForm(problem, "residuals" if few else "gram", rescaled=True)


def _for_gurobi(problem: Intersection) -> StandardForm:
    require_no_psd(problem, "Gurobi")
    return _for_copt(problem)


def clarabel_needs_presolve(problem: Intersection) -> bool:
    """Clarabel has no presolve for dependent equations, and often breaks down on dense ones."""
    return problem.lam is None and any(isinstance(each, Affine) for each in problem.sets)


def require_no_psd(problem: Intersection, solver: str) -> None:
    if any(isinstance(each, PSDCone) for each in (*problem.sets, problem.domain)):
        raise CannotRun(f"{solver} has no semidefinite cone. Try scs, clarabel or mosek.")


def decoder_of(form: StandardForm) -> Decoder:
    shape, basis = form.constraints.shape, form.constraints.basis if form.constraints.symmetric else None
    by_norm = form.squares == "norm"
    return Decoder(
        # Each row of the basis has one entry.
        index=(np.arange(form.constraints.size) if basis is None else basis.indices).reshape(shape),
        factors=form.unit if basis is None else form.unit * basis.data.reshape(shape),
        objective=(0.5 if by_norm else 1) / form.weight,
        power=2 if by_norm else 1,
        note="the first ones; of a PSD matrix, only one triangle",
        multipliers=form.normals,
    )


_CONVERSIONS: dict[str, _Conversion] = {
    **dict.fromkeys(("osqp", "piqp", "highs"), _for_qp_solver),
    "scs": _for_scs,
    "clarabel": _for_clarabel,
    "mosek": _for_mosek,
    "gurobi": _for_gurobi,
    "copt": _for_copt,
}


@cache
def __getattr__(name: str) -> Callable[..., Solution]:
    if name not in _CONVERSIONS:
        raise AttributeError(name)
    convert, solve = _CONVERSIONS[name], resolve_name(CONIC_METHODS[name].function)
    if isinstance(solve, OutsideMethod):
        admit = solve.admit if solve.admit is OutsideMethod.admit else partial(_admit, convert, solve)
        return replace(solve, build=partial(_build, convert, solve), admit=admit)

    @wraps(solve)  # The harness reads the controls and options from the signature.
    def method(problem: Intersection, **controls: Any) -> Solution:
        return _solve(convert, solve, problem, **controls)

    return method


def _solve(convert: _Conversion, solve: Callable[..., Solution], problem: Any, **controls: Any) -> Solution:
    """The conversion counts towards the time limit, and as part of building the model."""
    run = Run(1.0, controls.get("time_limit", math.inf), 0)
    form = convert(problem)
    seconds, left = run.elapsed, {"time_limit": run.remaining} if "time_limit" in controls else {}
    found = solve(form.conic, **controls | left)
    with off_the_clock():
        found = decoder_of(form).decode(found)
    return replace(found, build_seconds=seconds + (found.build_seconds or 0))


def _admit(convert: _Conversion, method: OutsideMethod, problem: Intersection) -> None:
    with off_the_clock():
        method.admit(convert(problem).conic)


def _build(convert: _Conversion, method: OutsideMethod, problem: Intersection) -> Any:
    standard = convert(problem)
    form = method.build(standard.conic)
    return form._replace(decoder=_composed(form.decoder, decoder_of(standard)))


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
