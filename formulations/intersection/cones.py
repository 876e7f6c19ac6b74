"""Each set, and the distance to it, as conic constraints. Every outside solver builds on these."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from formulations.errors import CannotRun
from formulations.intersection.convex_set import ConvexSet, Shape
from formulations.intersection.linear_sets import Affine, Slab
from formulations.intersection.sets import Ball, Box, L1Ball, PSDCone, SecondOrderCone, Simplex, spread
from formulations.solution import Array


class Block(NamedTuple):
    """Fz + g lies in a cone. A PSD block holds the coordinates of a matrix in `symmetric_basis`."""

    cone: Literal["zero", "nonnegative", "second-order", "psd"]
    F: Any
    g: Array


def symmetric_basis(order: int) -> sparse.csr_array:
    """Columns: an orthonormal basis of the flattened symmetric matrices, in MOSEK's order."""
    i, j = np.triu_indices(order)
    weights, columns = np.where(i == j, 0.5, math.sqrt(0.5)), np.arange(len(i))
    places = np.r_[i * order + j, j * order + i], np.tile(columns, 2)
    return sparse.csr_array((np.tile(weights, 2), places), shape=(order**2, len(i)))


def widen(F: Any, width: int) -> sparse.csr_array:
    """F with columns of zeros added on the right."""
    F = sparse.csr_array(F)
    return sparse.csr_array((F.data, F.indices, F.indptr), shape=(F.shape[0], width))


class Builder:
    """Collects blocks. A point is a matrix X that gives it as Xz, from the variables z made so far."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.width = shape, 0
        self.blocks: list[Block] = []

    def variables(self, count: int) -> sparse.csr_array:
        self.width += count
        return sparse.eye_array(count, self.width, k=self.width - count, format="csr")

    def point(self, *, symmetric: bool) -> sparse.csr_array:
        """New variables for a point. One that is to lie in the PSD cone must be made symmetric."""
        basis = symmetric_basis(self.shape[0]) if symmetric else sparse.eye_array(math.prod(self.shape))
        return sparse.csr_array(basis @ self.variables(basis.shape[1]))

    def contain(self, each: ConvexSet, X: Any) -> None:
        """Require the point X to lie in the set."""
        n, ones = X.shape[0], sparse.csr_array(np.ones((1, X.shape[0])))
        match each:
            case Affine():
                self._between(*_unit_rows(each.A, X, each.b, each.b))
            case Slab():
                self._between(*_unit_rows(each.A, X, each.l, each.u))
            case Box():
                self._between(X, spread("l", each.l, self.shape), spread("u", each.u, self.shape))
            case Ball():
                g = np.r_[each.radius, -spread("centre", each.centre, self.shape)]
                self._add("second-order", g, sparse.csr_array((1, 1)), X)
            case L1Ball():
                S = self.variables(n)
                X = widen(X, self.width)
                self._add("nonnegative", np.r_[np.zeros(2 * n), each.radius], S - X, S + X, -ones @ S)
            case Simplex():
                self._add("nonnegative", np.zeros(n), X)
                self._add("zero", np.array([-each.total]), ones @ X)
            case SecondOrderCone():
                self._add("second-order", np.zeros(n), X)
            case PSDCone():
                basis = symmetric_basis(self.shape[0])
                self._add("psd", np.zeros(basis.shape[1]), basis.T @ X)
            case _:
                raise CannotRun(
                    "A set that is given only by its projection has no conic form. "
                    "Build it from the standard sets, or use a method that projects."
                )

    def distances(self, each: ConvexSet, X: Any) -> sparse.csr_array:
        """New variables, each at least the distance from X to the set, or to one set of a stack."""
        if isinstance(each, Slab):
            KX, l, u = _unit_rows(each.A, X, each.l, each.u)
            T = self.variables(len(l))
            KX, low, high = widen(KX, self.width), np.isfinite(l), np.isfinite(u)
            sides = (T + KX)[low], (T - KX)[high], T[l < u]
            self._add("nonnegative", np.r_[-l[low], u[high], np.zeros((l < u).sum())], *sides)
            return T
        if isinstance(each, Affine):
            view = each.factor(self.shape)
            miss, g = sparse.csr_array(view.K) @ X, -view.project(np.zeros(len(view.K)))
        elif isinstance(each, Box):  # Only entries with room between finite limits need a variable.
            l, u = spread("l", each.l, self.shape), spread("u", each.u, self.shape)
            fixed, ranged = l == u, (l < u) & (np.isfinite(l) | np.isfinite(u))
            nearest = self.variables(int(ranged.sum()))
            self._between(nearest, l[ranged], u[ranged])
            X = widen(X, self.width)
            miss, g = sparse.vstack([X[fixed], X[ranged] - nearest]), np.r_[-l[fixed], np.zeros(ranged.sum())]
        else:
            nearest = self.point(symmetric=isinstance(each, PSDCone))
            miss, g = widen(X, self.width) - nearest, np.zeros(X.shape[0])
            self.contain(each, nearest)
        T = self.variables(1)
        self._add("second-order", np.r_[0.0, g], T, miss)
        return T

    def _between(self, F: Any, l: Array, u: Array) -> None:
        fixed = l == u
        low, high = np.isfinite(l) & ~fixed, np.isfinite(u) & ~fixed
        self._add("zero", -l[fixed], F[fixed])
        self._add("nonnegative", np.r_[-l[low], u[high]], F[low], -F[high])

    def _add(self, cone: Any, g: Array, *rows: Any) -> None:
        if g.size:
            F = sparse.vstack([widen(part, self.width) for part in rows], format="csr")
            self.blocks.append(Block("nonnegative" if g.size == 1 and cone != "zero" else cone, F, g))


def _unit_rows(A: Any, X: Any, l: Array, u: Array) -> tuple[Any, Array, Array]:
    """l ≤ AX ≤ u with the rows of A normalised, and those that say nothing left out."""
    lengths = np.sqrt((A * A).sum(axis=1))
    kept = (lengths > 0) & (np.isfinite(l) | np.isfinite(u))
    K = sparse.diags_array(1 / lengths[kept]) @ sparse.csr_array(A)[kept]
    return sparse.csr_array(K @ X), l[kept] / lengths[kept], u[kept] / lengths[kept]
