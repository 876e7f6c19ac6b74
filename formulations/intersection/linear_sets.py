"""Sets that are given by a matrix, which acts on the flattened point."""

import math
from typing import Any

import numpy as np
from scipy import linalg, sparse

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import Matrix, shape_text
from formulations.intersection.convex_set import ConvexSet, Factored, Shape
from formulations.intersection.sets import interval


class Affine(ConvexSet):
    """The affine set {x : Ax = b}.

    Parameters
    ----------
    A : array_like or sparse matrix
        A matrix with a column for each entry of the flattened point, or one such row. It may be
        rank-deficient.
    b : array_like
        One number for each row of A. The equations must be consistent.
    """

    def __init__(self, A: Any, b: Any) -> None:
        self.A, self.b = validation.array("A", _rows(A)), validation.vector("b", b)
        if len(self.b) != len(self.A):
            raise InputError(f"b has {len(self.b)} entries, but A has {len(self.A)} rows")
        K, c = self._basis()
        x = K.T @ c
        size = np.linalg.norm(self.A, axis=1) * np.linalg.norm(x) + np.abs(self.b)
        if (np.abs(self.A @ x - self.b) > 1e-8 * size).any():
            raise InputError("the equations Ax = b contradict each other, so their set is empty")

    def factor(self, shape: Shape) -> Factored:
        _require_columns(self.A, shape)
        K, c = self._basis()
        return Factored(lambda z: c, K)

    def _basis(self) -> tuple[Array, Array]:
        """K and c with Ax = b ⇔ Kx = c, from a pivoted QR factorisation of the normalised rows."""
        lengths = np.linalg.norm(self.A, axis=1)
        lengths[lengths == 0] = 1
        Q, R, order = linalg.qr(self.A.T / lengths, mode="economic", pivoting=True, check_finite=False)
        rank = int((np.abs(R.diagonal()) > 10 * max(self.A.shape) * np.finfo(float).eps).sum())
        c = linalg.solve_triangular(R[:rank, :rank], (self.b / lengths)[order[:rank]], trans="T")
        return Q[:, :rank].T, c


class Slab(ConvexSet):
    """The slab {x : l ≤ aᵀx ≤ u}, or one such slab for each row of a matrix.

    Parameters
    ----------
    A : array_like or sparse matrix
        The vector a, or a matrix whose rows are such vectors. In the penalty form, each row counts as a set
        of its own.
    l, u : float or array_like
        The lower and upper limits, which may be infinite: one number for all rows, or one for each.
    """

    def __init__(self, A: Any, l: Any, u: Any) -> None:
        self.A = _rows(A)
        self.l, self.u = interval(l, u, self.A.shape[:1])
        empty = (self._lengths() == 0) & ((self.l > 0) | (self.u < 0))
        if empty.any():
            raise InputError(
                f"row {empty.argmax()} of A is zero and its limits exclude 0, so its set is empty"
            )

    def factor(self, shape: Shape) -> Factored:
        _require_columns(self.A, shape)
        lengths = self._lengths()
        lengths[lengths == 0] = 1
        l, u = self.l / lengths, self.u / lengths
        return Factored(lambda z: np.clip(z, l, u), sparse.diags_array(1 / lengths) @ self.A, stacked=True)

    def _lengths(self) -> Array:
        return np.sqrt((self.A * self.A).sum(axis=1))


class HalfSpace(Slab):
    """The half-space {x : aᵀx ≤ u}, or one such half-space for each row of a matrix.

    Parameters
    ----------
    A : array_like or sparse matrix
        The vector a, or a matrix whose rows are such vectors.
    u : float or array_like
        The upper limit: one number for all rows, or one for each.
    """

    def __init__(self, A: Any, u: Any) -> None:
        super().__init__(A, -np.inf, u)


def _rows(A: Any) -> Matrix:
    return validation.matrix("A", A if sparse.issparse(A) else np.atleast_2d(validation.array("A", A)))


def _require_columns(A: Matrix, shape: Shape) -> None:
    if A.shape[1] != math.prod(shape):
        raise InputError(f"A has {A.shape[1]} columns, but the point is {shape_text(shape)}")
