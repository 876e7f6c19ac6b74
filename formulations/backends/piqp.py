"""PIQP, called directly. It has no time limit of its own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import piqp
from scipy import sparse

from formulations.backends._run import Outcome, Run, convex_solution, public_names, set_attributes
from formulations.solution import Array, Solution, Stop

_STOPS: dict[str, Stop] = {
    "PIQP_SOLVED": "converged",
    "PIQP_PRIMAL_INFEASIBLE": "infeasible",
    "PIQP_DUAL_INFEASIBLE": "unbounded",
    "PIQP_MAX_ITER_REACHED": "gave-up",
    "PIQP_NUMERICS": "gave-up",
}
_OPTION_NAMES = public_names(piqp.Settings)


class Form(NamedTuple):
    """minimise ½zᵀPz + qᵀz subject to Az = b, l ≤ Gz ≤ u and lb ≤ z ≤ ub.

    The matrices are all dense or all sparse, and stored by columns. Of P, only the upper triangle is read.
    """

    P: Any
    q: Array
    A: Any
    b: Array
    G: Any
    l: Array
    u: Array
    lb: Array
    ub: Array
    multipliers: Callable[[Array], Array] = np.asarray
    """The problem's, from those of A, G and the bounds, which are positive at an upper limit."""


def solve(form: Form, run: Run) -> Solution:
    solver = piqp.SparseSolver() if sparse.issparse(form.P) else piqp.DenseSolver()
    tuned = dict.fromkeys(("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"), run.tol)
    # With its default of 1e-4 for certificates, it can take a feasible problem for an infeasible one.
    tuned |= _if_offered({"eps_primal_inf": 1e-6, "eps_dual_inf": 1e-6})
    options = run.options(tuned, _if_offered({"num_threads": run.threads}))
    if isinstance(name := options.get("kkt_solver"), str):
        options["kkt_solver"] = getattr(piqp.KKTSolver, name, name)
    set_attributes(solver.settings, {"compute_timings": True, **options}, "PIQP")
    build_seconds = run.elapsed
    solver.setup(form.P, form.q, form.A, form.b, form.G, form.l, form.u, form.lb, form.ub)
    status, result = solver.solve().name, solver.result
    y = np.concatenate([result.y, result.z_u - result.z_l, result.z_bu - result.z_bl])
    ending = Outcome(_STOPS.get(status, "failed"), status, result.info.iter, result.info.run_time)
    return run.recorded(convex_solution(ending, result.x, y, build_seconds, form.multipliers))


def option_names() -> list[str]:
    return _OPTION_NAMES


def _if_offered(options: dict[str, float]) -> dict[str, float]:
    """Older releases lack some."""
    return {name: value for name, value in options.items() if name in _OPTION_NAMES}
