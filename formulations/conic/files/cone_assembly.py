"""Turns "these variables, or these affine rows, lie in that cone" into the arguments of `Conic.from_data`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite
from formulations.core.content import Content, require_within_limit
from formulations.core.matrices import widen
from formulations.core.solution import Array
from formulations.core.text import counted

Indices = np.ndarray

_KINDS = (SecondOrder, Semidefinite, Exponential, Power)
_BYTES_PER_ENTRY = 120
"""About the most that a variable or row takes while a file is read, even if it has no coefficient."""


class Assembly:
    """The constraints on a vector whose entries are first the rows of Mx + constant, and then x itself.

    The methods named after cones take the entries' numbers, as an array with one row for each cone. An entry
    may be constrained once. A cone that is only a set of signs becomes limits.
    """

    def __init__(self, M: sparse.csr_array, constant: Array) -> None:
        self._M, self._constant = M, constant
        self._lower, self._upper = np.full(sum(M.shape), -np.inf), np.full(sum(M.shape), np.inf)
        self._cones: list[tuple[Cone, Indices, Any]] = []
        self._added = 0

    def limit(self, entries: Indices, lower: float = -np.inf, upper: float = np.inf) -> None:
        self._lower[entries], self._upper[entries] = lower, upper

    def second_order(self, entries: Indices) -> None:
        count, size = entries.shape
        if size == 1:
            self.limit(entries, lower=0)
        else:
            self._add(SecondOrder(size, count), entries)

    def rotated(self, entries: Indices) -> None:
        """2·s[0]·s[1] ≥ ‖s[2:]‖² with s[0], s[1] ≥ 0."""
        count, size = entries.shape
        if size == 2:
            self.limit(entries, lower=0)
        else:
            rotation = math.sqrt(0.5) * np.array([[1, 1], [1, -1]])
            whole = sparse.block_diag([sparse.coo_array(rotation), sparse.eye_array(size - 2)])
            self._add(SecondOrder(size, count), entries, _for_each(count, whole))

    def semidefinite(self, entries: Indices) -> None:
        """The entries are coordinates in `symmetric_basis`."""
        count, size = entries.shape
        if size == 1:
            self.limit(entries, lower=0)
        else:
            self._add(Semidefinite(size, count), entries)

    def exponential(self, entries: Indices, *, dual: bool = False) -> None:
        cone = Exponential(3, len(entries))
        self._add(cone, entries, cone.from_dual() if dual else None)

    def power(self, entries: Indices, exponents: Array, *, dual: bool = False) -> None:
        """Π s[i]^α[i] ≥ ‖s[k:]‖, for k exponents scaled to sum to 1. The dual has s[i]/α[i] for s[i]."""
        count, k = exponents.shape
        alpha, bases, norm = exponents / exponents.sum(axis=1, keepdims=True), entries[:, :k], entries[:, k:]
        if k == 1:
            self.second_order(entries)
        elif not norm.size:
            self.limit(bases, lower=0)
        else:
            if norm.shape[1] > 1:
                bound = self._new_variables(count)[:, None]
                self.second_order(np.hstack([bound, norm]))
                norm = bound
            cone = Power(k + 1, count, alpha=alpha)
            self._add(cone, np.hstack([bases, norm]), cone.from_dual() if dual else None)

    def content(self, q: Array, notes: list[str], r: float = 0.0, maximise: bool = False) -> Content:
        """Rows with no limit are left out. Cones are sorted, so that equal ones are adjacent."""
        m, n = self._M.shape[0], self._M.shape[1] + self._added
        M = widen(self._M, n)
        whole = sparse.vstack([M, sparse.eye_array(n, format="csr")], format="csr")
        constant = np.append(self._constant, np.zeros(n))
        cones, G, h = [], [sparse.csr_array((0, n))], [np.zeros(0)]
        for cone, entries, transform in sorted(self._cones, key=lambda each: _rank(each[0])):
            cones.append(cone)
            G.append(-(whole[entries] if transform is None else transform @ whole[entries]))
            h.append(constant[entries] if transform is None else transform @ constant[entries])
        rows = np.flatnonzero(np.isfinite(self._lower[:m]) | np.isfinite(self._upper[:m]))
        data = {
            "q": np.append(q, np.zeros(self._added)),
            "r": r,
            "maximise": maximise,
            "A": M[rows],
            "l": self._lower[rows] - constant[rows],
            "u": self._upper[rows] - constant[rows],
            "lb": np.append(self._lower[m:], np.full(self._added, -np.inf)),
            "ub": np.append(self._upper[m:], np.full(self._added, np.inf)),
            "G": sparse.vstack(G, format="csr"),
            "h": np.concatenate(h),
            "cones": cones,
        }
        if self._added:
            notes = [*notes, f"added {counted(self._added, 'variable')} for the norms in power cones"]
        return Content(data, notes)

    def _add(self, cone: Cone, entries: Indices, transform: Any = None) -> None:
        self._cones.append((cone, entries.ravel(), transform))

    def _new_variables(self, count: int) -> Indices:
        self._added += count
        return len(self._lower) + np.arange(self._added - count, self._added)


def require_room(entries: float, what: str) -> None:
    """Call this when a file declares so many variables or rows."""
    require_within_limit(_BYTES_PER_ENTRY * entries, what)


def starts_of(sizes: Indices, first: int = 0) -> Indices:
    """Where each of several consecutive blocks begins, and where the last one ends."""
    return first + np.append(0, np.cumsum(sizes, dtype=np.int64))


def by_size(starts: Indices, sizes: Indices) -> Iterator[Indices]:
    """For each size, the entries of the blocks that have it, with one row for each block."""
    for size in np.unique(sizes):
        yield starts[sizes == size, None] + np.arange(size)


def triangle(order: Any) -> Any:
    """The number of coordinates of a symmetric matrix."""
    return order * (order + 1) // 2


def coordinate(order: Indices, i: Indices, j: Indices) -> Indices:
    """The place in `symmetric_basis` of a matrix's entry (i, j), counted from 0, in either triangle."""
    low, high = np.minimum(i, j), np.maximum(i, j)
    return low * order - triangle(low) + high


def _rank(cone: Cone) -> tuple[int, int]:
    return _KINDS.index(type(cone)), cone.size


def _for_each(count: int, transform: Any) -> sparse.csr_array:
    return sparse.kron(sparse.eye_array(count), sparse.coo_array(transform), format="csr")
