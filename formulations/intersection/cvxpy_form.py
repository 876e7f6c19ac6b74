"""The conic programme in cvxpy, on five solvers. Those that take a quadratic objective get it as one."""

from functools import partial

import cvxpy as cp

from formulations.conic.cones import Semidefinite
from formulations.core.memory import require_memory
from formulations.intersection.direct import clarabel_needs_presolve, decoder_of, require_no_psd
from formulations.intersection.objectives import LeastSquares
from formulations.intersection.problem import Intersection
from formulations.intersection.standard_form import StandardForm
from formulations.outside.clarabel import BYTES_PER_PSD_ENTRY
from formulations.outside.cvxpy import Form, Solver, method
from formulations.outside.cvxpy.conic import cone_constraints

_BYTES_PER_ENTRY = 250
"""Of a constraint matrix: cvxpy's copies, the solver's, and the factor."""


def build(problem: Intersection, solver: Solver) -> Form:
    if solver == "GUROBI":
        require_no_psd(problem, "Gurobi")
    independent = solver == "CLARABEL" and clarabel_needs_presolve(problem)
    form = StandardForm(problem, "apart", rescaled=True, independent=independent)
    conic, k = form.conic, form.conic.rows.equations
    size = _BYTES_PER_ENTRY * conic.nonzeros
    if solver == "CLARABEL":
        size += BYTES_PER_PSD_ENTRY * sum(c.size**2 for c in conic.cones if isinstance(c, Semidefinite))
    require_memory(size, f"cvxpy with {solver}")

    z = cp.Variable(len(conic.q), name="z")
    if isinstance(problem.f, LeastSquares):
        R, d = form.residuals()
        f = cp.sum_squares(R @ z - d) / 2
    else:
        P, q, r = form.quadratic()
        f = q @ z + r + (cp.quad_form(z, P / 2, assume_PSD=True) if P.count_nonzero() else 0)
    constraints = [conic.A[:k] @ z == conic.u[:k]] if k else []
    constraints += [conic.A[k:] @ z <= conic.u[k:]] if k < len(conic.u) else []
    model = cp.Problem(cp.Minimize(f + conic.q @ z), [*constraints, *cone_constraints(conic, z)])
    return Form(model, z, decoder_of(form))


mosek = method(partial(build, solver="MOSEK"), "MOSEK")
gurobi = method(partial(build, solver="GUROBI"), "GUROBI")
copt = method(partial(build, solver="COPT"), "COPT")
clarabel = method(partial(build, solver="CLARABEL"), "CLARABEL")
scs = method(partial(build, solver="SCS"), "SCS")
