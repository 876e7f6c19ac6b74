"""Clarabel: its settings and statuses, and a direct call."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from formulations.backends._run import Outcome, Run, convex_solution
from formulations.solution import Array, Solution, Stop

_STOPS: dict[str, Stop] = {
    "Solved": "converged",
    "MaxTime": "time-limit",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
    "AlmostSolved": "gave-up",
    "MaxIterations": "gave-up",
    "InsufficientProgress": "gave-up",
    "NumericalError": "gave-up",
}


class Form(NamedTuple):
    """minimise ½zᵀPz + qᵀz subject to h − Gz ∈ K. P holds only its upper triangle.

    The rows are the equations, then the inequalities, and then those of `cones`, which are Clarabel's own.
    """

    P: sparse.csc_matrix
    q: Array
    G: sparse.csc_matrix
    h: Array
    equations: int
    inequalities: int
    decode: Callable[[Array], Array]
    decode_dual: Callable[[Array], Array] = np.asarray
    cones: Sequence[Any] = ()


def method(build: Callable[[Any], Form]) -> Callable[..., Solution]:
    """The method that builds a problem's form and solves it."""

    def solve(problem: Any, *, tol: float = 1e-6, time_limit: float = math.inf, threads: int = 0) -> Solution:
        run = Run(tol, time_limit, threads)
        form = build(problem)
        linear = [clarabel.ZeroConeT(form.equations), clarabel.NonnegativeConeT(form.inequalities)]
        build_seconds, native = run.elapsed, clarabel.DefaultSettings()
        for name, value in {**settings(run), "verbose": False}.items():
            setattr(native, name, value)
        result = clarabel.DefaultSolver(
            form.P, form.q, form.G, form.h, [*linear, *form.cones], native
        ).solve()
        return convex_solution(outcome(result), result.x, result.z, build_seconds, form)

    return solve


def settings(run: Run) -> dict[str, float]:
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), run.tol)
    return {**tolerances, "time_limit": run.remaining, "max_threads": run.threads}


def outcome(result: Any) -> Outcome:
    status = str(result.status)
    return Outcome(_STOPS.get(status, "failed"), status, result.iterations, result.solve_time)
