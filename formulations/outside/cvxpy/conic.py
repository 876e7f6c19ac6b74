"""A conic programme as a cvxpy model, so that each cone can be tried on its way through cvxpy."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from formulations.conic.cones import (
    Cone,
    Exponential,
    Power,
    SecondOrder,
    Semidefinite,
    places,
    symmetric_basis,
)
from formulations.conic.problem import Conic
from formulations.core.solution import Array
from formulations.outside.common.admission import lacks
from formulations.outside.cvxpy import Form, method


def build(problem: Conic) -> Form:
    problem, x = problem.with_cones, cp.Variable(len(problem.q))
    objective = problem.q @ x + problem.r
    if problem.P.nnz:
        objective += cp.quad_form(x, problem.P, assume_PSD=True) / 2
    return Form(cp.Problem(cp.Minimize(objective), list(_constraints(problem, x))), x)


def _constraints(problem: Conic, x: cp.Variable) -> Iterator[cp.Constraint]:
    """Infinite limits stay among finite ones, as they would in a user's model."""
    for matrix, lower, upper in ((problem.A, problem.l, problem.u), (np.eye(x.size), problem.lb, problem.ub)):
        if np.isfinite(lower).any():
            yield matrix @ x >= lower
        if np.isfinite(upper).any():
            yield matrix @ x <= upper
    yield from cone_constraints(problem, x)


def cone_constraints(problem: Conic, x: cp.Variable) -> Iterator[cp.Constraint]:
    for cone, rows in places(problem.cones, 0):
        for k, top in enumerate(range(rows.start, rows.stop, cone.size)):
            yield _in_cone(-problem.G[top : top + cone.size], problem.h[top : top + cone.size], x, cone, k)


def _in_cone(F: Any, g: Array, x: cp.Variable, cone: Cone, k: int) -> cp.Constraint:
    """Fx + g lies in the kth of the cones. cvxpy compiles one product with x faster than its parts."""
    if isinstance(cone, SecondOrder):
        return cp.SOC(F[:1] @ x + g[:1], F[1:] @ x + g[1:])
    if isinstance(cone, Semidefinite):
        basis = symmetric_basis(cone.order)
        return cp.reshape((basis @ F) @ x + basis @ g, (cone.order, cone.order), order="C") >> 0
    s = F @ x + g
    match cone:
        case Exponential():
            return cp.ExpCone(s[0], s[1], s[2])
        case Power(size=3):
            return cp.PowCone3D(s[0], s[1], s[2], cone.alpha[k, 0])
        case Power():
            return cp.PowConeND(s[:-1], s[-1], cone.alpha[k])
    raise lacks("cvxpy", cone)


mosek = method(build, "MOSEK")
gurobi = method(build, "GUROBI")
copt = method(build, "COPT")
