"""Sparse matrices as plain arrays. On a small problem, making SciPy's takes longer than solving it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from formulations.solution import Array
from solvers.intersection.tuned.compiled import Indices, kernel


class Entries(NamedTuple):
    """M[i, j] = v."""

    i: Indices
    j: Indices
    v: Array

    @classmethod
    def of(cls, M: Any) -> "Entries":
        if isinstance(M, np.ndarray):
            used = np.flatnonzero(M != 0)
            i = used // M.shape[1]
            return cls(i, used - i * M.shape[1], M.ravel()[used])
        M = M.tocsc()
        j = np.arange(M.shape[1]).repeat(M.indptr[1:] - M.indptr[:-1])
        return cls(M.indices.astype(np.intp), j, M.data.copy())

    def matrix(self, height: int, width: int) -> sparse.csr_array:
        return sparse.csr_array((self.v, (self.i, self.j)), shape=(height, width))

    def diagonal(self, n: int) -> Array:
        return np.bincount(self.i, self.v * (self.i == self.j), n).astype(float)


@kernel
def group(keys: Indices, count: int) -> tuple[Indices, Indices]:
    """A stable order of keys below `count`, and where each key starts in it."""
    starts, order = np.zeros(count + 2, np.intp), np.zeros(len(keys), np.intp)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    for p in range(len(keys)):
        order[starts[keys[p] + 1]] = p
        starts[keys[p] + 1] += 1
    return starts[:-1], order
