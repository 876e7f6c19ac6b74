"""The standard form for COPT, in a shape that avoids the faults of COPT 8 with semidefinite blocks."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.conic.cones import Exponential, SecondOrder, Semidefinite
from formulations.conic.problem import Conic
from formulations.conic.square_root import factor
from formulations.core.clock import off_the_clock
from formulations.core.solution import Array
from formulations.outside.common.admission import require_cones, require_linear
from formulations.outside.common.cones_on_variables import ConesOnVariables
from formulations.outside.common.steps import Decoder
from formulations.outside.copt import Form, method, require
from formulations.outside.copt.matrices import MatrixVariables
from formulations.outside.copt.model import load


def build(problem: Conic) -> Form:
    """COPT solves a model with LMIs through its dual, and then misplaces the multipliers of the linear rows,
    unless each has just one limit. In that case we choose the side ourselves: the one with fewer equations.
    """
    require_cones(problem, "COPT", SecondOrder, Semidefinite, Exponential)
    has_matrices = any(isinstance(cone, Semidefinite) for cone in problem.cones)
    problem = problem.with_cones if has_matrices else problem
    if problem.P.nnz and has_matrices:
        return _with_linear_objective(problem)
    with off_the_clock():
        form = ConesOnVariables.of(problem)
    in_lmis = np.count_nonzero(form.holder < 0)
    if in_lmis == 0 or _has_only_inequalities(form):
        return load(form)[0]
    if in_lmis > len(problem.q):
        return _dual(problem)
    primal = load(form)[0]
    primal.model.setParam("Dualize", 0)
    return primal


def _has_only_inequalities(form: ConesOnVariables) -> bool:
    _, l, u = form.rows
    return bool((form.holder < 0).all() and not (np.isfinite(l) & np.isfinite(u)).any())


def _dual(problem: Conic) -> Form:
    """minimise bᵀy subject to Aᵀy = −q and y in the dual cone, for the single form Ax + s = b.

    The multipliers of these equations are x, and each LMI has become a matrix variable.
    """
    rows = problem.rows
    dual = Conic.of(
        rows.b,
        A=rows.A.T,
        l=-problem.q,
        u=-problem.q,
        lb=np.repeat([-np.inf, 0, -np.inf], [rows.equations, rows.inequalities, len(problem.h)]),
        G=-sparse.block_diag(
            [sparse.csr_array((0, rows.linear)), *(cone.from_dual() for cone in problem.cones)]
        ),
        cones=problem.cones,
    )
    form, order = load(ConesOnVariables.of(dual))
    decoder = Decoder(
        index=np.argsort(order)[: len(problem.q)],
        factors=np.ones(len(problem.q)),
        multipliers=lambda variables, _: problem.multipliers(form.decoder.point(variables)),
    )
    return Form(form.model, decoder, dualised=True)


def _with_linear_objective(problem: Conic) -> Form:
    """COPT 8 accepts a quadratic objective beside a semidefinite block, but then ignores it or crashes.

    So with P = FᵀF the objective is t + qᵀx + r, and ‖Fx‖² ≤ 2t is the cone ‖(t − ½, Fx)‖ ≤ t + ½.
    """
    F, n, rows = factor(problem.P), len(problem.q), len(problem.l) + len(problem.h)
    linear = Conic.of(
        np.append(problem.q, 1),
        r=problem.r,
        A=sparse.hstack([problem.A, sparse.csr_array((len(problem.l), 1))]),
        l=problem.l,
        u=problem.u,
        lb=np.append(problem.lb, -np.inf),
        ub=np.append(problem.ub, np.inf),
        G=sparse.block_array([[problem.G, None], [None, -np.ones((2, 1))], [-F, None]]),
        h=np.concatenate([problem.h, [0.5, -0.5], np.zeros(F.shape[0])]),
        cones=[*problem.cones, SecondOrder(2 + F.shape[0])],
    )
    form = build(linear)
    inner = form.decoder
    index, factors, all_multipliers = inner.index, np.asarray(inner.factors), inner.multipliers
    assert index is not None
    assert all_multipliers is not None

    def multipliers(w: Array, point: Array | None) -> Array:
        dual = all_multipliers(w, point)
        return np.append(dual[:rows], dual[-n - 1 : -1])

    return form._replace(
        decoder=replace(inner, index=index[:n], factors=factors[:n], multipliers=multipliers)
    )


def admit(problem: Conic) -> None:
    """A matrix variable counts as one variable. What the other cones add is left for COPT to refuse."""
    require_cones(problem, "COPT", SecondOrder, Semidefinite, Exponential)
    entries = sum(cone.count * cone.size for cone in problem.cones if isinstance(cone, Semidefinite))
    rows = int(np.count_nonzero(np.isfinite(problem.l) | np.isfinite(problem.u)))
    with off_the_clock():
        in_matrices = len(MatrixVariables(ConesOnVariables.of(problem)).variables) if entries else 0
    variables = len(problem.q) - in_matrices
    require(max(variables, rows), linear=problem.kind == "linear")


def _admit_linear(problem: Conic) -> None:
    require_linear(problem, "copt")
    admit(problem)


solve = method(build, admit=admit)
barrier = method(build, admit=_admit_linear, algorithm={"LpMethod": 2}, tuned={"Crossover": 0})
pdhg = method(build, admit=_admit_linear, algorithm={"LpMethod": 6, "Crossover": 0, "GPUMode": 0})
