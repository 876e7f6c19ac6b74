"""Block coordinate descent on a working set, with Anderson extrapolation (Bertrand and Massias, 2021).

It finds the change d in x from z = Aᵀ(b − Ax), in units that make the weight 1:

    minimise ½‖Ad‖² − ⟨z, d⟩ + Σ_i ‖x_i + d_i‖

Only A and v = −Ad (or −AᵀAd) are in single precision. As z is not, the errors are a share of d and not
of x, and the next round corrects them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from formulations.core.solution import Array

from ...compilation import Indices, Singles, vectorised_kernel, vectorised_subroutine
from ...vectors import copy, dot
from .anderson import MEMORY, extrapolate
from .sweep import PANEL, Columns, Rows, sweep, sweep_panels

_SINGLE_ACCURACY = 1e-5
"""Single precision lets the steps of one round shrink by about this much."""
_RELAXATION, _MOST_RELAXATION = 0.4, 0.25
"""ω − 1 grows with k/m at this rate, up to this. A few columns are nearly orthogonal, and then 1 is best."""


@vectorised_kernel
def descend(
    M: Columns,
    panels: Singles | None,
    index: Indices,
    x: Array,
    z: Array,
    mu: float,
    accuracy: float,
    limit: float,
) -> tuple[int, bool, int, float]:
    """Improve x[:, index] (x is l×n), until no row moves its own gradient by more than `accuracy`·μ.

    Returns the number of sweeps, whether they settled before passing `limit`, the size of the support, and
    the number of multiplications with entries of M.
    `panels` is `M.panels`, or None if no round of this problem has any. numba then leaves their code out.
    """
    k, l, unit = len(index), len(x), mu / M.scale / M.scale
    by_panels = len(M.panels) > 0
    by_gram = M.gram and not by_panels
    height = k if by_gram else M.m
    X, V = np.empty((MEMORY + 1, k, l)), np.zeros((MEMORY + 1, l, height), np.float32)
    rows, order = _rows(M, index, l), np.arange(k, dtype=np.uintp)
    for i in range(k):
        for j in range(l):
            X[0, i, j], rows.z[i, j] = x[j, index[i]] / unit, z[j, index[i]] / mu
            accuracy = max(accuracy, 4e-16 * rows.g[i] * abs(X[0, i, j]))  # Less is lost to rounding.
    count, s, moved, seed, work = 0, 0, math.inf, np.intp(1), 0.0
    while moved > accuracy and count < limit:
        if s == MEMORY:
            extrapolate(X.reshape(s + 1, k * l), V.reshape(s + 1, l * height), rows.z, by_gram)
            s, seed = 0, _shuffle(order, seed)
        copy(X[s].ravel(), X[s + 1].ravel())
        copy(V[s].ravel(), V[s + 1].ravel())
        count, s = count + 1, s + 1
        if panels is not None and by_panels:
            moved, more = sweep_panels(M, rows, order, X[s], V[s])
        else:
            moved, more = sweep(M, rows, order, s == 1, X[s], V[s])
        accuracy, work = max(accuracy, _SINGLE_ACCURACY * moved), work + more
    support = 0
    for i in range(k):
        support += dot(X[s, i], X[s, i]) > 0
        for j in range(l):
            x[j, index[i]] = X[s, i, j] * unit
    return count, moved <= accuracy, support, work


@vectorised_subroutine
def _rows(M: Columns, index: Indices, l: int) -> Rows:
    """The `Rows` of the working set, with z still to be filled in."""
    k = len(index)
    firsts, sizes, g = np.empty(k, np.uintp), np.empty(k, np.uintp), np.empty(k)
    omega = 1 + min(_RELAXATION * k / M.m, _MOST_RELAXATION)
    for i in range(k):
        if len(M.places):
            first, size, diagonal = M.starts[index[i]], M.starts[index[i] + 1] - M.starts[index[i]], 0
        elif len(M.panels):
            first, size, diagonal = M.starts[i], min(PANEL, k - i + i % PANEL), i % PANEL
        else:
            first, size, diagonal = M.starts[i], k if M.gram else M.m, i
        a = M.values[first : first + size]
        square = a[diagonal] if M.gram else np.float32(0)
        for p in range(0 if M.gram else size):
            square += a[p] * a[p]
        firsts[i], sizes[i], g[i] = first, size, square / omega
    return Rows(firsts, sizes, g, np.empty((k, l)), np.empty(k, np.bool_))


@vectorised_subroutine
def _shuffle(order: NDArray[np.uintp], seed: int) -> int:
    """One fixed order is very slow on correlated columns (Sun and Ye, 2021). Returns the next seed."""
    for i in range(1, len(order)):
        seed = seed * 48271 % (2**31 - 1)
        j = seed * (i + 1) >> 31
        order[i], order[j] = order[j], order[i]
    return seed
