"""PIQP, called directly. It has no time limit of its own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import piqp
from scipy import sparse

from formulations.backends._run import BoundedQP, Outcome, Run, convex_solution
from formulations.solution import Solution, Stop

_STOPS: dict[str, Stop] = {
    "PIQP_SOLVED": "converged",
    "PIQP_PRIMAL_INFEASIBLE": "infeasible",
    "PIQP_DUAL_INFEASIBLE": "unbounded",
    "PIQP_MAX_ITER_REACHED": "gave-up",
    "PIQP_NUMERICS": "gave-up",
}


def method(build: Callable[[Any], BoundedQP]) -> Callable[..., Solution]:
    """The method that builds a problem's form and solves it. Dense matrices go to the dense solver."""

    def solve(problem: Any, *, tol: float = 1e-6, threads: int = 0) -> Solution:
        run = Run(tol, math.inf, threads)
        P, q, A, l, u, lb, ub, *_ = form = build(problem)
        equal, ranged = l == u, (l < u) & (np.isfinite(l) | np.isfinite(u))
        dense = not (sparse.issparse(P) or sparse.issparse(A))
        solver, matrix = (piqp.DenseSolver(), np.asfortranarray) if dense else (piqp.SparseSolver(), _columns)
        for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
            setattr(solver.settings, name, run.tol)
        solver.settings.compute_timings = True
        data = matrix(P), q, matrix(A[equal]), u[equal], matrix(A[ranged]), l[ranged], u[ranged], lb, ub
        build_seconds = run.elapsed
        solver.setup(*data)
        status, result, y = solver.solve().name, solver.result, np.zeros(len(l))
        y[equal], y[ranged] = result.y, result.z_u - result.z_l
        ending = Outcome(_STOPS.get(status, "failed"), status, result.info.iter, result.info.run_time)
        return convex_solution(ending, result.x, np.append(y, result.z_bu - result.z_bl), build_seconds, form)

    return solve


def _columns(M: Any) -> sparse.csc_matrix:
    M = sparse.csc_matrix(M, copy=True)
    M.sort_indices()
    return M
