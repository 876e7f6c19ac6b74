"""The usual ways to write a programme, which a user's method can ask for in place of `Conic`.

Each has the same variables, and gives the way from its multipliers back to the problem's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from formulations.conic.cones import Cone
from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun
from formulations.core.family import Form
from formulations.core.solution import Array


@dataclass(frozen=True, eq=False)
class _Objective:
    P: sparse.csr_array
    q: Array
    r: float


@dataclass(frozen=True, eq=False)
class Split(_Objective):
    """Ax = b, Gx ≤ h and lb ≤ x ≤ ub."""

    A: sparse.csr_array
    b: Array
    G: sparse.csr_array
    h: Array
    lb: Array
    ub: Array


@dataclass(frozen=True, eq=False)
class Ranges(_Objective):
    """l ≤ Ax ≤ u."""

    A: sparse.csr_array
    l: Array
    u: Array


@dataclass(frozen=True, eq=False)
class Single(_Objective):
    """Ax + s = b, with s zero in `equations` rows, nonnegative in `inequalities` more, then in `cones`."""

    A: sparse.csr_array
    b: Array
    equations: int
    inequalities: int
    cones: Sequence[Cone]


def inequalities(problem: Conic) -> Form:
    """The bounds become rows, so `lb` and `ub` are infinite."""
    _require_no_cones(problem)
    free = np.full(len(problem.q), np.inf)
    return Form(_split(problem, problem, -free, free), len(problem.rows.b), problem.multipliers)


def bounds(problem: Conic) -> Form:
    """The multipliers end with one for each variable, which is positive at its upper bound."""
    _require_no_cones(problem)
    without = Conic.of(problem.q, A=problem.A, l=problem.l, u=problem.u)
    count, m = len(without.rows.b), len(problem.l)

    def multipliers(dual: Array) -> Array:
        return np.append(without.multipliers(dual[:count])[:m], dual[count:])

    return Form(_split(problem, without, problem.lb, problem.ub), count + len(problem.q), multipliers)


def ranges(problem: Conic) -> Form:
    """Each variable that has a bound gets a row."""
    _require_no_cones(problem)
    m, n = problem.A.shape
    bounded = np.flatnonzero(np.isfinite(problem.lb) | np.isfinite(problem.ub))
    A = sparse.vstack([problem.A, sparse.eye_array(n, format="csr")[bounded]], format="csr")
    l, u = np.append(problem.l, problem.lb[bounded]), np.append(problem.u, problem.ub[bounded])

    def multipliers(dual: Array) -> Array:
        return np.append(dual[:m], np.bincount(bounded, dual[m:], n))

    return Form(Ranges(problem.P, problem.q, problem.r, A, l, u), len(l), multipliers)


def single(problem: Conic) -> Form:
    rows = problem.rows
    data = Single(
        problem.P, problem.q, problem.r, rows.A, rows.b, rows.equations, rows.inequalities, rows.cones
    )
    return Form(data, len(rows.b), problem.multipliers)


def conic(problem: Conic) -> Form:
    """With a second-order cone in place of each quadratic constraint."""
    form = replace(problem.with_cones)
    return Form(form, len(form.l) + len(form.h) + len(form.q), lambda dual: dual)


FORMS: dict[str, Callable[[Conic], Form]] = {
    each.__name__: each for each in (inequalities, bounds, ranges, single, conic)
}


def _split(objective: Conic, constraints: Conic, lb: Array, ub: Array) -> Split:
    A, b, k = constraints.rows.A, constraints.rows.b, constraints.rows.equations
    return Split(objective.P, objective.q, objective.r, A[:k], b[:k], A[k:], b[k:], lb, ub)


def _require_no_cones(problem: Conic) -> None:
    if problem.kind == "conic":
        raise CannotRun(
            'Its form has only linear constraints, but this problem has others. Use "single" or "conic".'
        )
