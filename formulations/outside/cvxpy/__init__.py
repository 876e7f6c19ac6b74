"""cvxpy on MOSEK, Gurobi, COPT, Clarabel, SCS, OSQP or HiGHS.

`Problem.solve` hides the solver's own status, and drops points that it distrusts. So the three steps
that it stands for (compile, solve, invert) are taken here one by one.

For the second, a solver's module has `through_cvxpy(run, data, call)`, where `call` solves the compiled data
with the options that it is given. It returns the raw result, or None if that holds no point, and the outcome.
"""

import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import cvxpy as cp
import numpy as np
from cvxpy.reductions.cone2cone.affine2direct import FREE, NONNEG
from cvxpy.reductions.solution import Solution as CvxpySolution
from scipy import sparse

from formulations.core.errors import CannotRun
from formulations.core.matrices import dense
from formulations.core.solution import Array, Solution
from formulations.outside import Probe
from formulations.outside.catalogue import DISTRIBUTIONS, MODULES
from formulations.outside.common.run import Run, attempt, solution
from formulations.outside.common.steps import Decoder, OutsideMethod, Written

Solver = Literal["MOSEK", "GUROBI", "CLARABEL", "SCS", "OSQP", "HIGHS", "COPT"]


class Form(NamedTuple):
    """A cvxpy problem, and the variable that holds the problem's point. Several are flattened and joined."""

    model: cp.Problem
    x: cp.Variable | list[cp.Variable]
    decoder: Decoder = Decoder()

    def values(self, by_id: Mapping[int, Any]) -> Any:
        if isinstance(self.x, list):
            return np.concatenate([dense(by_id[each.id]).ravel() for each in self.x])
        return dense(by_id[self.x.id]).reshape(self.x.shape)


def method(build: Callable[[Any], Form], solver: Solver, **steps: Any) -> OutsideMethod:
    return OutsideMethod(
        build, partial(_solve, solver), partial(_write, solver), lambda _: _require(solver), **steps
    )


def _solve(solver: Solver, form: Form, run: Run) -> Solution:
    """Compile the model for the solver, and solve it from cold."""
    with warnings.catch_warnings(action="ignore"), ExitStack() as models:
        data, chain, inverse = _compile(form.model, solver)
        build_seconds = run.elapsed

        def call(**options: Any) -> Any:
            raw = chain.solve_via_data(form.model, data, warm_start=False, solver_opts=options)
            # A model that is left open would keep its licence from being released.
            if solver in ("GUROBI", "COPT"):
                models.enter_context(raw["model"])
            return raw

        raw, outcome = _module(solver).through_cvxpy(run, data, call)
        answer = None if raw is None else chain.invert(raw, inverse)
    if answer is None or answer.status not in cp.settings.SOLUTION_PRESENT:
        return solution(outcome, None, build_seconds)
    return solution(outcome, np.array(form.values(answer.primal_vars), dtype=np.float64), build_seconds)


def _write(solver: Solver, form: Form, stem: Path, gurobi_format: str) -> Written:
    """The model that cvxpy would hand to MOSEK or Gurobi, with the objective's constant put back."""
    with warnings.catch_warnings(action="ignore"):
        data, chain, inverse = compiled = _compile(form.model, solver)
    # cvxpy keeps its variables' places only inside its way back, so their numbers are sent down it.
    for variable in form.model.variables():
        variable.project = np.asarray  # It would clip them to the variable's bounds.
    numbers = 1.0 + np.arange(data[cp.settings.PARAM_PROB].x.size)
    places = form.values(model_values(compiled, numbers)).round().astype(int) - 1

    own = _module(solver)
    if solver == "MOSEK":
        # cvxpy's public route would go on to call the optimiser.
        with warnings.catch_warnings(action="ignore"):
            task = chain.solver._build_dualized_task(import_module("mosek").Task(), data)
        task.putcfix(float(inverse[-1][cp.settings.OBJ_OFFSET]))
        return replace(own.write(own.Form(task), stem, gurobi_format), places=places)

    # cvxpy builds Gurobi's model only on its way to solving it, so the solver is given no time.
    options = {"env": own.environment(), "TimeLimit": 0}
    built = chain.solve_via_data(form.model, data, solver_opts=options)["model"]
    built.ObjCon = float(inverse[-1][cp.settings.OFFSET])
    x = import_module("gurobipy").MVar.fromlist(built.getVars())
    return replace(own.write(own.Form(built, x), stem, gurobi_format), places=places)


def model_values(compiled: tuple[Any, Any, Any], z: Array) -> dict[int, Any]:
    """The values of a model's variables by their ids, from the variables z of its compiled form."""
    data, chain, inverse = compiled
    # The multipliers are None: before cvxpy 1.9, an empty table is searched for those of every constraint.
    answer = CvxpySolution(cp.OPTIMAL, 0.0, {data[cp.settings.PARAM_PROB].x.id: z}, None, {})
    for reduction, kept in reversed(list(zip(chain.reductions, inverse, strict=True))[:-1]):
        answer = reduction.invert(answer, kept)
    return answer.primal_vars


@cache
def start(distribution: str) -> None:
    """Solve a trivial problem with the distribution's solver, if it has one: cvxpy imports much only then."""

    def build(target: float) -> Form:
        x = cp.Variable(2)
        squares = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >= 0])
        if distribution != "mosek":
            return Form(squares, x)
        _compile(squares, "MOSEK")  # Its licence may be for linear programmes only.
        return Form(cp.Problem(cp.Minimize(cp.sum(x)), [x >= target]), x)

    solver: Any = MODULES.get(distribution, "").upper()
    if solver in get_args(Solver) and method(build, solver)(1.0, threads=1).stop != "converged":
        raise CannotRun(f"{solver} fails on a trivial problem. Reinstall {distribution}.")


def probe() -> Probe:
    """Tries the two open solvers. The commercial ones have probes of their own."""
    return attempt(lambda: list(map(start, ("clarabel", "scs"))))


def _require(solver: Solver) -> None:
    if solver not in cp.reductions.solvers.defines.INSTALLED_SOLVERS:
        raise CannotRun(f"cvxpy cannot import {solver}. Run: pip install {DISTRIBUTIONS[solver.lower()]}")
    if solver == "MOSEK":
        _module(solver).require()
    elif solver in ("GUROBI", "COPT"):
        _module(solver).environment()


def _module(solver: Solver) -> Any:
    """Each solver is imported late, so that the others run without it."""
    return import_module(f"formulations.outside.{solver.lower()}")


def _compile(model: cp.Problem, solver: Solver) -> tuple[Any, Any, Any]:
    try:
        data, chain, inverse = model.get_problem_data(solver, solver_opts={})
    except cp.SolverError:
        advice = "Use a conic solver that has every cone, such as Clarabel or SCS."
        raise CannotRun(f"{solver} does not take a problem of this kind. {advice}") from None
    # The other solvers take infinite limits as they are.
    if solver == "MOSEK" and data.get("dualized"):
        A, b = _finite_rows(data["A"].T, -data["c"], data["K_dir"][FREE] + data["K_dir"][NONNEG])
        data["A"], data["c"] = A.T, -b
    elif solver in ("SCS", "COPT") and "c" in data:
        dims = data[cp.settings.DIMS]
        data["A"], data["b"] = _finite_rows(data["A"], data["b"], dims.zero + dims.nonneg)
    return data, chain, inverse


def _finite_rows(A: Any, b: Array, linear: int) -> tuple[Any, Array]:
    """A linear row aᵀx ≤ ±∞ becomes 0 ≤ ±1, which says the same. It stays, as cvxpy counts the rows."""
    infinite = np.isinf(b) & (np.arange(len(b)) < linear)
    if not infinite.any():
        return A, b
    return type(A)(sparse.diags_array(1.0 - infinite) @ A), np.where(infinite, np.sign(b), b)
