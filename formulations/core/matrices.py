"""Operations on sparse matrices that SciPy lacks, or has only with too much overhead for a timed solve."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations.core.solution import Array


def widen(M: Any, width: int) -> sparse.csr_array:
    """With columns of zeros added on the right."""
    M = M.tocsr()
    return M if M.shape[1] == width else sparse.csr_array((M.data, M.indices, M.indptr), (M.shape[0], width))


def stacked(matrices: Sequence[Any], width: int) -> sparse.csr_array:
    parts = [widen(M, width) for M in matrices] or [zeros(0, width)]
    return parts[0] if len(parts) == 1 else sparse.vstack(parts, format="csr")


def by_rows(M: Any) -> sparse.csr_array:
    """With no stored zeros. By way of a mask, a dense matrix converts several times as fast."""
    if isinstance(M, np.ndarray):
        used = M != 0
        starts = np.append(0, used.sum(axis=1).cumsum()).astype(np.int32)
        columns = np.broadcast_to(np.arange(M.shape[1], dtype=np.int32), M.shape)
        return sparse.csr_array((M[used], columns[used], starts), shape=M.shape)
    if not (M := M.tocsr()).data.all():
        M = M.copy()
        M.eliminate_zeros()
    return M


@lru_cache(maxsize=2)
def zeros(height: int, width: int) -> sparse.csr_array:
    return sparse.csr_array((height, width))


def largest_terms(M: sparse.csr_array, sizes: Array) -> Array:
    """Of each row of a matrix of magnitudes."""
    used, largest = np.diff(M.indptr) > 0, np.zeros(M.shape[0])
    largest[used] = np.maximum.reduceat(M.data * sizes[M.indices], M.indptr[:-1][used])
    return largest


def dense(value: Any) -> Array:
    return np.asarray(value.toarray() if sparse.issparse(value) else value)


def symmetric_lu(M: Any) -> Any:
    """In the sparsest symmetric order of pivots. Any such order serves a definite or quasidefinite matrix."""
    return splu(M.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
