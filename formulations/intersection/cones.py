"""Each set, and the distance to it, as conic constraints. The check and every outside solver build on these.

The family's multipliers are a normal y_i for each set, with ∇f(x) + Σ y_i = 0. A `Slab` has instead one
number for each normalised row, positive at the upper limit. Each block says how its own relate to those.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.conic.cones import symmetric_basis
from formulations.errors import CannotRun
from formulations.intersection.convex_set import ConvexSet, Shape
from formulations.intersection.linear_sets import Affine, Slab
from formulations.intersection.problem import Intersection
from formulations.intersection.sets import Ball, Box, L1Ball, PSDCone, SecondOrderCone, Simplex, spread
from formulations.solution import Array

Map = Callable[[Array], Array]


class Block(NamedTuple):
    """Fz + g lies in a cone. A PSD block holds the coordinates of a matrix in `symmetric_basis`."""

    cone: Literal["zero", "nonnegative", "second-order", "psd"]
    F: Any
    g: Array


class _Link(NamedTuple):
    """Between a block's multipliers w, for the Lagrangian f − wᵀ(Fz + g), and the normal of its set."""

    place: slice
    """Of that normal, among the family's multipliers."""
    from_normal: Map
    to_normal: Map | None
    """The block's share of the normal. None if the point does not enter the block."""
    lengths: Array | float
    """Of the rows as the user gave them, where that is not 1."""


def widen(F: Any, width: int) -> sparse.csr_array:
    """F with columns of zeros added on the right."""
    F = sparse.csr_array(F)
    return sparse.csr_array((F.data, F.indices, F.indptr), shape=(F.shape[0], width))


class Constraints:
    """The blocks of a problem's sets, in variables z. The point is Xz, and the penalty is cᵀz."""

    def __init__(self, problem: Intersection) -> None:
        self.shape: Shape = problem.shape
        self.blocks: list[Block] = []
        self.width, self.dual_size = 0, 0
        self._links: list[_Link] = []
        self._values: list[Map] = []
        weighted = [(each, problem.lam) for each in problem.sets]
        weighted += [] if problem.domain is None else [(problem.domain, None)]
        self.symmetric = any(isinstance(each, PSDCone) and lam is None for each, lam in weighted)
        X = self._basis(self.symmetric)
        self.width, penalties = X.shape[1], []
        for each, lam in weighted:
            size = each.A.shape[0] if isinstance(each, Slab) else X.shape[0]
            self._place, self.dual_size = slice(self.dual_size, self.dual_size + size), self.dual_size + size
            if lam is None:
                self._contain(each, X)
            else:
                penalties.append(lam * self._distances(each, X, lam))
        self.X, self.coordinates = widen(X, self.width), X.T
        self.c = sum((widen(T, self.width).sum(axis=0) for T in penalties), np.zeros(self.width))

    @property
    def row_lengths(self) -> list[Array]:
        return [
            np.broadcast_to(link.lengths, len(b.g)) for link, b in zip(self._links, self.blocks, strict=True)
        ]

    def lift(self, x: Array) -> Array:
        """The variables at a flattened point. The added ones take their best values."""
        z = self.coordinates @ x
        for value in self._values:
            z = np.append(z, value(z))
        return z

    def block_multipliers(self, dual: Array) -> list[Array]:
        return [link.from_normal(dual[link.place]) for link in self._links]

    def normals(self, multipliers: list[Array]) -> Array:
        dual = np.zeros(self.dual_size)
        for link, w in zip(self._links, multipliers, strict=True):
            if link.to_normal:
                dual[link.place] += link.to_normal(w)
        return dual

    def _basis(self, symmetric: bool) -> sparse.csr_array:
        """A point that is to lie in the PSD cone has variables for one triangle only."""
        return (
            symmetric_basis(self.shape[0])
            if symmetric
            else sparse.eye_array(math.prod(self.shape), format="csr")
        )

    def _variables(self, count: int, value: Map) -> sparse.csr_array:
        """`value` gives them from the earlier ones."""
        self._values.append(value)
        self.width += count
        return sparse.eye_array(count, self.width, k=self.width - count, format="csr")

    def _contain(self, each: ConvexSet, X: Any) -> None:
        """Require the point Xz to lie in the set."""
        n, ones = X.shape[0], sparse.csr_array(np.ones((1, X.shape[0])))
        match each:
            case Affine():
                lengths = _lengths(each.A)
                inverse = cache(lambda: np.linalg.pinv(each.A.T / lengths))
                self._between(
                    each.A, X, each.b, each.b, lambda y: inverse() @ y / lengths, lambda v: v @ each.A
                )
            case Slab():
                lengths = _lengths(each.A)
                self._between(each.A, X, each.l, each.u, lambda y: y / lengths, lambda v: v * lengths)
            case Box():
                l, u = spread("l", each.l, self.shape), spread("u", each.u, self.shape)
                self._between(sparse.eye_array(n), X, l, u, np.asarray, np.asarray)
            case Ball():
                g = np.r_[each.radius, -spread("centre", each.centre, self.shape)]
                rows = sparse.csr_array((1, 1)), X
                self._add("second-order", g, rows, lambda y: np.r_[norm(y), -y], lambda w: -w[1:])
            case L1Ball():
                S = self._variables(n, lambda z: np.abs(_at(X, z)))
                wide = widen(X, self.width)
                self._add(
                    "nonnegative",
                    np.r_[np.zeros(2 * n), each.radius],
                    (S - wide, S + wide, -ones @ S),
                    lambda y: np.r_[np.abs(y).max() + y, np.abs(y).max() - y, 2 * np.abs(y).max()] / 2,
                    lambda w: w[:n] - w[n:-1],
                )
            case Simplex():
                self._add("nonnegative", np.zeros(n), [X], lambda y: y.max() - y, np.negative)
                total = np.array([-each.total])
                self._add("zero", total, [ones @ X], lambda y: -y.max(keepdims=True), lambda w: -w.repeat(n))
            case SecondOrderCone():
                self._add("second-order", np.zeros(n), [X], np.negative, np.negative)
            case PSDCone():
                B = symmetric_basis(self.shape[0])
                self._add("psd", np.zeros(B.shape[1]), [B.T @ X], lambda y: -(y @ B), lambda w: -(B @ w))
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
        first, K = len(self._links), sparse.eye_array(X.shape[0], format="csr")
        if isinstance(each, Affine):
            view = each.factor(self.shape)
            K, g = sparse.csr_array(view.K), -view.project(np.zeros(len(view.K)))
            miss = K @ X if self.symmetric else K
        elif isinstance(each, Box):  # Only entries with room between finite limits need a variable.
            l, u = spread("l", each.l, self.shape), spread("u", each.u, self.shape)
            fixed, ranged = l == u, (l < u) & (np.isfinite(l) | np.isfinite(u))
            nearest = self._variables(int(ranged.sum()), lambda z: np.clip(_at(X, z), l, u)[ranged])
            identity = sparse.eye_array(nearest.shape[0])
            self._between(identity, nearest, l[ranged], u[ranged], lambda y: y[ranged], np.asarray)
            K, g = sparse.vstack([K[fixed], K[ranged]]), np.r_[-l[fixed], np.zeros(ranged.sum())]
            miss = sparse.vstack([widen(X[fixed], self.width), widen(X[ranged], self.width) - nearest])
        else:
            basis, project = self._basis(isinstance(each, PSDCone)), each.factor(self.shape).project
            nearest = basis @ self._variables(basis.shape[1], lambda z: project(_at(X, z)) @ basis)
            miss, g = widen(X, self.width) - nearest, np.zeros(X.shape[0])
            self._contain(each, sparse.csr_array(nearest))
        self._links[first:] = [link._replace(to_normal=None) for link in self._links[first:]]
        T = self._variables(1, lambda z: np.array([norm(_at(miss, z) + g)]))
        self._add(
            "second-order", np.r_[0.0, g], (T, miss), lambda y: np.r_[lam, -(K @ y)], lambda w: -(w[1:] @ K)
        )
        return T

    def _slab_distances(self, each: Slab, X: Any, lam: float) -> sparse.csr_array:
        lengths = _lengths(each.A)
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
        self._add("nonnegative", g, sides, from_normal, lambda w: w @ signs)
        return T

    def _between(self, A: Any, X: Any, l: Array, u: Array, from_normal: Map, to_normal: Map) -> None:
        """l ≤ AXz ≤ u. The maps go to and from multipliers of A's rows that are positive at u."""
        F, lengths = sparse.csr_array(A) @ X, _lengths(A)
        used, identity = abs(A).sum(axis=1) > 0, sparse.eye_array(len(l), format="csr")
        fixed = used & (l == u)
        low, high = used & ~fixed & np.isfinite(l), used & ~fixed & np.isfinite(u)

        def add(cone: str, S: Any, g: Array) -> None:
            maps = (lambda y: -(S @ from_normal(y))), (lambda w: to_normal(-(w @ S)))
            self._add(cone, g, [S @ F], *maps, lengths=abs(S) @ lengths)

        add("zero", identity[fixed], -l[fixed])
        add("nonnegative", sparse.vstack([identity[low], -identity[high]]), np.r_[-l[low], u[high]])

    def _add(
        self, cone: Any, g: Array, rows: Any, from_normal: Map, to_normal: Map, lengths: Array | float = 1.0
    ) -> None:
        if g.size:
            F = sparse.vstack([widen(part, self.width) for part in rows], format="csr")
            self.blocks.append(Block("nonnegative" if g.size == 1 and cone != "zero" else cone, F, g))
            self._links.append(_Link(self._place, from_normal, to_normal, lengths))


def _at(X: Any, z: Array) -> Array:
    return X @ z[: X.shape[1]]


def _lengths(A: Any) -> Array:
    """Of the rows; 1 for a row of zeros."""
    lengths = np.sqrt((A * A).sum(axis=1))
    return np.where(lengths > 0, lengths, 1.0)
