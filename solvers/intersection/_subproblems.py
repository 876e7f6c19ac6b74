"""Minimisers of f plus a quadratic term: by a factorisation where there is one, else by iteration."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from formulations.core.matrices import dense
from formulations.core.solution import Array
from formulations.intersection import LeastSquares, Quadratic, Smooth

from .. import tally
from ._descent import minimise
from ._model import Model

Minimiser = Callable[[Array, float, Array], Array]

_MOST_DENSE = 3_000
"""The largest order at which a matrix that was not given dense is factored as a dense one."""
_DAMPING = 1e-8


def proximal(model: Model) -> Minimiser:
    """(v, s, start) ↦ the minimiser over X of f(x) + (s/2)‖x − v‖². One factorisation serves every s."""
    f = model.f
    if isinstance(f, LeastSquares) and f.H is None:
        return lambda v, s, _: model.project((f.g + s * v) / (1 + s))
    if model.domain is None and isinstance(f, LeastSquares) and _affordable(f.H):
        U, d, Vt = linalg.svd(dense(f.H), full_matrices=False)
        tally.factorisation()
        c = U.T @ f.g
        return lambda v, s, _: v - Vt.T @ (d * (d * (Vt @ v) - c) / (d * d + s))
    if model.domain is None and isinstance(f, Quadratic) and _affordable(f.P):
        e, V = linalg.eigh(dense(f.P))
        tally.factorisation()
        return lambda v, s, _: v - V @ (V.T @ model.gradient(v) / (np.maximum(e, 0) + s))

    def iterate(v: Array, s: float, start: Array) -> Array:
        return minimise(lambda x: model.project(x - (model.gradient(x) + s * (x - v)) / (model.L + s)), start)

    return iterate


def coupled(model: Model) -> Minimiser:
    """(v, ρ, start) ↦ the minimiser of f(x) + (ρ/2)‖Kx − v‖², where K covers X as well as the sets."""
    K, bound = model.constraints, model.constraints.norm_squared()

    def slope(v: Array, rho: float, x: Array) -> Array:
        return model.gradient(x) + rho * K.adjoint(K.forward(x) - v)

    def iterate(v: Array, rho: float, start: Array) -> Array:
        return minimise(lambda x: x - slope(v, rho, x) / (model.L + rho * bound), start)

    f, n = model.f, model.x0.size
    if isinstance(f, Smooth):
        return iterate
    factors = [block.K for block in K.blocks] + ([f.H] if isinstance(f, LeastSquares) else [])
    if n > _MOST_DENSE and any(isinstance(M, np.ndarray) and 2 * len(M) < n // len(factors) for M in factors):
        return iterate  # A few dense rows would fill the whole matrix.
    P = f.P if isinstance(f, Quadratic) else _gram(f.H, n)
    grams = [_gram(block.K, n) for block in K.blocks]
    tally.gram(*(block.K for block in K.blocks))
    tally.gram(f.H if isinstance(f, LeastSquares) else None)
    KtK = sum(grams[1:], grams[0])

    @lru_cache(maxsize=1)
    def factor(rho: float) -> Callable[[Array], Array]:
        # The damping is a proximal term about the start, for directions that neither f nor K sees.
        M = P + rho * KtK + (_DAMPING * rho + 1e-13 * model.L) * sparse.eye_array(n)
        tally.factorisation()
        if sparse.issparse(M):
            return splu(sparse.csc_array(M), "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        return partial(linalg.cho_solve, linalg.cho_factor(M), check_finite=False)

    return lambda v, rho, start: start - factor(rho)(slope(v, rho, start))


def _gram(M: Any, n: int) -> Any:
    return sparse.eye_array(n, format="csc") if M is None else M.T @ M


def _affordable(M: Any) -> bool:
    return not sparse.issparse(M) or M.shape[0] * M.shape[1] <= _MOST_DENSE**2
