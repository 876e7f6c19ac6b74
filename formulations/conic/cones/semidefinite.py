"""The cone of positive semidefinite matrices."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones.base import Cone
from formulations.conic.cones.numerics import (
    power_of_two,
    unit,
)
from formulations.core.solution import Array


class Semidefinite(Cone):
    """The positive semidefinite matrices of order n.

    A matrix's coordinates are its upper triangle, row by row, with √2 times the entries off the diagonal.

    Parameters
    ----------
    size : int
        The number of coordinates, n(n + 1)/2.
    count : int, default 1
        How many such cones stand in a row.
    """

    title = "PSD"

    @property
    def order(self) -> int:
        """The order n of a matrix."""
        return math.isqrt(2 * self.size)

    def _exists(self) -> bool:
        return self.order * (self.order + 1) == 2 * self.size

    def matrices(self, s: Array) -> Array:
        """Return the k×n×n symmetric matrices that have these coordinates.

        Parameters
        ----------
        s : ndarray
            k×`size` coordinates.
        """
        i, j = np.triu_indices(self.order)
        S = np.empty((len(s), self.order, self.order))
        S[:, i, j] = S[:, j, i] = s * np.where(i == j, 1, math.sqrt(0.5))
        return S

    def coordinates(self, S: Array) -> Array:
        """Return the k×`size` coordinates of symmetric matrices.

        Parameters
        ----------
        S : ndarray
            k×n×n matrices.
        """
        i, j = np.triu_indices(self.order)
        return S[:, i, j] * np.where(i == j, 1, math.sqrt(2))

    def move(self, s: Array, sizes: Array) -> Array:
        return self._move(s, self._diagonal(sizes))[0]

    def into_dual(self, y: Array) -> Array:
        Y = np.abs(self.matrices(y))
        # A diagonal entry that is tiny beside its row is noise, and must not scale that row up.
        diagonal = np.maximum(Y.diagonal(axis1=1, axis2=2), 1e-4 * Y.max(axis=2))
        return y + self._move(y, np.where(diagonal > 0, diagonal, 1))[0] * self._used(diagonal)

    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        S, D = self.matrices(s), self.matrices(doubt)
        diagonal, unused = S.diagonal(axis1=1, axis2=2), (np.abs(S) + D).sum(axis=2) == 0
        roots = np.sqrt(np.where(diagonal > 0, diagonal, 1))
        scale = roots[:, :, None] * roots[:, None, :]
        least = np.linalg.eigvalsh(S / scale + unused[:, :, None] * np.eye(self.order))[:, 0]
        return ((diagonal > 0) | unused).all(axis=1) & (least >= (D / scale).sum(axis=2).max(axis=1))

    def nudged(self, s: Array, doubt: Array) -> Array:
        on_diagonal = np.equal(*np.triu_indices(self.order))
        return np.where(on_diagonal, s + self.order * doubt, s * (np.abs(s) > doubt))

    def cuts(self, s: Array, sizes: Array) -> Iterator[tuple[Array, Array]]:
        """The tangent planes at the nearest points of the scaled matrix, and of the matrix itself."""
        for diagonal in (self._diagonal(sizes), np.ones((self.count, self.order))):
            e, scale = self._move(s, diagonal)
            n = unit(e / scale / scale)
            yield n, (n * e).sum(axis=1)
            if not e.any():
                return

    def _diagonal(self, sizes: Array) -> Array:
        i, j = np.triu_indices(self.order)
        return sizes[:, i == j]

    def _used(self, diagonal: Array) -> np.ndarray:
        i, j = np.triu_indices(self.order)
        return (diagonal[:, i] > 0) & (diagonal[:, j] > 0)

    def _move(self, s: Array, diagonal: Array) -> tuple[Array, Array]:
        """Projects D^(−½) S D^(−½), so that a large block cannot hide a small one. Also gives the scale."""
        i, j = np.triu_indices(self.order)
        scale = np.sqrt(diagonal[:, i]) * np.sqrt(diagonal[:, j])
        if not np.isfinite(s / scale).all():
            return np.full_like(s, np.nan), scale
        values, vectors = np.linalg.eigh(self.matrices(s / scale))
        negative = (vectors * np.maximum(-values, 0)[:, None, :]) @ vectors.transpose(0, 2, 1)
        return scale * self.coordinates(negative), scale

    def distances(self, s: Array, step_inside: Array) -> Array:
        return -np.linalg.eigvalsh(self.matrices(s))[:, 0].astype(np.float64)

    def small_entries(self, s: Array, share: float) -> np.ndarray:
        """None is, since a matrix is judged with a scaled diagonal."""
        return np.zeros(s.shape, bool)

    @property
    def weights(self) -> Array:
        return entry_weights([self.order])

    def project(self, v: Array) -> Array:
        values, vectors = np.linalg.eigh(self.matrices(v))
        first = int((values <= 0).sum(axis=1).min(initial=self.order))  # Earlier vectors count in no matrix.
        roots = vectors[:, :, first:] * np.sqrt(np.maximum(values[:, None, first:], 0))
        return np.where(values[:, :1] >= 0, v, self.coordinates(roots @ roots.transpose(0, 2, 1)))

    def projection_slopes(self, v: Array) -> Array:
        basis, blocks = self.matrices(np.eye(self.size)), []
        for values, V in zip(*np.linalg.eigh(self.matrices(v)), strict=True):
            kept, total = np.maximum(values, 0), np.abs(values)[:, None] + np.abs(values)
            slopes = (kept[:, None] + kept) / np.where(total > 0, total, 1)
            blocks.append(self.coordinates(V @ (slopes * (V.T @ basis @ V)) @ V.T))
        return np.array(blocks)

    def scaling(self, sizes: Array) -> Any:
        """S becomes DSD."""
        i, j = np.triu_indices(self.order)
        roots = power_of_two(np.sqrt(sizes[:, i == j]))
        return sparse.diags_array(1 / (roots[:, i] * roots[:, j]).ravel())

    def scaling_exponents(self) -> Any:
        identity = sparse.eye_array(self.order, format="csr")
        return sparse.kron(
            sparse.eye_array(self.count), sum(identity[k] for k in np.triu_indices(self.order))
        )


def symmetric_basis(order: int) -> sparse.csr_array:
    """Columns: an orthonormal basis of the flattened symmetric matrices, in MOSEK's and SCS's order."""
    i, j = np.triu_indices(order)
    weights, columns = np.where(i == j, 0.5, math.sqrt(0.5)), np.arange(len(i))
    entries = np.r_[i * order + j, j * order + i], np.tile(columns, 2)
    return sparse.csr_array((np.tile(weights, 2), entries), shape=(order**2, len(i)))


def matrix_entries(orders: Sequence[int]) -> np.ndarray:
    """Three rows, which give the matrix, the row and the column of each entry of these lower triangles."""
    triangles = {order: np.triu_indices(order)[::-1] for order in set(orders)}
    parts = [[np.full(order * (order + 1) // 2, k), *triangles[order]] for k, order in enumerate(orders)]
    return np.hstack([np.zeros((3, 0), int), *parts], dtype=np.int32)


def entry_weights(orders: Sequence[int]) -> Array:
    """Each coordinate of these matrices is this multiple of its entry."""
    _, i, j = matrix_entries(orders)
    return np.where(i == j, 1, math.sqrt(2))
