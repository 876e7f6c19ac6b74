"""Anderson's extrapolation of the last sweeps. `descent.py` defines the letters."""

import math

import numpy as np

from formulations.core.solution import Array

from ...compilation import Singles, vectorised_subroutine
from ...vectors import dot

MEMORY = 6
"""Sweeps between extrapolations."""


@vectorised_subroutine
def extrapolate(X: Array, V: Singles, z: Array, gram: bool) -> None:
    """Set the first iterate to the affine combination whose steps cancel best, or to the last if lower."""
    (k, l), x, v = z.shape, X[-1], V[-1]
    c, dx, dv = _weights(X), np.zeros(len(x)), np.zeros(len(v))
    for s in range(1, MEMORY):
        for p in range(len(x)):
            dx[p] += c[s - 1] * (X[s, p] - x[p])
        for p in range(len(v)):
            dv[p] += c[s - 1] * (V[s, p] - v[p])
    change = 0.0 if gram else dot(dv, v) + dot(dv, dv) / 2
    for i in range(k):
        before = after = 0.0
        for j in range(l):
            p, q = i * l + j, j * k + i
            change -= dx[p] * (z[i, j] + (v[q] + dv[q] / 2 if gram else 0.0))
            before, after = before + x[p] * x[p], after + (x[p] + dx[p]) * (x[p] + dx[p])
        change += math.sqrt(after) - math.sqrt(before)
    for p in range(len(x)):
        X[0, p] = x[p] + dx[p] if change < 0 else x[p]
    for p in range(len(v)):
        V[0, p] = v[p] + dv[p] if change < 0 else v[p]


@vectorised_subroutine
def _weights(X: Array) -> Array:
    """c ∝ (UUᵀ)⁻¹1 with sum 1, where U holds the steps. It may be NaN if they are dependent."""
    S = np.empty((MEMORY, MEMORY + 1))
    for s in range(MEMORY):
        for t in range(s + 1):
            total = 0.0
            for p in range(X.shape[1]):
                total += (X[s + 1, p] - X[s, p]) * (X[t + 1, p] - X[t, p])
            S[s, t] = S[t, s] = total
        S[s, MEMORY] = 1.0
    for s in range(MEMORY):  # Gauss–Jordan elimination: numba's LAPACK wrappers take seconds to compile.
        for t in range(MEMORY):
            factor = S[t, s] / S[s, s] if t != s else 0.0
            for p in range(MEMORY + 1):
                S[t, p] -= factor * S[s, p]
    c, total = np.empty(MEMORY), 0.0
    for s in range(MEMORY):
        c[s] = S[s, MEMORY] / S[s, s]
        total += c[s]
    for s in range(MEMORY):
        c[s] /= total
    return c
