"""The Schur complement M_kl = Σ tr(A_k Y A_l S⁻¹), summed over the blocks of a linear matrix inequality."""

import math

import numpy as np
from scipy import sparse

from formulations.conic.cones import Semidefinite
from formulations.core.solution import Array

_CHUNK_ENTRIES = 4_000_000


class BlockTerm:
    """One block's share of M. `A` has a row for each of its coordinates, and a column for each variable.

    As in Fujisawa, Kojima and Nakata (1997), a full A_k goes through matrix products, and the sparse ones
    through just those entries of Y ⊗ S⁻¹ that they meet. Full is more entries than the block has rows.
    """

    def __init__(self, cone: Semidefinite, A: sparse.csr_array) -> None:
        self._cone, self.variables = cone, np.unique(A.indices)
        self._A = sparse.csc_array(A[:, self.variables])
        full = np.diff(self._A.indptr) > cone.order
        self._full, self._sparse = np.flatnonzero(full), np.flatnonzero(~full)
        used = np.unique(self._A[:, self._sparse].indices)
        self._i, self._j = (index[used] for index in np.triu_indices(cone.order))
        weights = sparse.diags_array(np.where(self._i == self._j, 0.5, math.sqrt(0.5)))
        self._B = sparse.csr_array(weights @ self._A[:, self._sparse].tocsr()[used])

    def matrix(self, Y: Array, Z: Array) -> Array:
        """For `variables` only. Z is S⁻¹."""
        M = np.zeros((len(self.variables),) * 2)
        M[np.ix_(self._sparse, self._sparse)] = self._between_sparse(Y, Z)
        step = max(_CHUNK_ENTRIES // Y.size, 1)
        for start in range(0, len(self._full), step):
            chosen = self._full[start : start + step]
            products = Y @ self._cone.matrices(self._A[:, chosen].T.toarray()) @ Z
            M[chosen] = self._cone.coordinates(products + products.transpose(0, 2, 1)) / 2 @ self._A
            M[:, chosen] = M[chosen].T
        return M

    def _between_sparse(self, Y: Array, Z: Array) -> Array:
        i, j, B = self._i, self._j, self._B
        M, step = np.zeros((B.shape[1],) * 2), max(_CHUNK_ENTRIES // max(len(i), 1), 1)
        for start in range(0, len(i), step):
            part = slice(start, start + step)
            Yk, Yl, Zk, Zl = (W[:, index[part]] for W in (Y, Z) for index in (i, j))
            kronecker = Yk[i] * Zl[j] + Yl[i] * Zk[j] + Yk[j] * Zl[i] + Yl[j] * Zk[i]
            M += (B.T @ kronecker) @ B[part]
        return M
