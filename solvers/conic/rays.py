"""Turns a method's rough evidence that there is no solution into a ray, and halts only if that holds.

A ray holds if what must vanish along it does so to rounding, in each row or column by itself, and if what
must be negative is so by far more. The thresholds are chosen values, not fitted ones.

A rough ray has its entries in the units `scales`. To `correct` it takes factorisations.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations.conic.cones import places
from formulations.conic.problem import Conic
from formulations.core.matrices import largest_terms
from formulations.core.solution import Array
from formulations.core.thresholds import EPSILON

from .. import tally
from ..driver import Halt
from .projections import project

_IMBALANCE = 1e-13
"""What must vanish may be this share of its own terms."""
_MARGIN = 1e6
"""What must be negative must be so by this multiple of the share that was reached."""
_NOISE = 1e-11
"""Files hold limits such as 1e-16 where 0 is meant. A contradiction below this share of the data is none."""
_GRAZING = 1e-5
"""A ray that is tilted by δ off a curved cone misses it by only δ². So with cones, what must be negative must
also be so by this share of the largest term that any entry could give."""
_FEASIBLE = 1e-9
"""The relative violation allowed to the point from which an unbounded ray starts."""
_ROUNDING = 1e-14
"""It may also miss a row by this share of the row's terms."""
_NEGLIGIBLE = (1e-12, 1e-8, 1e-4)
"""Shares of a rough ray's largest entry below which entries are tried as zeros."""
_ROUNDS = 6


def halt_if_crossed(problem: Conic) -> None:
    """No ray comes with this, since a row has one multiplier and the proof needs one for each limit."""
    for name, lower, upper in (("Row", problem.l, problem.u), ("Variable", problem.lb, problem.ub)):
        for i in np.flatnonzero(lower > upper):
            raise Halt("infeasible", f"{name} {i} has a lower limit above its upper one.")


def halt_if_infeasible(
    problem: Conic, multipliers: Array, scales: Array | float = 1.0, *, correct: bool = True
) -> None:
    """From rough (y, z), seek a ray of Farkas: Aᵀy + Gᵀz + w = 0, while `support` is negative."""
    m, transposed = len(problem.l), sparse.vstack([problem.A, problem.G]).T.tocsr()

    def allowed(v: Array) -> Array:
        return np.append(signed(v[:m], problem.l, problem.u), v[m:] + project(problem.cones, -v[m:]))

    def miss(Mv: Array, terms: Array) -> tuple[Array, Array]:
        return Mv + signed(-Mv, problem.lb, problem.ub), terms

    def value(v: Array) -> Array:
        tally.matvecs()
        return support(problem, np.append(v, signed(-(transposed @ v), problem.lb, problem.ub)))

    for v in _rays(transposed, _thinned(multipliers, scales), allowed, miss, value, correct):
        grazing = _GRAZING * np.abs(problem.h).max(initial=0) * np.abs(v[m:]).max(initial=0)
        if -value(v).sum() > max(_NOISE * _unit(problem) * np.abs(v).max(), grazing):
            ray = np.append(v, signed(-(transposed @ v), problem.lb, problem.ub))
            raise Halt("infeasible", "A combination of the constraints is a contradiction.", ray)


def descent_ray(
    problem: Conic, direction: Array, scales: Array | float = 1.0, *, correct: bool = True
) -> Array | None:
    """From a rough d, seek one that no constraint ends, with Pd = 0 and qᵀd < 0."""
    m, k = len(problem.l), len(problem.l) + len(problem.h)

    def miss(Mv: Array, terms: Array) -> tuple[Array, Array]:
        rows = Mv[:m] - receding(Mv[:m], problem.l, problem.u)
        cones = Mv[m:k] + project(problem.cones, -Mv[m:k])
        return np.concatenate([rows, cones, Mv[k:]]), _with_cone_rounding(problem, terms)

    M = sparse.vstack([problem.A, problem.G, problem.P], format="csr")
    allowed = partial(receding, lower=problem.lb, upper=problem.ub)
    for d in _rays(M, _thinned(direction, scales), allowed, miss, lambda v: problem.q * v, correct):
        if not problem.cones or -problem.q @ d > _GRAZING * np.abs(problem.q).max() * np.abs(d).max():
            return d
    return None


def unbounded(ray: Array) -> Halt:
    """The claim is true only if there is also a point that `is_feasible`, which the caller must see to."""
    return Halt("unbounded", "The objective improves without limit along a feasible ray.", ray)


def is_feasible(problem: Conic, x: Array) -> bool:
    """Row by row, for an x within its bounds. The data give the scale, and a huge x only its rounding."""
    tally.matvecs(2)
    Ax, s = problem.A @ x, problem.h - problem.G @ x
    nearest = np.clip(Ax, problem.l, problem.u)
    excess = np.append(Ax - nearest, s - project(problem.cones, s))
    magnitudes = abs(problem.A)
    row_sizes = np.minimum(largest_terms(magnitudes, np.ones(len(x))), 1)
    floors = _unit(problem) * np.append(row_sizes, np.ones(len(s)))
    limits = np.maximum(np.abs(np.append(nearest, problem.h)), floors)
    rounding = _ROUNDING * np.append(magnitudes @ np.abs(x), np.zeros(len(s)))
    return bool((np.abs(excess) <= _FEASIBLE * limits + rounding).all())


def support(problem: Conic, dual: Array) -> Array:
    """Each of (y, z, w) times the limit that it points to. A feasible x has (Aᵀy + Gᵀz + w)ᵀx ≤ their sum."""
    lower = np.concatenate([problem.l, problem.h, problem.lb])
    upper = np.concatenate([problem.u, problem.h, problem.ub])
    return dual * np.where(dual > 0, upper, np.where(dual < 0, lower, 0))


def signed(multipliers: Array, lower: Array, upper: Array) -> Array:
    """With 0 for each multiplier that points to an infinite limit."""
    return np.where(np.isfinite(np.where(multipliers > 0, upper, lower)), multipliers, 0)


def receding(direction: Array, lower: Array, upper: Array) -> Array:
    """With 0 for each entry that heads for a finite limit."""
    return direction - signed(direction, lower, upper)


def _thinned(rough: Array, scales: Array | float) -> Iterator[Array]:
    """With a largest entry of 1, and with more and more of its small entries set to 0."""
    sizes, count = np.abs(rough) / scales, -1
    for share in _NEGLIGIBLE if 0 < sizes.max(initial=0) < np.inf else ():
        kept = sizes > share * sizes.max()
        if count != (count := int(np.count_nonzero(kept))):
            yield kept * rough / np.abs(rough).max()


def _rays(
    M: Any,
    rough: Iterator[Array],
    allowed: Callable[[Array], Array],
    miss: Callable[[Array, Array], tuple[Array, Array]],
    value: Callable[[Array], Array],
    correct: bool,
) -> Iterator[Array]:
    """Vectors v near the `rough` ones that are `allowed`, with no `miss` in Mv and a negative `value`.

    `allowed` projects v. `miss` takes Mv and the size of its terms, and gives the part of Mv that must vanish
    and the size to hold that against. `value` gives terms to be summed.
    """
    magnitudes = abs(M)
    for v in rough:
        held = np.zeros(M.shape[0], dtype=bool)
        for _ in range(_ROUNDS):
            v = allowed(v)
            if not (parts := value(v)).sum() < 0:
                break
            tally.matvecs(2)
            errors, terms = miss(M @ v, magnitudes @ np.abs(v))
            imbalance = (np.abs(errors[errors != 0]) / terms[errors != 0]).max(initial=0)
            if imbalance <= _IMBALANCE and -parts.sum() > _MARGIN * (imbalance + EPSILON) * abs(parts).sum():
                yield v
                break
            held = (held | (errors != 0)) & (terms > 0)
            if not (correct and held.any()):
                break
            v = _corrected(v, sparse.diags_array(1 / terms[held]) @ M[held], errors[held] / terms[held])


def _corrected(v: Array, M: Any, errors: Array) -> Array:
    """v after the least relative change that lowers Mv by `errors`. An entry that all but cancels is 0."""
    B, n = M @ sparse.diags_array(v), len(v)
    damping = 1e-14 * sparse.eye_array(len(errors))  # The rows may be dependent.
    system = sparse.block_array([[sparse.eye_array(n), B.T], [B, -damping]], format="csc")
    tally.factorisation()
    try:
        factors = 1 - splu(system).solve(np.append(np.zeros(n), errors))[:n]
    except RuntimeError:  # SuperLU met a pivot that rounding has made 0.
        return 0 * v
    return np.where(np.abs(factors) > 1e-6, v * factors, 0)


def _with_cone_rounding(problem: Conic, terms: Array) -> Array:
    """A projection rounds each entry of a cone as it does the largest. `terms` starts with those of A, G."""
    terms = terms.copy()
    for cone, rows in places(problem.cones, len(problem.l)):
        part = terms[rows].reshape(cone.count, cone.size)
        part[:] = np.maximum(part, 10 * EPSILON / _IMBALANCE * part.max(axis=1, keepdims=True))
    return terms


def _unit(problem: Conic) -> float:
    """1, or the largest finite limit if the data are small throughout."""
    limits = np.abs(np.concatenate([problem.l, problem.u, problem.h, problem.lb, problem.ub]))
    return min(float(limits[limits < np.inf].max(initial=0)), 1.0) or 1.0
