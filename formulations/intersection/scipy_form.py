"""The conic programme as a smooth one, for SciPy. The point's entries are the first variables.

A cone t ≥ ‖v‖ has no derivative at v = 0, which is where an exact penalty puts its answer. So it is
stated as t + ε ≥ √(‖v‖² + ε²), a concave constraint that is looser by at most ε, the tolerance.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import optimize

from formulations.backends.memory import require_memory
from formulations.backends.scipy import Form, Solver, method
from formulations.intersection.objectives import Smooth
from formulations.intersection.problem import Intersection
from formulations.intersection.programme import Programme, programme, require_no_psd
from formulations.solution import Array, Callback, Solution


class _Contradiction(Exception):
    """The equations or the bounds have no solution."""


def build(problem: Intersection, epsilon: float) -> Form:
    require_no_psd(problem, "SciPy")
    conic = programme(problem)
    f, c, n, unit = conic.f, conic.c, problem.x0.size, conic.X[0, 0]
    width, rows = len(c), sum(len(block.g) for block in conic.blocks)
    require_memory(8 * (11 * width**2 + 6 * width * rows), "SciPy's dense form")
    F, g = conic.joined("nonnegative")
    single = np.diff(F.indptr) == 1
    constraints = _equations(conic)
    if not single.all():
        constraints.append(optimize.LinearConstraint(F[~single].toarray(), -g[~single], np.inf))
    cones = [(F.toarray(), g) for cone, F, g in conic.blocks if cone == "second-order"]
    constraints += [_cone(*each, epsilon) for each in cones]
    bounds = _bounds(F[single], g[single]) if single.any() else None

    # Each distance starts at a value that satisfies its constraints.
    start = np.append(problem.x0.ravel() / unit, np.zeros(width - n))
    for block in conic.blocks:
        v, weights = block.F @ start + block.g, block.F[:, c > 0]
        needs = -v if block.cone != "second-order" else np.append(np.linalg.norm(v[1:]) - v[0], 0 * v[1:])
        if weights.nnz:
            start[c > 0] += weights.multiply(needs.clip(0)[:, None]).max(axis=0).toarray().ravel()

    hessian = cache(lambda: conic.quadratic()[0].toarray())  # SLSQP never asks, and so never pays.
    return Form(
        objective=lambda z: conic.weight * f.value(unit * z[:n]) + float(c @ z),
        gradient=lambda z: np.append(conic.weight * unit * f.gradient(unit * z[:n]), c[n:]),
        start=start if bounds is None else start.clip(bounds.lb, bounds.ub),
        hessian=None if isinstance(f, Smooth) else lambda z: hessian(),
        constraints=constraints,
        bounds=bounds,
        decode=lambda z: unit * z[:n].reshape(problem.shape),
    )


def _equations(conic: Programme) -> list[Any]:
    """Both solvers need independent equations."""
    _, F, g = conic.independent_equations()[0]
    if g.size and not F.nnz:
        raise _Contradiction
    return [optimize.LinearConstraint(F.toarray(), -g, -g)] if g.size else []


def _bounds(F: Any, g: Array) -> optimize.Bounds:
    """Rows of Fz + g ≥ 0 that hold one variable each."""
    lower, upper, rising = np.full(F.shape[1], -np.inf), np.full(F.shape[1], np.inf), F.data > 0
    np.maximum.at(lower, F.indices[rising], (-g / F.data)[rising])
    np.minimum.at(upper, F.indices[~rising], (-g / F.data)[~rising])
    if (lower - upper > 1e-12 * np.abs(lower)).any():
        raise _Contradiction
    return optimize.Bounds(np.minimum(lower, upper), upper)


def _cone(F: Array, g: Array, epsilon: float) -> optimize.NonlinearConstraint:
    gram = cache(lambda: F[1:].T @ F[1:])

    def parts(z: Array) -> tuple[Array, float]:
        v = F[1:] @ z + g[1:]
        return v, math.sqrt(v @ v + epsilon**2)

    def jacobian(z: Array) -> Array:
        v, length = parts(z)
        return (F[0] - v @ F[1:] / length)[None]

    def hessian(z: Array, y: Array) -> Array:
        v, length = parts(z)
        slope = v @ F[1:] / length
        return y[0] / length * (np.outer(slope, slope) - gram())

    return optimize.NonlinearConstraint(
        lambda z: F[0] @ z + g[0] + epsilon - parts(z)[1], 0, np.inf, jac=jacobian, hess=hessian
    )


def _method(solver: Solver) -> Callable[..., Solution]:
    def solve(
        problem: Intersection,
        *,
        tol: float | None = 1e-6,
        time_limit: float = math.inf,
        callback: Callback | None = None,
        **native: Any,
    ) -> Solution:
        smoothed = method(partial(build, epsilon=tol or 1e-6), solver)
        try:
            found = smoothed(problem, tol=tol, time_limit=time_limit, callback=callback, **native)
        except _Contradiction:
            cause = "The equations or bounds contradict each other, so the solver was not started."
            return Solution(None, stop="infeasible", message=cause)
        return replace(found, dual=None)  # Those are the multipliers of the rows, not of the sets.

    return solve


slsqp = _method("SLSQP")
trust_constr = _method("trust-constr")
