"""The standard form as each outside solver takes it. A solver is imported only when it is asked for."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from formulations.backends._run import BoundedQP
from formulations.backends.memory import require_memory
from formulations.conic.cones import (
    Cone,
    Exponential,
    Power,
    SecondOrder,
    Semidefinite,
    clarabel_order,
    places,
)
from formulations.conic.problem import Conic
from formulations.errors import CannotRun
from formulations.solution import Array, Solution

BYTES_PER_PSD_ENTRY = 56
"""Clarabel holds and factors a dense square matrix with a row for each coordinate of a PSD cone."""


def method(solver: str) -> Callable[..., Solution]:
    """The named solver as a method for `Conic` problems."""
    build = {"clarabel": _clarabel, "scs": _scs, "piqp": _quadratic, "highs": _quadratic}[solver]
    return import_module(f"formulations.backends.{solver}").method(build)


def with_bounds(P: Any, q: Array, A: Any, l: Array, u: Array) -> BoundedQP:
    """A QP in which rows that hold one variable have become bounds. Its multipliers decode to the rows'."""
    used = A != 0
    rows = np.flatnonzero(used.sum(axis=1) == 1)
    single = sparse.csr_array(A[rows])
    single.eliminate_zeros()
    columns, a = single.indices, single.data
    lower, upper = np.where(a > 0, l[rows], u[rows]) / a, np.where(a > 0, u[rows], l[rows]) / a
    lb, ub = np.full(len(q), -np.inf), np.full(len(q), np.inf)
    np.maximum.at(lb, columns, lower)
    np.minimum.at(ub, columns, upper)
    clash = lb > ub  # Such rows stay rows, so that a ray can name them.
    lb[clash], ub[clash] = -np.inf, np.inf
    kept = np.ones(len(l), dtype=bool)
    kept[rows[~clash[columns]]] = False

    def decode_dual(y: Array) -> Array:
        dual, of_bounds = np.zeros(len(l)), y[kept.sum() :][columns]
        dual[kept] = y[: kept.sum()]
        binding = np.where(of_bounds > 0, upper == ub[columns], lower == lb[columns]) & ~clash[columns]
        shares = np.bincount(columns, binding, len(q))[columns]
        dual[rows[binding]] = (of_bounds / a)[binding] / shares[binding]
        return dual

    return BoundedQP(P, q, A[kept], l[kept], u[kept], lb, ub, decode_dual=decode_dual)


def _quadratic(problem: Conic) -> BoundedQP:
    if problem.cones:
        raise CannotRun("This solver takes only linear and quadratic programmes.")
    A = sparse.vstack([problem.A, sparse.eye_array(len(problem.q))], format="csr")
    return with_bounds(
        problem.P, problem.q, A, np.append(problem.l, problem.lb), np.append(problem.u, problem.ub)
    )


def _clarabel(problem: Conic) -> Any:
    import clarabel

    from formulations.backends.clarabel import Form

    def native(cone: Cone) -> list[Any]:
        match cone:
            case Semidefinite():
                return [clarabel.PSDTriangleConeT(cone.order)] * cone.count
            case Exponential():
                return [clarabel.ExponentialConeT()] * cone.count
            case Power(size=3):
                return [clarabel.PowerConeT(alpha) for alpha in cone.alpha[:, 0]]
            case Power():
                return [clarabel.GenPowerConeT(list(alpha), 1) for alpha in cone.alpha]
        return [clarabel.SecondOrderConeT(cone.size)] * cone.count

    entries = sum(cone.count * cone.size**2 for cone in problem.cones if isinstance(cone, Semidefinite))
    require_memory(BYTES_PER_PSD_ENTRY * entries, "Clarabel")
    rows = problem.rows
    P, A, b, decode_dual = _reordered(problem, clarabel_order(rows.cones, rows.linear))
    cones = [each for cone in rows.cones for each in native(cone)]
    return Form(P, problem.q, A, b, rows.equations, rows.inequalities, np.asarray, decode_dual, cones)


def _scs(problem: Conic) -> Any:
    from formulations.backends.scs import Form

    rows = problem.rows
    if not len(rows.b) or any(isinstance(cone, Power) and cone.size > 3 for cone in rows.cones):
        raise CannotRun("SCS needs a constraint, and takes power cones of three entries only.")
    kinds: list[type] = [SecondOrder, Semidefinite, Exponential, Power]
    ordered = sorted(places(rows.cones, rows.linear), key=lambda each: kinds.index(type(each[0])))
    order = np.concatenate([np.arange(rows.linear), *(np.arange(p.start, p.stop) for _, p in ordered)])
    cones = {
        "z": rows.equations,
        "l": rows.inequalities,
        "q": [c.size for c in rows.cones if isinstance(c, SecondOrder) for _ in range(c.count)],
        "s": [c.order for c in rows.cones if isinstance(c, Semidefinite) for _ in range(c.count)],
        "ep": sum(c.count for c in rows.cones if isinstance(c, Exponential)),
        "p": [float(alpha) for c in rows.cones if isinstance(c, Power) for alpha in c.alpha[:, 0]],
    }
    P, A, b, decode_dual = _reordered(problem, order)
    return Form(P, problem.q, A, b, cones, decode_dual=decode_dual)


def _reordered(problem: Conic, order: np.ndarray) -> tuple[Any, Any, Array, Callable[[Array], Array]]:
    """P's upper triangle, the single form with its rows in this order, and the way back for multipliers."""
    P, A = sparse.csc_matrix(sparse.triu(problem.P)), sparse.csc_matrix(problem.rows.A[order])
    return P, A, problem.rows.b[order], lambda y: problem.multipliers(y[np.argsort(order)])
