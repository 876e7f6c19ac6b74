"""Clarabel: its settings and statuses, and a direct call."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from formulations.backends._run import Outcome, Run, convex_solution, public_names, set_attributes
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

BYTES_PER_PSD_ENTRY = 56
"""Clarabel holds and factors a dense square matrix with a row for each coordinate of a PSD cone."""


class Form(NamedTuple):
    """minimise ½zᵀPz + qᵀz subject to b − Az ∈ K. P holds only its upper triangle."""

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    b: Array
    cones: Sequence[Any]
    """The factors of K, as Clarabel's own objects."""
    multipliers: Callable[[Array], Array] = np.asarray
    """The problem's, from those of the rows."""


def solve(form: Form, run: Run, chordal: bool = True) -> Solution:
    build_seconds, native = run.elapsed, clarabel.DefaultSettings()
    options = settings(run, chordal_decomposition_enable=chordal)
    set_attributes(native, {"verbose": False, **options}, "Clarabel")
    result = clarabel.DefaultSolver(form.P, form.q, form.A, form.b, form.cones, native).solve()
    return run.recorded(convex_solution(outcome(result), result.x, result.z, build_seconds, form.multipliers))


def settings(run: Run, **always: Any) -> dict[str, Any]:
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), run.tol)
    return {"time_limit": run.remaining} | run.options(tolerances, {"max_threads": run.threads, **always})


def option_names() -> list[str]:
    return public_names(clarabel.DefaultSettings())


def outcome(result: Any) -> Outcome:
    status = str(result.status)
    return Outcome(_STOPS.get(status, "failed"), status, result.iterations, result.solve_time)
