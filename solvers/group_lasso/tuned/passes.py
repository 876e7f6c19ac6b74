"""The passes over all of A. Threads share those of a large dense matrix."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm

from formulations.core.solution import Array
from formulations.core.validation import Matrix

from ... import tally
from ...compilation import Indices, Singles, Unsigned, vectorised_kernel

_FEW_COLUMNS = 5
"""With more columns in b than this, arithmetic limits a product and not memory, and BLAS is faster."""
_SCATTERED_COST = 10
"""Picking an entry out of a row takes as long as reading this many in order."""
_BAND = 8
"""The rows that are transposed together."""
_ENTRIES_PER_THREAD = 1_000_000
"""The fewest entries of A that pay for a thread."""


class Passes:
    def __init__(self, A: Matrix, b: Array, threads: int) -> None:
        self.A, self._b = A, b.T
        # Read-only views, whatever was given, or numba would compile everything again.
        if isinstance(A, np.ndarray):
            self.A = np.broadcast_to(A, A.shape) if A.flags.writeable else A
        else:
            self.values = np.broadcast_to(A.data, A.data.shape)
            self.pattern = A.indptr.astype(np.intp), A.indices.astype(np.uint32)
        self._threads = max(1, min(threads, A.size // _ENTRIES_PER_THREAD))
        # Its threads end when it is dropped.
        self._pool = ThreadPoolExecutor(self._threads - 1) if self._threads > 1 else None

    def residuals(self, x: Array, index: Indices) -> tuple[Array, Array]:
        """r = b − Ax and z = Aᵀr. They and x are transposed, and x is zero outside `index`."""
        A, r = self.A, self._b.copy()
        tally.multiplied(A.size * len(x) * (1 + np.count_nonzero(x) / x.size))
        if not isinstance(A, np.ndarray):
            return r, _sparse_residuals(self.values, *self.pattern, index, x, r)
        if len(r) > _FEW_COLUMNS:
            used, x = (A.take(index, axis=1), x[:, index]) if 4 * len(index) < A.shape[1] else (A, x)
            # SciPy's BLAS, as in the kernels: the idle threads of numpy's own would slow it down.
            if len(index):
                r -= dgemm(1.0, used.T, x.T, trans_a=True).T
            return r, dgemm(1.0, A.T, r.T).T
        z, *others = self._shared(len(A), lambda start, stop: _residuals(A, x, r, start, stop))
        return r, sum(others, z)

    def first(self) -> tuple[Array, Array]:
        """z = Aᵀb, transposed, and each ‖a_i‖², for a dense A and a b with one column."""
        b = self._b[0].copy()
        tally.matvecs()
        sums, *others = self._shared(len(b), lambda start, stop: _first_pass(self.A, b, start, stop))
        sums = sum(others, sums)
        return sums[:1], sums[1]

    def gather(self, columns: Indices, factor: float, out: Singles | Array) -> None:
        """out = factor·A[:, columns]ᵀ. Threads split the columns, so that they write to different pages."""
        self._shared(len(columns), lambda i, j: _gather(self.A, columns[i:j], factor, out[i:j]))

    def _shared(self, size: int, work: Callable[[int, int], Any]) -> list[Any]:
        """The results of `work` on equal parts of range(size)."""
        if self._pool is None:
            return [work(0, size)]
        first, *rest = pairwise(size * part // self._threads for part in range(self._threads + 1))
        others = [self._pool.submit(work, *ends) for ends in rest]
        return [work(*first), *(other.result() for other in others)]


@vectorised_kernel
def _residuals(A: Array, x: Array, r: Array, start: int, stop: int) -> Array:
    """On the rows of A from `start` to `stop`: subtract xAᵀ from r (l×m), and return rA (l×n).

    Four rows at a time serve both products while they are in the cache, so A is read once.
    """
    z, last = np.zeros(x.shape), stop - 1
    support, k = np.empty(x.shape[1], np.uintp), 0  # Unsigned indices need no test for wrapping around.
    for i in range(x.shape[1]):
        support[k], used = i, False
        for j in range(len(x)):
            used |= x[j, i] != 0
        k += used
    for p0 in range(start, stop, 4):
        # The last row fills a short block, with no weight.
        p1, p2, p3 = min(p0 + 1, last), min(p0 + 2, last), min(p0 + 3, last)
        a0, a1, a2, a3 = A[p0], A[p1], A[p2], A[p3]
        for j in range(len(x)):
            r0, r1, r2, r3 = r[j, p0], r[j, p1], r[j, p2], r[j, p3]
            if _SCATTERED_COST * k < len(a0):
                for q in range(k):
                    i = support[q]
                    r0, r1 = r0 - a0[i] * x[j, i], r1 - a1[i] * x[j, i]
                    r2, r3 = r2 - a2[i] * x[j, i], r3 - a3[i] * x[j, i]
            else:
                for c in range(len(a0)):
                    r0, r1 = r0 - a0[c] * x[j, c], r1 - a1[c] * x[j, c]
                    r2, r3 = r2 - a2[c] * x[j, c], r3 - a3[c] * x[j, c]
            r[j, p0], r[j, p1], r[j, p2], r[j, p3] = r0, r1, r2, r3
            r1, r2, r3 = r1 * (p1 > p0), r2 * (p2 > p1), r3 * (p3 > p2)
            for c in range(len(a0)):
                z[j, c] += a0[c] * r0 + a1[c] * r1 + a2[c] * r2 + a3[c] * r3
    return z


@vectorised_kernel
def _sparse_residuals(
    values: Array, starts: Indices, places: Unsigned, index: Indices, x: Array, r: Array
) -> Array:
    """The same, for all of A by compressed columns."""
    z = np.empty(x.shape)
    for j in range(len(x)):
        for i in index:
            for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1] if x[j, i] else 0)):
                r[j, places[p]] -= values[p] * x[j, i]
    for i in range(x.shape[1]):
        for j in range(len(x)):
            total = 0.0
            for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
                total += values[p] * r[j, places[p]]
            z[j, i] = total
    return z


@vectorised_kernel
def _gather(A: Array, columns: Indices, factor: float, out: Singles | Array) -> None:
    """out = factor·A[:, columns]ᵀ, a band of rows at a time so that both sides stay in the cache."""
    whole = len(A) - len(A) % _BAND
    for top in range(0, whole, _BAND):
        for i in range(len(columns)):
            column = np.uintp(columns[i])
            for p in range(_BAND):
                out[i, np.uintp(top + p)] = factor * A[np.uintp(top + p), column]
    for p in range(whole, len(A)):
        for i in range(len(columns)):
            out[i, p] = factor * A[p, columns[i]]


@vectorised_kernel
def _first_pass(A: Array, b: Array, start: int, stop: int) -> Array:
    """On the same rows: bᵀA for a vector b, and below it the sums of the squares in each column."""
    sums, last = np.zeros((2, A.shape[1])), stop - 1
    for p0 in range(start, stop, 4):
        p1, p2, p3 = min(p0 + 1, last), min(p0 + 2, last), min(p0 + 3, last)
        w1, w2, w3 = 1.0 * (p1 > p0), 1.0 * (p2 > p1), 1.0 * (p3 > p2)
        b0, b1, b2, b3 = b[p0], b[p1], b[p2], b[p3]
        for c in range(A.shape[1]):
            a0, a1, a2, a3 = A[p0, c], w1 * A[p1, c], w2 * A[p2, c], w3 * A[p3, c]
            sums[0, c] += a0 * b0 + a1 * b1 + a2 * b2 + a3 * b3
            sums[1, c] += a0 * a0 + a1 * a1 + a2 * a2 + a3 * a3
    return sums
