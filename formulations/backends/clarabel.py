"""Clarabel: its settings and statuses, and a direct call for quadratic programmes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from formulations.backends._run import Outcome, Run, solution
from formulations.solution import Array, Solution, Stop

_STOPS: dict[str, Stop] = {
    "Solved": "converged",
    "MaxTime": "time-limit",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "AlmostSolved": "gave-up",
    "MaxIterations": "gave-up",
    "InsufficientProgress": "gave-up",
    "NumericalError": "gave-up",
}


class Form(NamedTuple):
    """minimise ½zᵀPz + qᵀz subject to Gz ≤ h, whose first rows are equations. P holds its upper triangle."""

    P: sparse.csc_matrix
    q: Array
    G: sparse.csc_matrix
    h: Array
    equations: int
    decode: Callable[[Array], Array]


def method(build: Callable[[Any], Form]) -> Callable[..., Solution]:
    """The method that builds a problem's form and solves it."""

    def solve(problem: Any, *, tol: float = 1e-6, time_limit: float = math.inf, threads: int = 0) -> Solution:
        run = Run(tol, time_limit, threads)
        P, q, G, h, equations, decode = build(problem)
        cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(h) - equations)]
        build_seconds, native = run.elapsed, clarabel.DefaultSettings()
        for name, value in {**settings(run), "verbose": False}.items():
            setattr(native, name, value)
        result = clarabel.DefaultSolver(P, q, G, h, cones, native).solve()
        ending = outcome(result)
        x = None if ending.stop in ("infeasible", "failed") else decode(np.array(result.x))
        return solution(ending, x, build_seconds)

    return solve


def settings(run: Run) -> dict[str, float]:
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), run.tol)
    return {**tolerances, "time_limit": run.remaining, "max_threads": run.threads}


def outcome(result: Any) -> Outcome:
    status = str(result.status)
    return Outcome(_STOPS.get(status, "failed"), status, result.iterations, result.solve_time)
