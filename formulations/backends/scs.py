"""SCS: its settings and statuses, and a direct call."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scs
from scipy import sparse

from formulations.backends._run import Outcome, Run, convex_solution, solution
from formulations.solution import Array, Solution, Stop

_STOPS: dict[int, Stop] = {1: "converged", -2: "infeasible", -1: "unbounded"}


class Form(NamedTuple):
    """minimise ½zᵀPz + qᵀz subject to b − Az ∈ K. P holds only its upper triangle."""

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    b: Array
    cones: dict[str, Any]
    """K, as SCS describes it."""
    decode: Callable[[Array], Array] = np.asarray
    decode_dual: Callable[[Array], Array] = np.asarray


def method(build: Callable[[Any], Form]) -> Callable[..., Solution]:
    """The method that builds a problem's form and solves it from cold."""

    def solve(problem: Any, *, tol: float = 1e-6, time_limit: float = math.inf) -> Solution:
        run = Run(tol, time_limit, 1)
        form = build(problem)
        build_seconds, data = run.elapsed, {"P": form.P, "c": form.q, "A": form.A, "b": form.b}
        try:
            solver = scs.SCS(data, form.cones, verbose=False, **settings(run))
        except ValueError as error:  # Its first factorisation has failed.
            return solution(Outcome("failed", str(error), None, 0.0), None, build_seconds)
        result = solver.solve(warm_start=False)
        return convex_solution(outcome(result["info"]), result["x"], result["y"], build_seconds, form)

    return solve


def settings(run: Run) -> dict[str, float]:
    limit = run.remaining if run.remaining < math.inf else 0.0
    return {"eps_abs": run.tol, "eps_rel": run.tol, "time_limit_secs": limit}


def outcome(info: dict[str, Any]) -> Outcome:
    stop = _STOPS.get(info["status_val"], "failed")
    # At a limit SCS guesses a status, and even a guess of infeasibility proves nothing.
    if "time_limit" in info["status"]:
        stop = "time-limit"
    elif "inaccurate" in info["status"]:
        stop = "gave-up"
    return Outcome(stop, info["status"], info["iter"], (info["setup_time"] + info["solve_time"]) / 1000)
