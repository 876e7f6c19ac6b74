"""OSQP: its settings and statuses, and a direct call."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import osqp
from scipy import sparse

from formulations import validation
from formulations.backends import Probe
from formulations.backends._run import Outcome, Run, attempt, convex_solution
from formulations.errors import CannotRun
from formulations.solution import Array, Solution, Stop

_ALGEBRA = osqp.default_algebra()
"""Unless it is named, every solve tries to import the optional ones."""
_STATUS = osqp.SolverStatus
_STOPS: dict[int, Stop] = {
    _STATUS.OSQP_SOLVED: "converged",
    _STATUS.OSQP_TIME_LIMIT_REACHED: "time-limit",
    _STATUS.OSQP_PRIMAL_INFEASIBLE: "infeasible",
    _STATUS.OSQP_DUAL_INFEASIBLE: "unbounded",
    _STATUS.OSQP_NON_CVX: "failed",
}


class Form(NamedTuple):
    """minimise ½zᵀPz + qᵀz subject to l ≤ Az ≤ u. P holds only its upper triangle."""

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    l: Array
    u: Array
    decode: Callable[[Array], Array]
    decode_dual: Callable[[Array], Array] = np.asarray


def method(build: Callable[[Any], Form]) -> Callable[..., Solution]:
    """The method that builds a problem's form and solves it from cold."""

    def solve(
        problem: Any, *, tol: float = 1e-6, time_limit: float = math.inf, polishing: bool = True
    ) -> Solution:
        run = Run(tol, time_limit, 1)
        P, q, A, l, u, *_ = form = build(problem)
        build_seconds, solver = run.elapsed, osqp.OSQP(algebra=_ALGEBRA)
        solver.setup(P, q, A, l, u, verbose=False, **settings(run, validation.flag("polishing", polishing)))
        result = solver.solve(raise_error=False)
        ending = outcome(result.info, run)
        if "infeasible" not in ending.native_status:
            return convex_solution(ending, result.x, result.y, build_seconds, form)
        z = result.dual_inf_cert if ending.stop == "unbounded" else None
        y = result.prim_inf_cert if ending.stop == "infeasible" else None
        return convex_solution(ending, z, y, build_seconds, form)

    return solve


def settings(run: Run, polishing: bool = True) -> dict[str, float]:
    limits = {"time_limit": min(run.remaining, 1e10), "max_iter": 100_000}
    return {"eps_abs": run.tol, "eps_rel": run.tol, "polishing": polishing, **limits}


def outcome(info: Any, run: Run) -> Outcome:
    # At a limit OSQP guesses a status, and even a guess of infeasibility proves nothing.
    stop = _STOPS.get(info.status_val, "time-limit" if run.late else "gave-up")
    return Outcome(stop, info.status, info.iter, info.run_time)


def probe() -> Probe:
    def trial() -> None:
        P, one = sparse.csc_matrix([[1.0]]), np.ones(1)
        solve = method(lambda _: Form(P, one, P, -one, one, np.asarray))
        if solve(None, polishing=False).stop != "converged":  # Polishing prints, even when told not to.
            raise CannotRun("OSQP fails on a trivial problem. Reinstall osqp.")

    return attempt(trial)
