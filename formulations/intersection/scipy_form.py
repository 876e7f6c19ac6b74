"""The conic programme as a smooth one, for SciPy. The point's entries are the first variables.

A cone t ≥ ‖v‖ has no derivative at v = 0, which is where an exact penalty puts its answer. So it is
stated as t + ε ≥ √(‖v‖² + ε²), a concave constraint that is looser by at most ε, the tolerance.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize

from formulations.conic.problem import Rows
from formulations.core.memory import require_memory
from formulations.core.solution import Array, Callback, Solution
from formulations.intersection.direct import require_no_psd
from formulations.intersection.objectives import Smooth
from formulations.intersection.problem import Intersection
from formulations.intersection.standard_form import StandardForm
from formulations.outside.common.run import Run, outside
from formulations.outside.scipy import Form, Solver, solve


class _Contradiction(Exception):
    """The equations or the bounds have no solution."""


def build(problem: Intersection, epsilon: float) -> Form:
    require_no_psd(problem, "SciPy")
    form = StandardForm(problem, "apart", rescaled=True, independent=True)  # Both solvers need that.
    f, c, n, unit, rows = problem.f, form.conic.q, problem.x0.size, form.unit, form.conic.rows
    require_memory(8 * (11 * len(c) ** 2 + 6 * len(c) * len(rows.b)), "SciPy's dense form")

    F, g = -rows.A[rows.equations : rows.linear], rows.b[rows.equations : rows.linear]
    single = np.diff(F.indptr) == 1
    constraints = _equations(rows)
    if not single.all():
        constraints.append(optimize.LinearConstraint(F[~single].toarray(), -g[~single], np.inf))
    cones = [(-rows.A[place], rows.b[place]) for _, place in rows.by_cone()]
    constraints += [_cone(M.toarray(), h, epsilon) for M, h in cones]
    bounds = _bounds(F[single], g[single]) if single.any() else None

    # Each distance starts at a value that satisfies its constraints.
    start = np.append(problem.x0.ravel() / unit, np.zeros(len(c) - n))
    if (weights := F[:, c > 0]).nnz:
        start[c > 0] += weights.multiply((-(F @ start + g)).clip(0)[:, None]).max(axis=0).toarray().ravel()
    for M, h in cones:
        v = M @ start + h
        start += (c > 0) * M[:1].toarray()[0] * max(np.linalg.norm(v[1:]) - v[0], 0)
    hessian = cache(lambda: form.quadratic()[0].toarray())  # SLSQP never asks, and so never pays.
    return Form(
        objective=lambda z: form.weight * f.value(unit * z[:n]) + float(c @ z),
        gradient=lambda z: np.append(form.weight * unit * f.gradient(unit * z[:n]), c[n:]),
        start=start if bounds is None else start.clip(bounds.lb, bounds.ub),
        hessian=None if isinstance(f, Smooth) else lambda z: hessian(),
        constraints=constraints,
        bounds=bounds,
        decode=lambda z: unit * z[:n].reshape(problem.shape),
    )


def _equations(rows: Rows) -> list[Any]:
    A, b = rows.A[: rows.equations], rows.b[: rows.equations]
    if b.size and not A.nnz:
        raise _Contradiction
    return [optimize.LinearConstraint(A.toarray(), b, b)] if b.size else []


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
    @outside("time_limit", callback=None)
    def method(problem: Intersection, run: Run, callback: Callback | None) -> Solution:
        try:
            form = build(problem, epsilon=run.tol)
        except _Contradiction:
            cause = "The equations or bounds contradict each other, so the solver was not started."
            return Solution(None, stop="infeasible", message=cause)
        # Its multipliers are those of the rows, not of the sets.
        return replace(solve(form, run, solver, callback), dual=None)

    return method


slsqp = _method("SLSQP")
trust_constr = _method("trust-constr")
