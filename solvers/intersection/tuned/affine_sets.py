"""Affine sets side by side, in orthonormal bases that are formed only on demand."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import threadpool_limits

from formulations.core.solution import Array
from formulations.intersection import Affine

from ... import tally
from ...compilation import Indices, vectorised_kernel
from ...dense import times

_CONDITION = 1e3
"""Cholesky's bases lose a factor cond(AAᵀ) of accuracy. Beyond this, QR takes over."""
_WORK_PER_THREAD = 1e8
"""The fewest multiplications in Gram matrices that pay for a thread."""


class AffineSets:
    """The sets K_i x = c_i, where K_i = L_i⁻¹A_i and A_i A_iᵀ = L_i L_iᵀ."""

    def __init__(self, sets: Sequence[Affine], whole: Array | None, threads: int) -> None:
        """`whole` is the array of all the A_i, where there is one. It saves a copy."""
        self.slots = np.cumsum([0, *(min(each.A.shape) ** 2 for each in sets)])
        self.L = np.zeros(self.slots[-1])
        """Each L_i by columns, from the start of its slot."""
        rows, limits = [each.A for each in sets] if whole is None else list(whole), [each.b for each in sets]
        tally.gram(*(A.T for A in rows))
        tally.factorisation(len(rows))
        for i, trusted in enumerate(self._factor(rows, threads)):
            if not trusted:
                tally.factorisation()
                basis, whole = sets[i].factor(rows[i].shape[1:]), None
                rows[i], limits[i] = basis.K, basis.project(limits[i])
                if not len(basis.K):  # The whole space, as the equation 0 = 0.
                    rows[i], limits[i] = sets[i].A[:1], np.zeros(1)
                self._cholesky_factor(i, len(rows[i]))[:] = np.eye(len(rows[i]))
        A = np.concatenate(rows) if whole is None else whole.reshape(-1, whole.shape[2])
        self.A, self.sizes = np.ascontiguousarray(A), np.array([len(b) for b in limits])
        self.A.flags.writeable = False  # Or the kernel would be compiled twice.
        self.formed = False
        self.c = _solve(self.L, self.slots, self.sizes, np.concatenate(limits))

    def forward(self, x: Array) -> Array:
        v = times(self.A, x)
        return v if self.formed else _solve(self.L, self.slots, self.sizes, v)

    def normals(self, y: Array) -> Array:
        """K_iᵀy_i, a row for each set."""
        u = y if self.formed else _solve_transposed(self.L, self.slots, self.sizes, y.copy())
        return _combine(self.A, self.sizes, u)

    def adjoint(self, y: Array) -> Array:
        return times(self.A.T, y) if self.formed else self.normals(y).sum(axis=0)

    def project(self, z: Array) -> Array:
        return self.c

    def form(self) -> Array:
        """K, which from now on takes the place of A."""
        if not self.formed:
            K = self.A.copy()
            for i, rows in enumerate(np.split(K, self.sizes.cumsum()[:-1])):
                inverse = lapack.dtrtri(self._cholesky_factor(i, len(rows)), lower=True)[0]
                blas.dtrmm(1.0, inverse, rows.T, side=1, lower=True, trans_a=True, overwrite_b=True)
            self.A, self.formed, K.flags.writeable = K, True, False
        return self.A

    def _cholesky_factor(self, i: int, m: int) -> Array:
        """L_i, of order m, as a view."""
        return self.L[self.slots[i] : self.slots[i] + m * m].reshape(m, m).T

    def _factor(self, rows: list[Array], threads: int) -> list[bool]:
        """Find each L_i, and say which are well conditioned. A thread for each set beats threaded BLAS."""
        threads = min(threads, len(rows), int(sum(A.size * len(A) for A in rows) / _WORK_PER_THREAD))

        def factor(i: int, A: Array) -> bool:
            if len(A) > A.shape[1]:
                return False
            L = self._cholesky_factor(i, len(A))
            if threads > 1:  # Unlike SciPy's product, numpy's lets other threads run.
                np.matmul(A, A.T, out=L.T)
            else:
                blas.dsyrk(1.0, A.T, c=L, trans=True, lower=True, overwrite_c=True)
            lengths = np.sqrt(L.diagonal())
            if lapack.dpotrf(L, lower=True, clean=False, overwrite_a=True)[1]:
                return False
            return bool(lapack.dpocon(L / lengths[:, None], 1.0, uplo="L")[0] > 1 / _CONDITION)

        if threads < 2:
            return [factor(i, A) for i, A in enumerate(rows)]
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            return list(pool.map(factor, range(len(rows)), rows))


@vectorised_kernel
def _solve(L: Array, slots: Indices, sizes: Indices, v: Array) -> Array:
    """Overwrite each v_i with L_i⁻¹v_i."""
    row = 0
    for i in range(len(sizes)):
        m = sizes[i]
        for j in range(m):
            column, rest = L[slots[i] + j * m + j :], v[row + j :]
            rest[0] = head = rest[0] / column[0]
            for k in range(1, m - j):
                rest[k] -= head * column[k]
        row += m
    return v


@vectorised_kernel
def _solve_transposed(L: Array, slots: Indices, sizes: Indices, v: Array) -> Array:
    """Overwrite each v_i with L_i⁻ᵀv_i."""
    row = 0
    for i in range(len(sizes)):
        m = sizes[i]
        for j in range(m - 1, -1, -1):
            column, rest, total = L[slots[i] + j * m + j :], v[row + j :], 0.0
            for k in range(1, m - j):
                total += column[k] * rest[k]
            rest[0] = (rest[0] - total) / column[0]
        row += m
    return v


@vectorised_kernel
def _combine(A: Array, sizes: Indices, u: Array) -> Array:
    """A_iᵀu_i for each set."""
    normals, row = np.empty((len(sizes), A.shape[1])), 0
    for i in range(len(sizes)):
        np.dot(u[row : row + sizes[i]], A[row : row + sizes[i]], normals[i])
        row += sizes[i]
    return normals
