"""A few columns of A, in the form that makes a sweep over them cheapest."""

import numpy as np

from formulations.solution import Array
from formulations.validation import Matrix
from solvers.group_lasso.tuned.certificate import row_dots
from solvers.group_lasso.tuned.kernels import Indices

_DENSE = np.arange(0)


class WorkingSet:
    """The columns `index` of A. Dense ones come with their Gram matrix, while that is no great size."""

    def __init__(self, A: Matrix) -> None:
        self._A = A
        self.index = np.arange(0)
        self.At: Matrix = np.empty((0, A.shape[0]))
        """A[:, index]ᵀ."""
        self.gram: Array | None = np.empty((0, 0))
        self.g: Array = np.empty(0)
        """The columns' squared norms."""

    def change(self, keep: Indices | slice, new: Indices) -> None:
        """Keep the members at the positions `keep`, and append the columns `new` of A."""
        self.index = np.concatenate([self.index[keep], new])
        if not isinstance(self._A, np.ndarray):
            self.At, self.gram = self._A[:, self.index].T, None
            self.g = self.At.power(2).sum(axis=1)
            return
        k, old = len(self.index), len(self.index) - len(new)
        self.At = self.At[keep]
        self.At = np.concatenate([self.At, self._A.T[new]])
        self.g = np.concatenate([self.g[keep], row_dots(self.At[old:], self.At[old:])])
        if self.gram is None or k > 2 * self._A.shape[0]:
            self.gram = None
            return
        gram = np.empty((k, k))
        gram[:old, :old] = self.gram[keep][:, keep]
        np.matmul(self.At[old:], self.At.T, out=gram[old:])
        gram[:old, old:] = gram[old:, :old].T
        self.gram = gram

    def compressed(self) -> tuple[Array, Indices, Indices]:
        """The Gram matrix if there is one, or else the columns, as `kernels.sweeps` takes them."""
        M = self.At if self.gram is None else self.gram
        if isinstance(M, np.ndarray):
            return M.ravel(), np.arange(0, M.size + 1, M.shape[1]), _DENSE
        return M.data, M.indptr.astype(np.intp), M.indices.astype(np.intp)
