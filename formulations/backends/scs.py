"""SCS: its settings and statuses, and a direct call."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scs
from scipy import sparse

from formulations.backends._run import Outcome, Run, convex_solution, solution
from formulations.errors import InputError
from formulations.solution import Array, Solution, Stop

_STOPS: dict[int, Stop] = {1: "converged", -2: "infeasible", -1: "unbounded"}
_MOST_FOR_QDLDL = 500_000
"""In nonzeros. On smaller models QDLDL is about twice as fast as MKL, which SCS picks where it has it."""


class Form(NamedTuple):
    """minimise ½zᵀPz + qᵀz subject to b − Az ∈ K. P holds only its upper triangle."""

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    b: Array
    cones: dict[str, Any]
    """K, as SCS describes it."""
    multipliers: Callable[[Array], Array] = np.asarray
    """The problem's, from those of the rows."""


def solve(form: Form, run: Run, max_iterations: int | None = None) -> Solution:
    """From cold."""
    data, cones = {"P": form.P if form.P.nnz else None, "c": form.q, "A": form.A, "b": form.b}, form.cones
    if not len(form.b):  # SCS needs a row, so it gets 0 ≤ 1.
        data, cones = data | {"A": sparse.csc_matrix((1, len(form.q))), "b": np.ones(1)}, {"l": 1}
    build_seconds, limit = run.elapsed, run.iteration_limit(max_iterations)
    options = settings(run, form.A.nnz + form.P.nnz, bool(cones.get("s")), max_iters=limit)
    try:
        solver = scs.SCS(data, cones, **{"verbose": False} | options)
    except (TypeError, ValueError) as error:
        if isinstance(error, TypeError) or any(name in str(error) for name in run.native):
            raise InputError(f"SCS refuses to start with {', '.join(run.native)}: {error}") from None
        # Its first factorisation has failed.
        return run.recorded(solution(Outcome("failed", str(error), None, 0.0), None, build_seconds))
    result = solver.solve(warm_start=False)
    ending, y = outcome(result["info"]), result["y"][: len(form.b)]
    return run.recorded(convex_solution(ending, result["x"], y, build_seconds, form.multipliers))


def settings(run: Run, nonzeros: int, semidefinite: bool, **always: Any) -> dict[str, Any]:
    tuned: dict[str, Any] = {"eps_abs": run.tol, "eps_rel": run.tol}
    # The build with MKL also finds eigenvalues faster. Before SCS 3.3, QDLDL is the default.
    if nonzeros <= _MOST_FOR_QDLDL and not semidefinite and hasattr(scs, "LinearSolver"):
        tuned["linear_solver"] = "qdldl"
    return {"time_limit_secs": run.remaining if run.remaining < math.inf else 0.0} | run.options(
        tuned, always
    )


def option_names() -> frozenset[str] | None:
    return scs.SOLVE_SETTINGS | scs.SETUP_SETTINGS if hasattr(scs, "SETUP_SETTINGS") else None


def outcome(info: dict[str, Any]) -> Outcome:
    stop = _STOPS.get(info["status_val"], "failed")
    # At a limit SCS guesses a status, and even a guess of infeasibility proves nothing.
    if "time_limit" in info["status"]:
        stop = "time-limit"
    elif "inaccurate" in info["status"]:
        stop = "gave-up"
    return Outcome(stop, info["status"], info["iter"], (info["setup_time"] + info["solve_time"]) / 1000)
