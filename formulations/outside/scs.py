"""SCS (O'Donoghue et al., 2016): operator splitting for every cone."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scs
from scipy import sparse

from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite, places
from formulations.conic.problem import Conic
from formulations.core.clock import off_the_clock
from formulations.core.errors import CannotRun, InputError
from formulations.core.solution import Solution, Stop
from formulations.outside.common.admission import require_cones
from formulations.outside.common.arrays import ChosenRows, upper_triangle
from formulations.outside.common.run import USUAL_ITERATIONS, Outcome, Run, convex_solution, outside, solution

_STOPS: dict[int, Stop] = {1: "converged", -2: "infeasible", -1: "unbounded"}
_KINDS: list[type[Cone]] = [SecondOrder, Semidefinite, Exponential, Power]
"""In the order that SCS wants them."""
_MOST_FOR_QDLDL = 500_000
"""In nonzeros. On smaller models QDLDL is about twice as fast as MKL, which SCS picks where it has it."""


@outside("time_limit", max_iterations=None)
def solve(problem: Conic, run: Run, max_iterations: int | None) -> Solution:
    with off_the_clock():
        data, cones, rows = build(problem)
    build_seconds, nonzeros = run.elapsed, sum(data[name].nnz for name in "AP" if name in data)
    options = settings(run, nonzeros, bool(cones.get("s")), max_iters=run.iteration_limit(max_iterations))
    try:
        solver = scs.SCS(data, cones, **{"verbose": False} | options)
    except (TypeError, ValueError) as error:
        if isinstance(error, TypeError) or any(name in str(error) for name in run.native):
            raise InputError(f"SCS refuses to start with {', '.join(run.native)}: {error}") from None
        # Its first factorisation has failed.
        return solution(Outcome("failed", str(error), None, 0.0), None, build_seconds)
    result = solver.solve(warm_start=False)
    ending, y = outcome(result["info"]), result["y"][: len(rows.numbers)]
    return convex_solution(ending, result["x"], y, build_seconds, rows.multipliers)


solve_briefly = partial(solve, max_iterations=USUAL_ITERATIONS)
"""For the search for a reference, which must have time left for other attempts."""


def build(problem: Conic) -> tuple[dict[str, Any], dict[str, Any], ChosenRows]:
    """The data and K of: minimise ½xᵀPx + cᵀx subject to b − Ax ∈ K. Also which rows A holds."""
    require_cones(problem, "SCS", *_KINDS)
    cones = problem.cones
    if any(isinstance(cone, Power) and cone.size > 3 for cone in cones):
        raise CannotRun("SCS takes power cones of three entries only. Try clarabel.")
    ordered = sorted(places(cones, 0), key=lambda each: _KINDS.index(type(each[0])))
    order = np.concatenate([np.arange(0), *(np.arange(rows.start, rows.stop) for _, rows in ordered)])
    numbers, signs, b, equations, inequalities = problem.single_rows(order)
    rows = ChosenRows(problem, numbers, signs)
    objective = {"c": problem.q} | ({"P": upper_triangle(problem.P)} if problem.P.nnz else {})
    if not len(b):  # SCS needs a row, so it gets 0 ≤ 1.
        return objective | {"A": sparse.csc_matrix((1, len(problem.q))), "b": np.ones(1)}, {"l": 1}, rows
    sizes = {
        "z": equations,
        "l": inequalities,
        "q": [c.size for c in cones if isinstance(c, SecondOrder) for _ in range(c.count)],
        "s": [c.order for c in cones if isinstance(c, Semidefinite) for _ in range(c.count)],
        "ep": sum(c.count for c in cones if isinstance(c, Exponential)),
        "p": [float(alpha) for c in cones if isinstance(c, Power) for alpha in c.alpha[:, 0]],
    }
    return objective | {"A": rows.matrix(), "b": b}, sizes, rows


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
    seconds = (info["setup_time"] + info["solve_time"]) / 1000
    return Outcome(stop, info["status"], info["iter"], seconds, {"penalty_updates": info["scale_updates"]})


def through_cvxpy(run: Run, data: Any, call: Callable[..., Any]) -> tuple[Any, Outcome]:
    if not len(data["b"]):  # SCS needs a row, so it gets 0 ≤ 1.
        data["A"], data["b"], data["dims"].nonneg = sparse.csc_array((1, len(data["c"]))), np.ones(1), 1
    nonzeros = sum(data[name].nnz for name in "AP" if data.get(name) is not None)
    raw = call(**settings(run, nonzeros, bool(data["dims"].psd)))
    return raw, outcome(raw["info"])
