"""Each set, and the distance to it, as constraints of the standard form.

The family's multipliers are a normal y_i for each set, with ∇f(x) + Σ y_i = 0. A `Slab` has instead one
number for each normalised row, positive at the upper limit. Each block says how its own relate to those.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.conic.cones import Cone, SecondOrder, Semidefinite, symmetric_basis
from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun
from formulations.core.matrices import by_rows, stacked, widen, zeros
from formulations.core.solution import Array
from formulations.intersection.convex_set import ConvexSet, Shape
from formulations.intersection.linear_sets import Affine, Slab
from formulations.intersection.problem import Intersection
from formulations.intersection.sets import Ball, Box, L1Ball, PSDCone, SecondOrderCone, Simplex, spread

Map = Callable[[Array], Array]


class _Block(NamedTuple):
    """Rows l ≤ Mz ≤ u; or, with a cone, u − Mz ∈ K. Their multipliers are as in `Conic`."""

    M: sparse.csr_array
    l: Array
    u: Array
    cone: Cone | None
    place: slice
    """Of its set's normal, among the family's multipliers."""
    from_normal: Map
    to_normal: Map | None
    """The block's share of the normal. None if the point does not enter the block."""
    lengths: Callable[[], Array]
    """Of the rows that the user gave; 1 for others."""


class Constraints:
    """A problem's sets as the constraints of `conic`, whose costs are the penalty.

    Its variables z start with the point's `coordinates`. Timed methods pay for the conversion, so a plain QP
    passes through it without any sparse arithmetic.

    A penalised slab gets one variable and a row for each limit, which suits the outside solvers best. If
    `elastic`, it stays one row, which halves our interior-point method's time. `lift` does not take that.
    """

    def __init__(self, problem: Intersection, *, elastic: bool = False) -> None:
        self.shape: Shape = problem.shape
        weighted = [(each, problem.lam) for each in problem.sets]
        weighted += [] if problem.domain is None else [(problem.domain, None)]
        self.symmetric = any(isinstance(each, PSDCone) and lam is None for each, lam in weighted)
        self.size = self.shape[0] * (self.shape[0] + 1) // 2 if self.symmetric else problem.x0.size
        """The number of coordinates. A point that is to lie in the PSD cone has those of one triangle."""
        self.width, self.dual_size = self.size, 0
        self._blocks: list[_Block] = []
        self._values: list[Map] = []
        distances, passings = [], []
        for each, lam in weighted:
            size = each.A.shape[0] if isinstance(each, Slab) else problem.x0.size
            self._place, self.dual_size = slice(self.dual_size, self.dual_size + size), self.dual_size + size
            if lam and elastic and isinstance(each, Slab):
                passings.append(self._elastic_rows(each))
            elif lam:
                distances.append(self._distances(each, self.basis, lam).indices)
            elif isinstance(each, Affine | Slab):
                self._given_rows(each)
            else:
                self._contain(each, self.basis)
        self._blocks.sort(key=lambda block: block.cone is not None)
        self.conic = self._assembled()
        for variables in [*distances, *passings]:
            self.conic.q[variables] = problem.lam
        for variables in passings:
            self.conic.lb[variables] = 0

    @cached_property
    def basis(self) -> sparse.csr_array:
        """From the coordinates to the flattened point."""
        return self._basis(self.symmetric)

    @cached_property
    def coordinates(self) -> Any:
        return self.basis.T

    @property
    def row_lengths(self) -> Array:
        """Of the linear rows that the user gave, and 1 for the others."""
        return np.concatenate([[], *(block.lengths() for block in self._blocks if not block.cone)])

    def on_point(self, M: Any) -> sparse.csr_array:
        """A matrix that acts on the flattened point, as one that acts on its coordinates."""
        return by_rows(M) @ self.basis if self.symmetric else by_rows(M)

    def point(self, z: Array) -> Array:
        return self.basis @ z[: self.size] if self.symmetric else z[: self.size]

    def lift(self, x: Array) -> Array:
        """The variables at a flattened point. The added ones take their best values."""
        z = self.coordinates @ x
        for value in self._values:
            z = np.append(z, value(z))
        return z

    def multipliers(self, normals: Array) -> Array:
        """Those of the linear rows and then of the cones, from the family's."""
        return np.concatenate([[], *(block.from_normal(normals[block.place]) for block in self._blocks)])

    def normals(self, multipliers: Array) -> Array:
        normals, start = np.zeros(self.dual_size), 0
        for block in self._blocks:
            own = multipliers[start : (start := start + len(block.u))]
            if block.to_normal:
                normals[block.place] += block.to_normal(own)
        return normals

    def _assembled(self) -> Conic:
        n, cones = self.width, tuple(block.cone for block in self._blocks if block.cone)
        linear, curved = [b for b in self._blocks if not b.cone], [b for b in self._blocks if b.cone]
        A, l, u = (
            stacked([b.M for b in linear], n),
            _joined([b.l for b in linear]),
            _joined([b.u for b in linear]),
        )
        G, h, free = stacked([b.M for b in curved], n), _joined([b.u for b in curved]), np.full(n, np.inf)
        return Conic(zeros(n, n), np.zeros(n), 0.0, A, l, u, -free, free, G, h, cones)

    def _basis(self, symmetric: bool) -> sparse.csr_array:
        n = math.prod(self.shape)
        return symmetric_basis(self.shape[0]) if symmetric else sparse.eye_array(n, format="csr")

    def _variables(self, count: int, value: Map) -> sparse.csr_array:
        """`value` gives them from the earlier ones."""
        self._values.append(value)
        self.width += count
        return sparse.eye_array(count, self.width, k=self.width - count, format="csr")

    def _given_rows(self, each: Affine | Slab) -> None:
        A = by_rows(each.A)
        M = A @ self.basis if self.symmetric else A
        l, u = (each.b, each.b) if isinstance(each, Affine) else (each.l, each.u)
        if (empty := A.indptr[1:] == A.indptr[:-1]).any():
            l, u = np.where(empty, -np.inf, l), np.where(empty, np.inf, u)
        maps: tuple[Map, Map] = (lambda y: y / _lengths(A)), (lambda v: v * _lengths(A))
        if isinstance(each, Affine):
            inverse = cache(lambda: np.linalg.pinv(each.A.T / _lengths(A)))
            maps = (lambda y: inverse() @ y / _lengths(A)), (lambda v: v @ each.A)
        self._blocks.append(_Block(M, l, u, None, self._place, *maps, lambda: _lengths(A)))

    def _contain(self, each: ConvexSet, X: Any) -> None:
        """Require the point Xz to lie in the set."""
        n = X.shape[0]
        match each:
            case Box():
                l, u = spread("l", each.l, self.shape), spread("u", each.u, self.shape)
                self._between(X, l, u, np.asarray, np.asarray)
            case Ball():
                g = np.r_[each.radius, -spread("centre", each.centre, self.shape)]
                rows = sparse.csr_array((1, 1)), X
                self._add(SecondOrder, g, rows, lambda y: np.r_[norm(y), -y], lambda w: -w[1:])
            case L1Ball():
                S = self._variables(n, lambda z: np.abs(_at(X, z)))
                wide = widen(X, self.width)
                self._add(
                    None,
                    np.r_[np.zeros(2 * n), each.radius],
                    (S - wide, S + wide, -_sum(S)),
                    lambda y: np.r_[np.abs(y).max() + y, np.abs(y).max() - y, 2 * np.abs(y).max()] / 2,
                    lambda w: w[:n] - w[n:-1],
                )
            case Simplex():
                self._add(None, np.zeros(n), [X], lambda y: y.max() - y, np.negative)
                total = np.array([each.total])
                self._between(_sum(X), total, total, lambda y: y.max(keepdims=True), lambda v: v.repeat(n))
            case SecondOrderCone():
                self._add(SecondOrder, np.zeros(n), [X], np.negative, np.negative)
            case PSDCone():
                B = symmetric_basis(self.shape[0])
                self._add(
                    Semidefinite, np.zeros(B.shape[1]), [B.T @ X], lambda y: -(y @ B), lambda w: -(B @ w)
                )
            case _:
                raise CannotRun(
                    "A set that is given only by its projection has no conic form. "
                    "Build it from the standard sets, or use a method that projects."
                )

    def _distances(self, each: ConvexSet, X: Any, lam: float) -> sparse.csr_array:
        """New variables, each at least the distance from the point to the set, or to one set of a stack."""
        if isinstance(each, Slab):
            return self._slab_distances(each, X, lam)
        # The distance is that of K·point from `nearest`, a constant or new variables.
        first, K = len(self._blocks), sparse.eye_array(X.shape[0], format="csr")
        if isinstance(each, Affine):
            view = each.factor(self.shape)
            K, g = sparse.csr_array(view.K), -view.project(np.zeros(len(view.K)))
            miss = K @ X if self.symmetric else K
        elif isinstance(each, Box):  # Only entries with room between finite limits need a variable.
            l, u = spread("l", each.l, self.shape), spread("u", each.u, self.shape)
            fixed, ranged = l == u, (l < u) & (np.isfinite(l) | np.isfinite(u))
            nearest = self._variables(int(ranged.sum()), lambda z: np.clip(_at(X, z), l, u)[ranged])
            self._between(nearest, l[ranged], u[ranged], lambda y: y[ranged], np.asarray)
            K, g = sparse.vstack([K[fixed], K[ranged]]), np.r_[-l[fixed], np.zeros(ranged.sum())]
            miss = sparse.vstack([widen(X[fixed], self.width), widen(X[ranged], self.width) - nearest])
        else:
            basis, project = self._basis(isinstance(each, PSDCone)), each.factor(self.shape).project
            nearest = basis @ self._variables(basis.shape[1], lambda z: project(_at(X, z)) @ basis)
            miss, g = widen(X, self.width) - nearest, np.zeros(X.shape[0])
            self._contain(each, sparse.csr_array(nearest))
        self._blocks[first:] = [block._replace(to_normal=None) for block in self._blocks[first:]]
        T = self._variables(1, lambda z: np.array([norm(_at(miss, z) + g)]))
        self._add(
            SecondOrder, np.r_[0.0, g], (T, miss), lambda y: np.r_[lam, -(K @ y)], lambda w: -(w[1:] @ K)
        )
        return T

    def _slab_distances(self, each: Slab, X: Any, lam: float) -> sparse.csr_array:
        lengths = _lengths(by_rows(each.A))
        kept = (abs(each.A).sum(axis=1) > 0) & (np.isfinite(each.l) | np.isfinite(each.u))
        pick = sparse.eye_array(len(kept), format="csr")[kept]
        KX = sparse.csr_array(pick @ sparse.diags_array(1 / lengths) @ sparse.csr_array(each.A) @ X)
        l, u = (each.l / lengths)[kept], (each.u / lengths)[kept]
        T = self._variables(len(l), lambda z: np.abs(_at(KX, z) - np.clip(_at(KX, z), l, u)))
        wide, low, high = widen(KX, self.width), np.isfinite(l), np.isfinite(u)

        def from_normal(y: Array) -> Array:
            """The multipliers of a distance's rows add up to λ."""
            y = y[kept]
            spare = lam - np.abs(y)
            below, above = (np.maximum(sign * y, 0) + (l == u) * spare / 2 for sign in (-1, 1))
            return np.r_[below[low], above[high], spare[l < u]]

        signs = sparse.vstack([-pick[low], pick[high], 0 * pick[l < u]])
        g, sides = (
            np.r_[-l[low], u[high], np.zeros((l < u).sum())],
            ((T + wide)[low], (T - wide)[high], T[l < u]),
        )
        self._add(None, g, sides, from_normal, lambda w: w @ signs)
        return T

    def _elastic_rows(self, each: Slab) -> np.ndarray:
        """Gives the new variables: for each finite limit, the distance by which the point passes it."""
        self._given_rows(each)
        block = self._blocks[-1]
        lengths = block.lengths()
        above, below = np.flatnonzero(block.u < np.inf), np.flatnonzero(block.l > -np.inf)
        rows, slopes = np.append(above, below), np.append(-lengths[above], lengths[below])
        new, self.width = self.width + np.arange(len(rows)), self.width + len(rows)
        added = sparse.csr_array((slopes, (rows, new)), (len(block.u), self.width))
        self._blocks[-1] = block._replace(M=widen(block.M, self.width) + added)
        return new

    def _between(
        self, M: Any, l: Array, u: Array, from_normal: Map, to_normal: Map, cone: Cone | None = None
    ) -> None:
        self._blocks.append(
            _Block(M, l, u, cone, self._place, from_normal, to_normal, lambda: np.ones(len(u)))
        )

    def _add(self, kind: type[Cone] | None, g: Array, rows: Any, from_normal: Map, to_normal: Map) -> None:
        """Fz + g lies in a cone of this kind, or else is nonnegative. F is the `rows`, stacked."""
        cone = kind(g.size) if kind and g.size > 1 else None
        self._between(-stacked(rows, self.width), np.full(g.size, -np.inf), g, from_normal, to_normal, cone)


def _joined(vectors: Sequence[Array]) -> Array:
    return np.concatenate(vectors) if vectors else np.zeros(0)


def _sum(M: Any) -> sparse.csr_array:
    return sparse.csr_array(M.sum(axis=0)[None])


def _at(X: Any, z: Array) -> Array:
    return X @ z[: X.shape[1]]


def _lengths(A: sparse.csr_array) -> Array:
    """Of the rows; 1 for a row of zeros."""
    m = A.shape[0]
    lengths = np.sqrt(np.bincount(np.arange(m).repeat(A.indptr[1:] - A.indptr[:-1]), A.data**2, m))
    return np.where(lengths > 0, lengths, 1.0)
