"""Rounds of the active-set method on working sets, for a dense A and a b with one column.

Descent needs hundreds of sweeps if the columns are correlated. The steps in `pivots.py` do not mind that.
"""

import math

import numpy as np
from scipy.linalg.blas import dgemm, dgemv

from formulations.core.solution import Array
from formulations.group_lasso.problem import GroupLasso

from ... import tally
from ...compilation import Indices, vectorised_kernel, vectorised_subroutine
from ...driver import Steps
from ...vectors import dot
from .certificate import Certificate
from .passes import Passes
from .pivots import pivot

_FEWEST_NEW = 32
"""A round adds this many columns, or half as many as the support has if that is more."""
_LARGEST_SUPPORT = 500
"""A step moves one column, and reads all of R and G. Once they outgrow the cache, descent is faster."""
_FIRST_WEIGHT, _FALL = 0.005, 0.125
"""The weight's share of the largest score, in the first round and in later ones. It falls until it is μ.

At a much smaller weight, the support would fill with columns that are dropped once better ones arrive.
"""
_JUDGED_COLUMNS, _JUDGED_ROWS = 16, 128
"""The sample of A on which correlation is judged. By chance alone, its cosines are about 0.1."""
_CORRELATED = 0.5
"""The cosine above which two columns count as correlated."""
_FEW_CANDIDATES = 0.25
"""Picking columns out of A beats reading all of it, up to this share of them."""


def lasso_rounds(
    problem: GroupLasso, tol: float, passes: Passes, scores: Array, squares: Array, best: Certificate
) -> Steps:
    """Steps from x = 0, while they make progress. `scores` holds each |a_iᵀb|, and `squares` each ‖a_i‖².

    The working set is the columns `index` of A. They fill the first rows of `At`, and have the Gram matrix G.
    """
    A, (m, n), b, mu = passes.A, problem.A.shape, problem.b[:, 0], float(problem.mu)
    # Safe screening (El Ghaoui, Viallon and Rabbani, 2012). Each dual point that `best` takes has ‖y‖ ≤ ‖b‖,
    # so a column with ‖a_i‖‖b‖ < μ cannot make it infeasible. The objective at x = 0 is ‖b‖²/2.
    candidates = (squares >= mu / (2 * best.objective) * mu).nonzero()[0]
    # Pages that are never written take no memory, so this costs only as much as the set has needed.
    At = np.empty((min(n, 2 * _LARGEST_SUPPORT), m))
    G = R = np.empty((0, 0))
    S = index = candidates[:0]
    x, r, k, weight = np.zeros(n), b, 0, max(mu, _FIRST_WEIGHT * float(scores.max()))
    tally.factorisation()  # From here on it is only updated.
    while k < _LARGEST_SUPPORT:
        size = min(k + max(_FEWEST_NEW, k // 2), n)
        G, R, S, index = _renew(At, G, R, S[:k], index, scores, size)
        columns = At[:size].T
        if size > k:
            passes.gather(index[k:], 1.0, At[k:size])
            G[k:] = dgemm(1.0, columns, columns[:, k:], trans_a=True).T
            G[:k, k:] = G[k:, :k].T
            tally.multiplied(m * size * (size - k))

        part = x[index]
        k, steps, work = pivot(G, R, S, k, part, dgemv(1.0, columns, r, trans=True), weight, tol)
        x[index], r = part, dgemv(-1.0, columns, part, 1.0, b)
        few = len(candidates) <= _FEW_CANDIDATES * n
        z = _products(A, candidates, r) if few else dgemv(1.0, A.T, r)
        tally.multiplied(work + m * (2 * size + (len(candidates) if few else n)))
        gap = best.gap
        scores, largest = best.update(x[None], r[None], r[None], z[None])
        yield best.step(steps)
        lower = max(mu, _FALL * largest)
        if not (lower < weight or best.gap < gap):
            return
        weight = min(weight, lower)


@vectorised_kernel
def correlated(A: Array, scores: Array) -> bool:
    """Whether any two of the columns that score highest are."""
    index, m = np.empty(min(len(scores), _JUDGED_COLUMNS), np.intp), min(len(A), _JUDGED_ROWS)
    sample, lengths, stride = np.empty((len(index), m)), np.empty(len(index)), len(A) // m
    _highest(scores, index)
    for i in range(len(index)):
        for p in range(m):
            sample[i, p] = A[p * stride, index[i]]
        lengths[i] = math.sqrt(dot(sample[i], sample[i]))
        for j in range(i):
            if abs(dot(sample[i], sample[j])) > _CORRELATED * lengths[i] * lengths[j]:
                return True
    return False


@vectorised_kernel
def _renew(
    At: Array, G: Array, R: Array, S: Indices, index: Indices, scores: Array, size: int
) -> tuple[Array, Array, Indices, Indices]:
    """G, R, S and `index` for `size` columns: the k of the support, then the others that score highest.

    Those of the support that lie beyond the first k places move into the gaps, in `At` too. The new columns'
    parts of `At` and G are still to be filled in. `scores` is overwritten.
    """
    k, free = len(S), 0
    new_G, new_R = np.empty((size, size)), np.empty((size, size))
    new_S, new_index, origin = np.empty(size, np.intp), np.empty(size, np.intp), np.empty(k, np.intp)
    for i in range(k):
        origin[i] = -1
    for q in range(k):
        if S[q] < k:
            origin[S[q]] = new_S[q] = S[q]
    for q in range(k):
        if S[q] >= k:
            while origin[free] >= 0:
                free += 1
            origin[free], new_S[q] = S[q], free
            for p in range(At.shape[1]):
                At[free, p] = At[S[q], p]
    for i in range(k):
        new_index[i], scores[index[origin[i]]] = index[origin[i]], -1.0
        for j in range(k):
            new_G[i, j], new_R[i, j] = G[origin[i], origin[j]], R[i, j]
    if size > k:
        _highest(scores, new_index[k:])
    return new_G, new_R, new_S, new_index


@vectorised_subroutine
def _highest(scores: Array, index: Indices) -> None:
    """Fill `index` with the places of the highest scores, in falling order, by insertion."""
    last, lowest = len(index) - 1, -math.inf
    for i in range(len(scores)):
        if i <= last or scores[i] > lowest:
            q = min(i, last)
            while q > 0 and scores[index[q - 1]] < scores[i]:
                index[q], q = index[q - 1], q - 1
            index[q] = i
            lowest = scores[index[min(i, last)]]


@vectorised_kernel
def _products(A: Array, columns: Indices, r: Array) -> Array:
    """Aᵀr for the given columns, and 0 for the rest."""
    z, sums = np.zeros(A.shape[1]), np.zeros(len(columns))
    for p in range(len(A)):
        row, value = A[p], r[p]
        for i in range(len(columns)):
            sums[i] += value * row[np.uintp(columns[i])]
    for i in range(len(columns)):
        z[columns[i]] = sums[i]
    return z
