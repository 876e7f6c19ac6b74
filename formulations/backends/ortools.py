"""OR-Tools' PDLP (Applegate et al., 2021): its settings and statuses, and a direct call."""

import os
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from ortools.pdlp import solve_log_pb2, solvers_pb2
from ortools.pdlp.python import pdlp
from scipy import sparse

from formulations.backends import Probe
from formulations.backends._run import Outcome, Run, attempt, convex_solution, no_optimum, refused
from formulations.errors import CannotRun
from formulations.solution import Array, Solution, Stop

_STOPS: dict[str, Stop] = {
    "OPTIMAL": "converged",
    "TIME_LIMIT": "time-limit",
    "PRIMAL_INFEASIBLE": "infeasible",
    "DUAL_INFEASIBLE": "unbounded",
    "PRIMAL_OR_DUAL_INFEASIBLE": "gave-up",
    "ITERATION_LIMIT": "gave-up",
    "NUMERICAL_ERROR": "gave-up",
}


class Form(NamedTuple):
    """minimise ½xᵀDiag(d)x + qᵀx + r subject to l ≤ Ax ≤ u and lb ≤ x ≤ ub.

    Its multipliers are those of the rows and then of the bounds, positive at an upper limit.
    """

    d: Array
    q: Array
    r: float
    A: sparse.csc_matrix
    l: Array
    u: Array
    lb: Array
    ub: Array


def solve(form: Form, run: Run, presolve: bool = False) -> Solution:
    programme = pdlp.QuadraticProgram()
    programme.objective_vector, programme.objective_offset = form.q, form.r
    programme.constraint_matrix = form.A
    programme.constraint_lower_bounds, programme.constraint_upper_bounds = form.l, form.u
    programme.variable_lower_bounds, programme.variable_upper_bounds = form.lb, form.ub
    if form.d.any():
        programme.set_objective_matrix_diagonal(form.d)
    build_seconds = run.elapsed
    result = pdlp.primal_dual_hybrid_gradient(programme, parameters(run, presolve))
    log = result.solve_log
    status = solve_log_pb2.TerminationReason.Name(log.termination_reason).removeprefix("TERMINATION_REASON_")
    if status == "INVALID_PROBLEM":
        raise CannotRun(f"OR-Tools' PDLP refuses the problem: {log.termination_string}")
    ending = Outcome(_STOPS.get(status, "failed"), status, log.iteration_count, log.solve_time_sec)
    if status == "PRIMAL_OR_DUAL_INFEASIBLE":
        return no_optimum(ending, build_seconds)
    if len(result.primal_solution) != len(form.q):
        return convex_solution(ending, None, None, build_seconds)
    # Its reduced costs are the whole gradient of the Lagrangian. A bound takes only the part that it can.
    w = -result.reduced_costs
    w[np.isinf(np.where(w > 0, form.ub, form.lb))] = 0
    return convex_solution(ending, result.primal_solution, np.append(-result.dual_solution, w), build_seconds)


def parameters(run: Run, presolve: bool) -> Any:
    """With these, its stopping test is the criterion of the paper. A name is a path through its messages."""
    tolerances = "termination_criteria.simple_optimality_criteria.eps_optimal"
    tuned = {
        f"{tolerances}_absolute": run.tol,
        f"{tolerances}_relative": run.tol,
        # By default, a reduced cost counts as a residual if the variable is far from its bound.
        "handle_some_primal_gradients_on_finite_bounds_as_residuals": False,
    }
    always = {
        "termination_criteria.optimality_norm": "OPTIMALITY_NORM_L2",
        "num_threads": run.threads or os.cpu_count() or 1,
        "presolve_options.use_glop": presolve,
    }
    chosen = solvers_pb2.PrimalDualHybridGradientParams()
    chosen.termination_criteria.time_sec_limit = run.remaining
    for path, value in run.options(tuned, always).items():
        *messages, name = path.split(".")
        try:
            setattr(reduce(getattr, messages, chosen), name, value)
        except (AttributeError, TypeError, ValueError):
            raise refused("OR-Tools' PDLP", path, value) from None
    return chosen


def option_names(message: Any = solvers_pb2.PrimalDualHybridGradientParams.DESCRIPTOR) -> list[str]:
    return [
        path
        for field in message.fields
        for path in (
            [f"{field.name}.{inner}" for inner in option_names(field.message_type)]
            if field.message_type
            else [field.name]
        )
    ]


def probe() -> Probe:
    def trial() -> None:
        one = np.ones(1)
        form = Form(0 * one, one, 0.0, sparse.csc_matrix([[1.0]]), one, 2 * one, 0 * one, 3 * one)
        if solve(form, Run(1e-6, 10.0, 1)).stop != "converged":
            raise CannotRun("OR-Tools' PDLP fails on a trivial problem. Reinstall ortools.")

    return attempt(trial)
