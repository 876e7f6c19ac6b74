"""The curved cones. An object stands for `count` equal cones in a row, and takes `count`×`size` arrays."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.errors import InputError
from formulations.solution import Array


@dataclass(frozen=True, eq=False)
class Cone(ABC):
    size: int
    count: int = 1

    _public = ("order", "matrices", "coordinates")

    def validate(self) -> None:
        """Raise InputError unless there is such a cone."""
        if self.size < 1 or self.count < 0 or not self._exists():
            raise InputError(f"there is no {type(self).__name__} cone of {self.size} entries")

    def _exists(self) -> bool:
        return True

    @abstractmethod
    def move(self, s: Array, sizes: Array) -> Array:
        """A short step e such that s + e lies in the cone. `sizes` says what is large for each entry."""

    @abstractmethod
    def into_dual(self, y: Array) -> Array:
        """A point of the dual cone near y."""

    @abstractmethod
    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        """For each cone, whether it holds every point within s ± doubt."""

    @abstractmethod
    def nudged(self, s: Array, doubt: Array) -> Array:
        """A point within about s ± doubt that lies as far inside as any."""

    def only(self, which: np.ndarray) -> "Cone":
        """Those of the cones that a mask marks."""
        return replace(self, count=int(which.sum()))

    def from_dual(self) -> sparse.sparray:
        """The linear map of the dual cones onto the cones themselves."""
        return sparse.eye_array(self.count * self.size)

    def cuts(self, s: Array, sizes: Array) -> Iterator[tuple[Array, Array]]:
        """Weights n that combine the entries into one row which s violates, and by how much it does."""
        e = self.move(s, sizes)
        n = _unit(e / sizes / sizes)
        yield n, (n * e).sum(axis=1)


class SecondOrder(Cone):
    """The cone ‖s[1:]‖₂ ≤ s[0].

    Parameters
    ----------
    size : int
        The number of its entries.
    count : int, default 1
        How many such cones stand in a row.
    """

    def move(self, s: Array, sizes: Array) -> Array:
        t, length = s[:, :1], norm(s[:, 1:], axis=1, keepdims=True)
        sideways = (length - t) / 2 * np.hstack([np.ones_like(t), -_unit(s[:, 1:])])
        return np.where(length <= t, 0.0, np.where(length <= -t, -s, sideways))

    def into_dual(self, y: Array) -> Array:
        return y + self.move(y, y)

    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        return s[:, 0] - doubt[:, 0] >= norm((np.abs(s) + doubt)[:, 1:], axis=1)

    def nudged(self, s: Array, doubt: Array) -> Array:
        return np.hstack([(s + doubt)[:, :1], _shrunk(s, doubt)[:, 1:]])

    def cuts(self, s: Array, sizes: Array) -> Iterator[tuple[Array, Array]]:
        """The tangent planes along Newton's method for the least relative change that puts s in the cone.

        The first is the plane at the nearest point. Later ones leave out entries that are small beside their
        own terms, which would otherwise hide an error in the others.
        """
        v, change = s[:, 1:], np.zeros((self.count, 1))
        for _ in range(4):
            shrunk = _shrunk(v, change * sizes[:, 1:])
            n = _unit(np.hstack([np.ones_like(change), -_unit(shrunk)]))
            excess = -(n * s).sum(axis=1)
            yield n, excess
            if not (excess > 0).any():
                return
            change = np.maximum(excess / (np.abs(n) * sizes).sum(axis=1), 0)[:, None]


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
            n = _unit(e / scale / scale)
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


class Exponential(Cone):
    """The closure of the cone y·exp(x/y) ≤ z with y > 0, for s = (x, y, z).

    Parameters
    ----------
    size : int
        Always 3.
    count : int, default 1
        How many such cones stand in a row.
    """

    def _exists(self) -> bool:
        return self.size == 3

    def move(self, s: Array, sizes: Array) -> Array:
        x, y, z = s.T
        y_or_nan = np.where(y > 0, y, np.nan)
        candidates = [
            (np.minimum(x, 0), 0 * y, np.maximum(z, 0)),
            (x, y, np.maximum(z, y_or_nan * np.exp(x / y_or_nan))),
            (np.minimum(x, y_or_nan * (np.log(z) - np.log(y_or_nan))), y, z),
        ]
        return _shortest([np.column_stack(point) - s for point in candidates], sizes)

    def into_dual(self, y: Array) -> Array:
        # (u, v, w) is in the dual cone exactly if (u − v, −u, w) is in the cone.
        s = np.column_stack([y[:, 0] - y[:, 1], -y[:, 0], y[:, 2]])
        e = self.move(s, _own_sizes(s))
        return y + np.column_stack([-e[:, 1], -e[:, 1] - e[:, 0], e[:, 2]])

    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        x, z = s[:, 0] + doubt[:, 0], s[:, 2] - doubt[:, 2]
        ends = np.array([s[:, 1] - doubt[:, 1], s[:, 1] + doubt[:, 1]])  # y·exp(x/y) is convex in y.
        curved = (ends > 0) & (z > 0) & (ends * np.exp(x / np.where(ends > 0, ends, 1)) <= z)
        return (curved | ((ends == 0) & (x <= 0) & (z >= 0))).all(axis=0)

    def nudged(self, s: Array, doubt: Array) -> Array:
        return np.column_stack([(s - doubt)[:, 0], _shrunk(s, doubt)[:, 1], (s + doubt)[:, 2]])

    def from_dual(self) -> sparse.sparray:
        return sparse.kron(sparse.eye_array(self.count), [[1, -1, 0], [-1, 0, 0], [0, 0, 1]])


@dataclass(frozen=True, eq=False, kw_only=True)
class Power(Cone):
    """The cone |s[-1]| ≤ Π s[i]^alpha[i], with s[:-1] ≥ 0.

    Parameters
    ----------
    size : int
        The number of its entries, at least 3.
    count : int, default 1
        How many such cones stand in a row.
    alpha : ndarray
        `count`×(`size` − 1) positive exponents. Each row sums to 1.
    """

    alpha: Array

    def validate(self) -> None:
        super().validate()
        fits = self.size >= 3 and self.alpha.shape == (self.count, self.size - 1)
        if not (fits and (self.alpha > 0).all() and np.allclose(self.alpha.sum(axis=1), 1, 0, 1e-12)):
            raise InputError("a power cone needs two or more positive exponents that sum to 1")

    def move(self, s: Array, sizes: Array) -> Array:
        x, z = np.maximum(s[:, :-1], 0), s[:, -1:]
        factors = x**self.alpha
        mean = factors.prod(axis=1, keepdims=True)
        candidates = [np.hstack([x, np.clip(z, -mean, mean)])]
        for i in range(self.size - 1):
            others, raised = np.delete(factors, i, axis=1).prod(axis=1), np.hstack([x, z])
            raised[:, i] = np.maximum(x[:, i], (np.abs(z[:, 0]) / others) ** (1 / self.alpha[:, i]))
            candidates.append(raised)
        return _shortest([point - s for point in candidates], sizes)

    def into_dual(self, y: Array) -> Array:
        return y + self._weights * self.move(y / self._weights, _own_sizes(y / self._weights))

    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        x, z = (s - doubt)[:, :-1], np.abs(s[:, -1]) + doubt[:, -1]
        return (x >= 0).all(axis=1) & ((np.maximum(x, 0) ** self.alpha).prod(axis=1) >= z)

    def nudged(self, s: Array, doubt: Array) -> Array:
        return np.hstack([(s + doubt)[:, :-1], _shrunk(s, doubt)[:, -1:]])

    def from_dual(self) -> sparse.sparray:
        return sparse.diags_array(1 / self._weights.ravel())

    def only(self, which: np.ndarray) -> "Power":
        return replace(self, count=int(which.sum()), alpha=self.alpha[which])

    @property
    def _weights(self) -> Array:
        return np.hstack([self.alpha, np.ones((self.count, 1))])


def places(cones: Sequence[Cone], start: int) -> Iterator[tuple[Cone, slice]]:
    """Each cone with its rows, if the first one begins at `start`."""
    for cone in cones:
        yield cone, slice(start, start := start + cone.count * cone.size)


def symmetric_basis(order: int) -> sparse.csr_array:
    """Columns: an orthonormal basis of the flattened symmetric matrices, in MOSEK's and SCS's order."""
    i, j = np.triu_indices(order)
    weights, columns = np.where(i == j, 0.5, math.sqrt(0.5)), np.arange(len(i))
    entries = np.r_[i * order + j, j * order + i], np.tile(columns, 2)
    return sparse.csr_array((np.tile(weights, 2), entries), shape=(order**2, len(i)))


def clarabel_order(cones: Sequence[Cone], start: int) -> np.ndarray:
    """Our row for each of Clarabel's, which lists a matrix's upper triangle by columns and not by rows."""
    parts = [np.arange(start)]
    for cone, rows in places(cones, start):
        index = np.arange(rows.start, rows.stop).reshape(cone.count, cone.size)
        if isinstance(cone, Semidefinite):
            index = index[:, np.lexsort(np.triu_indices(cone.order))]
        parts.append(index.ravel())
    return np.concatenate(parts)


def _unit(rows: Array) -> Array:
    largest = np.abs(rows).max(axis=1, keepdims=True, initial=0)
    rows = rows / np.where(largest == 0, 1, largest)
    return rows / np.maximum(norm(rows, axis=1, keepdims=True), 1)


def _shrunk(s: Array, by: Array) -> Array:
    return np.sign(s) * np.maximum(np.abs(s) - by, 0)


def _own_sizes(s: Array) -> Array:
    return np.maximum(np.abs(s).max(axis=1, keepdims=True), np.finfo(float).tiny)


def _shortest(moves: list[Array], sizes: Array) -> Array:
    lengths = np.nan_to_num([np.abs(move / sizes).max(axis=1) for move in moves], nan=np.inf, posinf=np.inf)
    return np.array(moves)[lengths.argmin(axis=0), np.arange(len(sizes))]
