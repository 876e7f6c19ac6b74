"""SciPy's SLSQP and trust-constr on a smooth problem: minimise f(z) subject to l ≤ c(z) ≤ u and bounds.

`Solution.dual` holds one multiplier y_i for each row of c, in order, for the Lagrangian f − ⟨y, c⟩.
"""

import warnings
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import optimize, sparse

from formulations.core.counts import SCIPY_COUNTS
from formulations.core.errors import InputError
from formulations.core.matrices import dense
from formulations.core.solution import Array, Callback, Solution, Stop
from formulations.outside.common.run import Outcome, Run, solution

Solver = Literal["SLSQP", "trust-constr"]
_MAX_ITERATIONS = 100_000
_STALL_ITERATIONS = 50


class Form(NamedTuple):
    """A smooth problem with exact first derivatives. Matrices may be sparse."""

    objective: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    start: Array
    hessian: Callable[[Array], Any] | None = None
    """Only trust-constr uses second derivatives. It estimates by BFGS those that are missing."""
    constraints: Sequence[optimize.LinearConstraint | optimize.NonlinearConstraint] = ()
    bounds: optimize.Bounds | None = None
    decode: Callable[[Array], Array] = np.array
    """The map from the variables to the problem's point."""
    penalty: float = 1.0
    """trust-constr's first weight on violation. Its iterates may leave the bounds if this is small."""


class _Ending(NamedTuple):
    z: Array
    stop: Stop
    native_status: str
    y: Array | None = None
    result: Mapping[str, Any] | None = None
    """SciPy's, if it came to its own end."""


class _Halt(Exception):
    """Carries an `_Ending` out of a callback. Not every SciPy lets SLSQP's callback stop it otherwise."""


def solve(form: Form, run: Run, solver: Solver, callback: Callback | None = None) -> Solution:
    """The clock is read after each iteration."""
    build_seconds, iterations = run.elapsed, 0

    def visit(z: Array) -> None:
        nonlocal iterations
        iterations += 1
        if callback:
            callback(form.decode(z), iterations)
        if run.late:
            raise _Halt(_Ending(z, "time-limit", "Stopped at the time limit"))

    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.filterwarnings("error", "Unknown solver options", optimize.OptimizeWarning)
            z, stop, status, y, result = _SOLVERS[solver](form, run, visit)
    except optimize.OptimizeWarning as warning:
        raise InputError(f"{solver} refuses: {warning}.") from None
    except _Halt as halt:
        z, stop, status, y, result = halt.args[0]
    counts = {name: result[name] for name in SCIPY_COUNTS if result and name in result}
    outcome = Outcome(stop, status, iterations, run.elapsed - build_seconds, counts)
    return replace(solution(outcome, form.decode(z), build_seconds), dual=y)


def _slsqp(form: Form, run: Run, visit: Callable[[Array], None]) -> _Ending:
    """SLSQP takes c(z) = 0 and c(z) ≥ 0. Rows are sorted here, so that its multipliers can be put back."""
    parts = [_rows(constraint, form.start) for constraint in form.constraints]
    lower, upper = (np.concatenate([[], *(part[k] for part in parts)]) for k in (2, 3))
    identity, equal = sparse.eye_array(len(lower), format="csr"), lower == upper
    low, high = ~equal & np.isfinite(lower), ~equal & np.isfinite(upper)
    equalities, inequalities = identity[equal], sparse.vstack([identity[low], -identity[high]])

    def block(kind: str, pick: Any, offset: Array) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda z: pick @ np.hstack([part[0](z) for part in parts]) - offset,
            "jac": lambda z: pick @ np.vstack([part[1](z) for part in parts]),
        }

    recent: deque[Array] = deque(maxlen=_STALL_ITERATIONS)

    def watch(z: Array) -> None:
        """Below the accuracy that it can reach, SLSQP repeats one point until its iteration limit."""
        visit(z)
        recent.append(z.copy())
        if len(recent) == recent.maxlen and np.ptp(recent, axis=0).max() <= 1e-9 * np.abs(z).max():
            raise _Halt(_Ending(z, "gave-up", "The iterates have stopped moving"))

    blocks = ("eq", equalities, lower[equal]), ("ineq", inequalities, np.r_[lower[low], -upper[high]])
    result = optimize.minimize(
        form.objective,
        form.start,
        method="SLSQP",
        jac=form.gradient,
        bounds=form.bounds,
        constraints=[block(*each) for each in blocks if each[2].size],
        callback=watch,
        options=run.options({"ftol": run.tol}, {"maxiter": _MAX_ITERATIONS}),
    )
    y = result.get("multipliers")  # SciPy gives them from 1.16 on.
    y = None if y is None else sparse.vstack([equalities, inequalities]).T @ y
    # Even "constraints incompatible" speaks only of one linearisation, and proves no infeasibility.
    return _Ending(result.x, "converged" if result.success else "gave-up", result.message, y, result)


def _rows(constraint: Any, start: Array) -> tuple[Any, ...]:
    """A constraint's function, dense Jacobian, lower ends and upper ends."""
    if isinstance(constraint, optimize.LinearConstraint):
        A = dense(constraint.A)
        return (lambda z: constraint.A @ z), (lambda z: A), constraint.lb, constraint.ub
    _, lower, upper = np.broadcast_arrays(np.ravel(constraint.fun(start)), constraint.lb, constraint.ub)
    return constraint.fun, (lambda z: dense(constraint.jac(z))), lower, upper


def _trust_constr(form: Form, run: Run, visit: Callable[[Array], None]) -> _Ending:
    """SciPy's own `gtol` test ignores the barrier parameter, and so stops far inside the bounds.

    It is replaced by one that also asks for a barrier parameter below `tol`.
    """
    tol = run.tol

    def ending(state: Any, stop: Stop, status: str) -> _Ending:
        return _Ending(state.x, stop, status, -np.concatenate([[], *state.v[: len(form.constraints)]]), state)

    def watch(z: Array, state: Any) -> None:
        visit(z)
        worst = max(state.optimality, state.constr_violation, state.get("barrier_parameter", 0))
        if worst < tol and not run.at_defaults:
            raise _Halt(ending(state, "converged", "Optimality, violation and barrier are below tol"))

    # SciPy wants all Jacobians sparse or all dense.
    jacobians = [c.A if hasattr(c, "A") else c.jac(form.start) for c in form.constraints]
    result = optimize.minimize(
        form.objective,
        form.start,
        method="trust-constr",
        jac=form.gradient,
        hess=form.hessian,
        bounds=form.bounds,
        constraints=form.constraints,
        callback=watch,
        options=run.options(
            {"gtol": 0, "xtol": min(tol, 1e-8), "barrier_tol": tol},
            {
                "initial_constr_penalty": form.penalty,
                "maxiter": _MAX_ITERATIONS,
                "sparse_jacobian": any(map(sparse.issparse, jacobians)) if jacobians else None,
            },
        ),
    )
    if result.status == 0:
        return ending(result, "gave-up", result.message)
    stop: Stop = "converged" if result.constr_violation < tol else "gave-up"
    return ending(result, stop, result.message if result.status == 1 else "The trust region is below xtol")


_SOLVERS = {"SLSQP": _slsqp, "trust-constr": _trust_constr}
