"""The standard form as Gurobi's LP, QP or QCP. A second-order cone is ‖s[1:]‖² ≤ s[0]² with s[0] ≥ 0."""

import gurobipy as gp
import numpy as np
from scipy import sparse

from formulations.conic.cones import SecondOrder, places
from formulations.conic.problem import Conic
from formulations.core.clock import off_the_clock
from formulations.core.errors import CannotRun
from formulations.core.solution import Array
from formulations.outside.common.admission import require_cones, require_linear
from formulations.outside.common.cones_on_variables import ConesOnVariables
from formulations.outside.common.steps import Decoder
from formulations.outside.gurobi import HAS_PDHG, Form, environment, method, require


def build(problem: Conic) -> Form:
    """A row with two limits gets a bounded variable, as in Gurobi's `addRange`. A free row is left out."""
    require_cones(problem, "Gurobi", SecondOrder)
    with off_the_clock():
        form, n = ConesOnVariables.of(problem), len(problem.q)
        A, l, u = form.rows
        kept = np.flatnonzero(np.isfinite(l) | np.isfinite(u))
        A, l, u = A[kept], l[kept], u[kept]
        ranged = np.isfinite(l) & np.isfinite(u) & (l != u)
        if ranged.any():
            A = sparse.hstack([A, -sparse.eye_array(len(l), format="csc")[:, ranged]], format="csr")
        lb, ub = np.append(form.lb, l[ranged]), np.append(form.ub, u[ranged])
        senses = np.where(ranged | (l == u), "=", np.where(np.isfinite(u), "<", ">"))
        b, Q = np.where(ranged, 0, np.where(np.isfinite(u), u, l)), problem.P / 2 if problem.P.nnz else None

    model = gp.Model("conic", env=environment())
    v = model.addMVar(A.shape[1], lb, ub)
    if len(kept):
        model.addMConstr(A, v, senses, b)
    x = v[:n]
    model.setMObjective(Q, problem.q, problem.r, x, x, x)
    for cone, rows in places(problem.cones, 0):
        if cone.size > 1:
            s = v[form.holder[rows]].reshape(cone.count, cone.size)
            model.addConstr((s[:, 1:] * s[:, 1:]).sum(axis=1) <= s[:, 0] * s[:, 0])
    for constraint in problem.quadratic:
        used, Q, a = constraint.on_its_variables()
        model.addMQConstr(Q, a, "<", constraint.b, x[used], x[used], x[used])

    def multipliers(w: Array, point: Array | None) -> Array:
        of_rows = np.zeros(len(form.rows[1]))
        of_rows[kept], of_bounds = np.split(-w, [len(kept)])
        return form.multipliers(of_rows, np.zeros(0), of_bounds if len(of_bounds) else None, point)

    return Form(model, x, decoder=Decoder(objective=1.0, multipliers=multipliers), reduced_costs=True)


def admit(problem: Conic) -> None:
    """What the cones and ranges add is left out here, and Gurobi refuses it later."""
    require_cones(problem, "Gurobi", SecondOrder)
    rows = np.count_nonzero(np.isfinite(problem.l) | np.isfinite(problem.u))
    quadratic = bool(problem.P.nnz or problem.quadratic) or any(cone.size > 1 for cone in problem.cones)
    require(len(problem.q), int(rows), quadratic=quadratic)


def _admit_linear(problem: Conic) -> None:
    require_linear(problem, "gurobi")
    admit(problem)


def _admit_to_pdhg(problem: Conic) -> None:
    if not HAS_PDHG:
        raise CannotRun("Gurobi has PDHG from version 13 on. Run: pip install --upgrade gurobipy")
    _admit_linear(problem)


solve = method(build, admit=admit)
barrier = method(build, admit=_admit_linear, algorithm={"Method": 2}, tuned={"Crossover": 0})
pdhg = method(build, admit=_admit_to_pdhg, algorithm={"Method": 6, "Crossover": 0})
