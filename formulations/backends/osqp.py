"""OSQP: its settings and statuses, and a direct call."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import osqp
from scipy import sparse

from formulations.backends import Probe
from formulations.backends._run import (
    USUAL_ITERATIONS,
    Outcome,
    Run,
    attempt,
    convex_solution,
    public_names,
    set_attributes,
)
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
    multipliers: Callable[[Array], Array] = np.asarray
    """The problem's, from those of the rows."""


def solve(form: Form, run: Run, polishing: bool | None = None, max_iterations: int | None = None) -> Solution:
    """From cold."""
    build_seconds, solver = run.elapsed, osqp.OSQP(algebra=_ALGEBRA)
    chosen = {"verbose": False} | settings(run, polishing, run.iteration_limit(max_iterations))
    set_attributes(solver.ext.OSQPSettings(), run.native, "OSQP")  # Its own errors name no option.
    solver.setup(form.P, form.q, form.A, form.l, form.u, **chosen)
    result = solver.solve(raise_error=False)
    ending, z, y = outcome(result.info, run), result.x, result.y
    if "infeasible" in ending.native_status:
        z = result.dual_inf_cert if ending.stop == "unbounded" else None
        y = result.prim_inf_cert if ending.stop == "infeasible" else None
    return run.recorded(convex_solution(ending, z, y, build_seconds, form.multipliers))


def settings(run: Run, polishing: bool | None = None, iterations: int = USUAL_ITERATIONS) -> dict[str, Any]:
    # With the default of 1e-4 for certificates, no tol could take back a false claim of infeasibility.
    certificates = dict.fromkeys(("eps_prim_inf", "eps_dual_inf"), min(run.tol, 1e-4))
    tuned = {"eps_abs": run.tol, "eps_rel": run.tol, "polishing": True, **certificates}
    always = {"max_iter": iterations} | ({} if polishing is None else {"polishing": polishing})
    return {"time_limit": min(run.remaining, 1e10)} | run.options(tuned, always)


def option_names() -> list[str]:
    return public_names(osqp.OSQP(algebra=_ALGEBRA).ext.OSQPSettings)


def outcome(info: Any, run: Run) -> Outcome:
    # At a limit OSQP guesses a status, and even a guess of infeasibility proves nothing.
    stop = _STOPS.get(info.status_val, "time-limit" if run.late else "gave-up")
    return Outcome(stop, info.status, info.iter, info.run_time)


def probe() -> Probe:
    def trial() -> None:
        P, one = sparse.csc_matrix([[1.0]]), np.ones(1)
        # Polishing prints, even when told not to.
        if solve(Form(P, one, P, -one, one), Run(1e-6, math.inf, 1), polishing=False).stop != "converged":
            raise CannotRun("OSQP fails on a trivial problem. Reinstall osqp.")

    return attempt(trial)
