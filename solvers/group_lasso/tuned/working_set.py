"""A few columns of A, in the form that makes a sweep over them cheapest."""

import numpy as np
from numpy.typing import NDArray

from formulations.solution import Array
from formulations.validation import Matrix
from solvers.group_lasso.tuned.certificate import row_dots
from solvers.group_lasso.tuned.kernels import Indices, gather


class WorkingSet:
    """The columns `index` of A, and the rows x that go with them. All other rows are zero."""

    def __init__(self, A: Matrix, l: int) -> None:
        self._A, (m, n) = A, A.shape
        # Pages that are never written take no memory, so this costs only as much as the set has needed.
        self._store = np.empty((n if isinstance(A, np.ndarray) else 0, m))
        self.index, self.x = np.arange(0), np.empty((0, l))
        self.At: Matrix = self._store[:0]
        """A[:, index]ᵀ."""
        self.g: Array = np.empty(0)
        """The columns' squared norms."""
        self.gram: Array | None = np.empty((0, 0))
        """Their Gram matrix, while they are dense and it pays."""

    def active(self) -> NDArray[np.bool_]:
        """Marks the members whose row is not zero."""
        return np.asarray(self.x.any(axis=1))

    def change(self, keep: NDArray[np.bool_], new: Indices) -> None:
        """Drop the members that are not marked in `keep`, and append the columns `new` of A."""
        old = np.count_nonzero(keep)
        # The last members move into the holes, so most columns stay where they are.
        holes, order = (~keep[:old]).nonzero()[0], np.arange(old)
        order[holes] = old + keep[old:].nonzero()[0]
        self.index = np.concatenate([self.index[order], new])
        self.x = np.concatenate([self.x[order], np.zeros((len(new), self.x.shape[1]))])
        if not isinstance(self._A, np.ndarray):
            self.At, self.gram = self._A[:, self.index].T, None
            self.g = self.At.power(2).sum(axis=1)
            return
        k = len(self.index)
        self._store[holes] = self._store[order[holes]]
        gather(self._A, new, self._store[old:k])
        self.At, added = self._store[:k], self._store[old:k]
        m, l = self._A.shape[0], self.x.shape[1]
        # Many new columns cost more to multiply out than a large Gram matrix saves in twenty sweeps.
        if self.gram is None or k > m or (len(new) > 160 * l and k > m / 3):
            self.gram, self.g = None, row_dots(self.At, self.At)
            return
        gram = np.empty((k, k))
        gram[:old, :old] = self.gram if old == len(keep) else self.gram[order].take(order, axis=1)
        np.matmul(added, self.At.T, out=gram[old:])
        gram[:old, old:] = gram[old:, :old].T
        self.gram, self.g = gram, gram.diagonal().copy()

    def compressed(self) -> tuple[Array, Indices, NDArray[np.uintp]]:
        """The Gram matrix if there is one, or else the columns, as `kernels.sweeps` takes them."""
        M = self.At if self.gram is None else self.gram
        if isinstance(M, np.ndarray):
            return M.ravel(), np.arange(0, M.size + 1, M.shape[1]), np.empty(0, np.uintp)
        return M.data, M.indptr.astype(np.intp), M.indices.astype(np.uintp)

    def sweep_cost(self) -> float:
        """Roughly, the multiplications that BLAS could do in the time of one sweep."""
        if self.gram is not None:
            per_column = 4 * self.gram.size
        else:
            per_column = self.At.size * (8 if isinstance(self.At, np.ndarray) else 40)
        return (per_column + 200 * len(self.x)) * self.x.shape[1] + 1e5
