"""PIQP (Schwan et al., 2023): a proximal interior-point method for LPs and QPs. It has no time limit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import piqp
from scipy import sparse

from formulations.conic.problem import Conic
from formulations.core.clock import off_the_clock
from formulations.core.solution import Array, Solution, Stop
from formulations.outside.common.admission import CROSSED_LIMITS, require_no_cones
from formulations.outside.common.arrays import Bounds, ChosenRows, upper_triangle
from formulations.outside.common.run import (
    Outcome,
    Run,
    convex_solution,
    outside,
    public_names,
    set_attributes,
)

_STOPS: dict[str, Stop] = {
    "PIQP_SOLVED": "converged",
    "PIQP_PRIMAL_INFEASIBLE": "infeasible",
    "PIQP_DUAL_INFEASIBLE": "unbounded",
    "PIQP_MAX_ITER_REACHED": "gave-up",
    "PIQP_NUMERICS": "gave-up",
}
_DENSE_SHARE = 1 / 4
"""The dense solver is used if at least this share of the entries of P and the rows, together, is not 0."""
_OPTION_NAMES = public_names(piqp.Settings)


@outside("threads")
def solve(problem: Conic, run: Run) -> Solution:
    require_no_cones(problem, "PIQP")
    if problem.limits_cross:
        return CROSSED_LIMITS
    with off_the_clock():
        data, multipliers = build(problem)
    solver = piqp.SparseSolver() if sparse.issparse(data[0]) else piqp.DenseSolver()
    set_attributes(solver.settings, {"compute_timings": True, **_settings(run)}, "PIQP")
    build_seconds = run.elapsed
    solver.setup(*data)
    status, result = solver.solve().name, solver.result
    y = np.concatenate([result.y, result.z_u - result.z_l, result.z_bu - result.z_bl])
    ending = Outcome(_STOPS.get(status, "failed"), status, result.info.iter, result.info.run_time)
    return convex_solution(ending, result.x, y, build_seconds, multipliers)


def build(problem: Conic) -> tuple[tuple[Any, ...], Callable[[Array], Array]]:
    """P, q, A, b, G, l, u, lb and ub, for Ax = b and l ≤ Gx ≤ u. Also the way back from their multipliers."""
    bounds, n = Bounds(problem), len(problem.q)
    rows = bounds.rows
    l, u = problem.l[rows], problem.u[rows]
    equal = l == u
    entries = problem.P.nnz + np.diff(problem.A.indptr)[rows].sum()
    if entries >= _DENSE_SHARE * n * (n + len(rows)):
        P, whole = problem.P.toarray().T, _dense_rows(problem.A, rows)
        A, G = np.asfortranarray(whole[equal]), np.asfortranarray(whole[~equal])
    else:
        P = upper_triangle(problem.P)
        A, G = ChosenRows(problem, rows[equal]).matrix(), ChosenRows(problem, rows[~equal]).matrix()

    def multipliers(y: Array) -> Array:
        order = np.concatenate([np.flatnonzero(equal), np.flatnonzero(~equal), len(rows) + np.arange(n)])
        return bounds.multipliers(y[np.argsort(order)])

    return (P, problem.q, A, u[equal], G, l[~equal], u[~equal], bounds.lb, bounds.ub), multipliers


def _settings(run: Run) -> dict[str, Any]:
    tuned = dict.fromkeys(("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"), run.tol)
    # With its default of 1e-4 for certificates, it can take a feasible problem for an infeasible one.
    tuned |= _if_offered({"eps_primal_inf": 1e-6, "eps_dual_inf": 1e-6})
    options = run.options(tuned, _if_offered({"num_threads": run.threads}))
    if isinstance(name := options.get("kkt_solver"), str):
        options["kkt_solver"] = getattr(piqp.KKTSolver, name, name)
    return options


def option_names() -> list[str]:
    return _OPTION_NAMES


def _if_offered(options: dict[str, float]) -> dict[str, float]:
    """Older releases lack some."""
    return {name: value for name, value in options.items() if name in _OPTION_NAMES}


def _dense_rows(A: sparse.csr_array, rows: np.ndarray) -> Array:
    """Slicing a sparse matrix is slow, so it is done first only if that saves much memory."""
    return A.toarray()[rows] if A.shape[0] <= len(rows) + 2 * A.shape[1] else A[rows].toarray()
