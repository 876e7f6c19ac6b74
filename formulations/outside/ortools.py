"""OR-Tools' PDLP (Applegate et al., 2021): a first-order method for LPs, and QPs with a diagonal P."""

import os
from functools import partial, reduce
from typing import Any

import numpy as np
from ortools.pdlp import solve_log_pb2, solvers_pb2
from ortools.pdlp.python import pdlp as engine
from scipy import sparse

from formulations.conic.problem import Conic
from formulations.core import validation
from formulations.core.clock import off_the_clock
from formulations.core.counts import MATVECS, rounded
from formulations.core.errors import CannotRun
from formulations.core.solution import Solution, Stop
from formulations.outside import Probe
from formulations.outside.common.admission import CROSSED_LIMITS, require_no_cones, try_on_a_trivial_problem
from formulations.outside.common.run import Outcome, Run, convex_solution, no_optimum, outside, refused

_STOPS: dict[str, Stop] = {
    "OPTIMAL": "converged",
    "TIME_LIMIT": "time-limit",
    "PRIMAL_INFEASIBLE": "infeasible",
    "DUAL_INFEASIBLE": "unbounded",
    "PRIMAL_OR_DUAL_INFEASIBLE": "gave-up",
    "ITERATION_LIMIT": "gave-up",
    "NUMERICAL_ERROR": "gave-up",
}


@outside("time_limit", "threads", presolve=False)
def pdlp(problem: Conic, run: Run, presolve: bool) -> Solution:
    presolve = validation.flag("presolve", presolve)
    require_no_cones(problem, "OR-Tools' PDLP")
    with off_the_clock():
        diagonal, A = problem.P.diagonal(), sparse.csc_matrix(problem.A)
    if np.count_nonzero(diagonal) < problem.P.nnz:
        raise CannotRun("OR-Tools' PDLP takes a quadratic objective only if P is diagonal. Try osqp or piqp.")
    if presolve and problem.P.nnz:
        raise CannotRun("OR-Tools presolves only linear programmes. Turn the option presolve off.")
    if problem.limits_cross:
        return CROSSED_LIMITS
    programme = engine.QuadraticProgram()
    programme.objective_vector, programme.objective_offset = problem.q, problem.r
    programme.constraint_matrix = A
    programme.constraint_lower_bounds, programme.constraint_upper_bounds = problem.l, problem.u
    programme.variable_lower_bounds, programme.variable_upper_bounds = problem.lb, problem.ub
    if diagonal.any():
        programme.set_objective_matrix_diagonal(diagonal)
    build_seconds = run.elapsed
    result = engine.primal_dual_hybrid_gradient(programme, parameters(run, presolve))
    log = result.solve_log
    status = solve_log_pb2.TerminationReason.Name(log.termination_reason).removeprefix("TERMINATION_REASON_")
    if status == "INVALID_PROBLEM":
        raise CannotRun(f"OR-Tools' PDLP refuses the problem: {log.termination_string}")
    # A pass is one product with each of A and Aᵀ, and with P.
    passes = log.solution_stats.cumulative_kkt_matrix_passes
    counts = {MATVECS: rounded(passes * (2 + (problem.P.nnz > 0)))}
    ending = Outcome(_STOPS.get(status, "failed"), status, log.iteration_count, log.solve_time_sec, counts)
    if status == "PRIMAL_OR_DUAL_INFEASIBLE":
        return no_optimum(ending, build_seconds)
    if len(result.primal_solution) != len(problem.q):
        return convex_solution(ending, None, None, build_seconds)
    # Its reduced costs are the whole gradient of the Lagrangian. A bound takes only the part that it can.
    w = -result.reduced_costs
    w[np.isinf(np.where(w > 0, problem.ub, problem.lb))] = 0
    dual = np.append(-result.dual_solution, w)
    return convex_solution(ending, result.primal_solution, dual, build_seconds)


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
    return try_on_a_trivial_problem(partial(pdlp, threads=1), "ortools")
