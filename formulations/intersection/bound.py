"""A lower bound by weak duality: min_v f(v) + Σ ⟨y_i, K_i v − p_i⟩, where y_i is normal to its set at p_i.

It holds for any such pairs with ‖y_i‖ ≤ λ. It is finite only if ∇f + Σ K_iᵀy_i vanishes along the flat
directions of f, so the multipliers are first repaired until it does, to rounding.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.linalg import norm
from scipy.sparse.linalg import LinearOperator, lsqr

from formulations.intersection.curvature import ROUNDING, Curvature
from formulations.intersection.linear_sets import Affine, Slab
from formulations.intersection.multipliers import Term, total, work
from formulations.intersection.sets import Ball, Box, L1Ball, Simplex
from formulations.solution import Array

_BOUNDED = Ball | L1Ball | Simplex
_REPAIRS = 6
_NEGLIGIBLE = 1e-12
_HOPELESS = 1e-2
"""Multipliers that are further off than this would give a useless bound, and are not worth repairing."""


def lower_bound(
    terms: Sequence[Term], curvature: Curvature, x: Array, gradient: Array, ys: Sequence[Array], length: float
) -> float:
    zs = [term.view.forward(x) for term in terms]
    ps = [term.view.project(z) for term, z in zip(terms, zs, strict=True)]
    span, before = length + float(norm(x)), math.inf
    for _ in range(_REPAIRS):
        pairs = [_normal(*each, 100 * span) for each in zip(terms, ys, ps, strict=True)]
        ys, ps = [y for y, _ in pairs], [p for _, p in pairs]
        r, size = gradient + total(terms, ys), float(norm(gradient) + sum(map(norm, ys)))
        flat = curvature.flat(r)
        error = float(norm(flat))
        if error <= _NEGLIGIBLE * size:
            linear = sum(y @ (z - p) for y, z, p in zip(ys, zs, ps, strict=True))
            rounding = ROUNDING * sum(norm(y) * (100 * span + norm(p)) for y, p in pairs)
            return float(curvature.least(x, r) + linear - rounding - error * span)
        if not error < min(_HOPELESS * size, before / 2):
            break
        accuracy = max(0.1 * _NEGLIGIBLE * size / error, error / size)
        ys, before = _repair(terms, curvature, ys, flat, accuracy), error
    return -math.inf


def _normal(term: Term, y: Array, p: Array, span: float) -> tuple[Array, Array]:
    """A true normal near y, and its foot, from projecting a point far out along y."""
    if not (size := float(norm(y))):
        return y, p
    # A bounded set has a normal in every direction, and a long enough step finds its foot.
    t = (1e20 * (span + float(norm(p))) if isinstance(term.set, _BOUNDED) else span) / size
    return term.normal(p + t * y, t) if 0 < t < math.inf else (np.zeros_like(y), p)


def _repair(
    terms: Sequence[Term], curvature: Curvature, ys: Sequence[Array], flat: Array, accuracy: float
) -> list[Array]:
    """The least change of the multipliers that cancels `flat`, and keeps them admissible to first order."""
    freedoms = [_freedom(term, y) for term, y in zip(terms, ys, strict=True)]
    ends = np.cumsum([len(y) for y in ys])

    def changes(v: Array) -> list[Array]:
        return [free(part) for free, part in zip(freedoms, np.split(v, ends[:-1]), strict=True)]

    def adjoint(r: Array) -> Array:
        r = curvature.flat(r)
        return np.concatenate([free(t.view.forward(r)) for free, t in zip(freedoms, terms, strict=True)])

    effect = LinearOperator(
        (len(flat), ends[-1]), lambda v: curvature.flat(total(terms, changes(v))), adjoint, dtype=float
    )
    steps, size = int(np.clip(1e8 / work(terms, len(flat)), 50, 500)), norm(flat)
    change = size * lsqr(effect, -flat / size, atol=1e-13, btol=accuracy, iter_lim=steps)[0]
    return [y + dy for y, dy in zip(ys, changes(change), strict=True)]


def _freedom(term: Term, y: Array) -> Callable[[Array], Array]:
    """The projection on the directions in which a multiplier may move both ways."""
    full = term.view.lengths(y) >= (1 - 1e-9) * term.weight
    unit = y / (norm(y) or 1)
    if isinstance(term.set, Box | Slab):
        free = (y != 0) | (term.set.l == term.set.u)
    elif isinstance(term.set, Affine | _BOUNDED):
        free = np.ones(len(y), dtype=bool)
    else:
        return lambda v: ~full * unit * (unit @ v)
    if term.view.stacked:
        return lambda v: (free & ~full) * v
    return lambda v: free * v - full * unit * (unit @ v)
