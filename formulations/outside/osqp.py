"""OSQP (Stellato et al., 2020): operator splitting for LPs and QPs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import osqp

from formulations.conic.problem import Conic
from formulations.core import validation
from formulations.core.clock import off_the_clock
from formulations.core.solution import Solution, Stop
from formulations.outside import Probe
from formulations.outside.common.admission import CROSSED_LIMITS, require_no_cones, try_on_a_trivial_problem
from formulations.outside.common.arrays import ChosenRows, upper_triangle
from formulations.outside.common.run import (
    USUAL_ITERATIONS,
    Outcome,
    Run,
    convex_solution,
    outside,
    public_names,
    set_attributes,
)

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


@outside("time_limit", polishing=None, max_iterations=None)
def solve(problem: Conic, run: Run, polishing: bool | None, max_iterations: int | None) -> Solution:
    """Without `polishing`, it polishes unless it runs at its own defaults."""
    polishing = None if polishing is None else validation.flag("polishing", polishing)
    require_no_cones(problem, "OSQP")
    if problem.limits_cross:
        return CROSSED_LIMITS
    with off_the_clock():
        data, rows = build(problem)
    build_seconds, solver = run.elapsed, osqp.OSQP(algebra=_ALGEBRA)
    chosen = {"verbose": False} | settings(run, polishing, run.iteration_limit(max_iterations))
    set_attributes(solver.ext.OSQPSettings(), run.native, "OSQP")  # Its own errors name no option.
    solver.setup(*data, **chosen)
    result = solver.solve(raise_error=False)
    ending, x, y = outcome(result.info, run), result.x, result.y
    if "infeasible" in ending.native_status:
        x = result.dual_inf_cert if ending.stop == "unbounded" else None
        y = result.prim_inf_cert if ending.stop == "infeasible" else None
    return convex_solution(ending, x, y, build_seconds, rows.multipliers)


def build(problem: Conic) -> tuple[tuple[Any, ...], ChosenRows]:
    """P, q, A, l and u, and which rows A holds. OSQP has no bounds, so a variable with one gets a row."""
    l, u = np.append(problem.l, problem.lb), np.append(problem.u, problem.ub)
    limited = np.flatnonzero(np.isfinite(l) | np.isfinite(u))
    rows = ChosenRows(problem, limited)
    return (upper_triangle(problem.P), problem.q, rows.matrix(), l[limited], u[limited]), rows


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
    return Outcome(stop, info.status, info.iter, info.run_time, {"penalty_updates": info.rho_updates})


def probe() -> Probe:
    return try_on_a_trivial_problem(partial(solve, polishing=False), "osqp")  # Polishing always prints.


def through_cvxpy(run: Run, data: Any, call: Callable[..., Any]) -> tuple[Any, Outcome]:
    raw = call(**settings(run))
    return raw, outcome(raw.info, run)
