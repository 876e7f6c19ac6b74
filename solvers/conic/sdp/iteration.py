"""Predictor–corrector steps in the direction of Helmberg et al., Kojima et al. and Monteiro (HKM).

The start and the step lengths are those of Toh, Todd and Tütüncü (1999).
"""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy import linalg, sparse

from formulations.conic.cones import Semidefinite, places
from formulations.conic.problem import Rows
from formulations.core.solution import Array

from .schur import BlockTerm

Matrices = list[Array]
"""A stack of matrices for each run of equal cones."""

_SHIFT = 1e-14
"""Added to the scaled Schur complement, so that dependent rows do no harm. Refinement undoes it."""
_REFINEMENTS = 15
_NEW = 1e-6
"""A refinement of which less than this share is new holds only rounding."""
_ENOUGH = 1e-13
"""The relative dual residual at which a direction is refined no further."""


class Iterate(NamedTuple):
    x: Array
    y: Array
    error: float
    """The largest of the relative residuals and of the estimated relative error of the objective."""


def iterates(q: Array, rows: Rows) -> Iterator[Iterate]:
    """minimise qᵀx subject to Ex = e and S = b − Ax ⪰ 0, until rounding leaves S or Y indefinite.

    Each step solves   Aᵀ(y + dy) + Eᵀ(v + dv) = −q,   E(x + dx) = e,   A(x + dx) + s + ds = b,
    dY = σμS⁻¹ − Y − (Y dS + correction) S⁻¹, made symmetric. An inequality is a block of order 1.
    """
    system = _System(rows)
    A, b, E, e = system.A, system.b, system.E, system.e
    x, v, (s, y) = np.zeros(len(q)), np.zeros(len(e)), system.start(q)
    degree = sum(cone.count * cone.order for cone, _ in system.cones)
    while True:
        rp, re, rd = b - A @ x - s, e - E @ x, q + A.T @ y + E.T @ v
        miss = abs(q @ x + b @ y + e @ v) + abs(y) @ abs(rp) + abs(v) @ abs(re) + abs(rd) @ abs(x)
        residual = max(norm(np.append(rp, re)) / (1 + norm(rows.b)), abs(rd).max() / (1 + abs(q).max()))
        yield Iterate(x, np.append(v, y), float(max(residual, miss / max(abs(q @ x), 1))))
        try:
            S, Y = system.matrices(s), system.matrices(y)
            S_roots, Y_roots = _inverse_roots(S), _inverse_roots(Y)
            Z = [root.transpose(0, 2, 1) @ root for root in S_roots]
            direction = system.newton(Y, Z, float(_ENOUGH * (1 + norm(q)) + 1e-4 * norm(rd)))

            dx, dv, ds, dy = direction(-y, rp, re, rd)
            primal, dual = _length(S_roots, system.matrices(ds)), _length(Y_roots, system.matrices(dy))
            shrinking = float((s + min(primal, 1) * ds) @ (y + min(dual, 1) * dy) / (s @ y))
            shortest = min(primal, dual, 1)
            sigma = min(max(shrinking, 0) ** max(1, 3 * shortest**2), 1)
            second_order = zip(system.matrices(dy), system.matrices(ds), Z, strict=True)
            aim = system.vector([sigma * (s @ y) / degree * z - a @ c @ z for a, c, z in second_order])
            # Residuals that fell faster than μ would drive x or y far out where there is no interior.
            dx, dv, ds, dy = direction(aim - y, (1 - sigma) * rp, (1 - sigma) * re, (1 - sigma) * rd)
            share = 0.9 + 0.09 * shortest
            primal = min(share * _length(S_roots, system.matrices(ds)), 1)
            dual = min(share * _length(Y_roots, system.matrices(dy)), 1)
        except (linalg.LinAlgError, ValueError):
            return
        x, s, v, y = x + primal * dx, s + primal * ds, v + dual * dv, y + dual * dy


class _System:
    def __init__(self, rows: Rows) -> None:
        k = rows.equations
        self.E, self.e, self.A, self.b = rows.A[:k], rows.b[:k], rows.A[k:], rows.b[k:]
        cones = [cone for cone in (Semidefinite(1, rows.inequalities), *rows.cones) if cone.count]
        self.cones = [(cone, place) for cone, place in places(cones, 0) if isinstance(cone, Semidefinite)]
        self._terms = [
            [
                BlockTerm(cone, self.A[top : top + cone.size])
                for top in range(place.start, place.stop, cone.size)
            ]
            if cone.order > 1
            else []
            for cone, place in self.cones
        ]

    def matrices(self, vector: Array) -> Matrices:
        return [cone.matrices(vector[place].reshape(cone.count, cone.size)) for cone, place in self.cones]

    def vector(self, stacks: Matrices) -> Array:
        """Of their symmetric parts."""
        pairs = zip(self.cones, stacks, strict=True)
        return np.concatenate([c.coordinates(M + M.transpose(0, 2, 1)).ravel() / 2 for (c, _), M in pairs])

    def start(self, q: Array) -> tuple[Array, Array]:
        """Multiples of the identity that are large beside the data."""
        S, Y = [], []
        for cone, place in self.cones:
            lengths = np.sqrt((self.A[place] * self.A[place]).sum(axis=0))
            identity, least = np.tile(np.eye(cone.order), (cone.count, 1, 1)), max(10, math.sqrt(cone.order))
            S.append(max(least, lengths.max(), norm(self.b[place])) * identity)
            Y.append(max(least, cone.order * ((1 + abs(q)) / (1 + lengths)).max()) * identity)
        return self.vector(S), self.vector(Y)

    def newton(
        self, Y: Matrices, Z: Matrices, enough: float
    ) -> Callable[..., tuple[Array, Array, Array, Array]]:
        """Gives dx, dv, ds and dy, from the part of dy that does not depend on ds and the residuals."""
        solve, n = self._factor(Y, Z), self.A.shape[1]

        def weighted(ds: Array) -> Array:
            return self.vector([y @ d @ z for y, d, z in zip(Y, self.matrices(ds), Z, strict=True)])

        def direction(constant: Array, rp: Array, re: Array, rd: Array) -> tuple[Array, Array, Array, Array]:
            """By generalised conjugate residuals, which recover what rounding has cost the factorisation."""
            u, dy = np.zeros(n + len(re)), constant - weighted(rp)
            basis: list[tuple[Array, Array, Array]] = []
            for _ in range(_REFINEMENTS):
                left = np.append(-rd - self.A.T @ dy - self.E.T @ u[n:], re - self.E @ u[:n])
                if norm(left) <= enough:
                    break
                change = solve(left)
                change_y = weighted(self.A @ change[:n])
                image = np.append(self.A.T @ change_y + self.E.T @ change[n:], self.E @ change[:n])
                whole = norm(image)
                for old_change, old_y, old_image in basis:
                    share = image @ old_image
                    change, change_y = change - share * old_change, change_y - share * old_y
                    image = image - share * old_image
                if not (length := norm(image)) > _NEW * whole:
                    break
                basis.append((change / length, change_y / length, image / length))
                share = left @ image / length**2
                u, dy = u + share * change, dy + share * change_y
            return u[:n], u[n:], rp - self.A @ u[:n], dy

        return direction

    def _factor(self, Y: Matrices, Z: Matrices) -> Callable[[Array], Array]:
        """Of [M Eᵀ; E 0], scaled to a unit diagonal and unit rows of E."""
        n, k = self.A.shape[1], len(self.e)
        K = np.zeros((n + k, n + k))
        for (cone, place), terms, own_Y, own_Z in zip(self.cones, self._terms, Y, Z, strict=True):
            if cone.order == 1:
                K[:n, :n] += self.A[place].T @ sparse.diags_array((own_Y * own_Z).ravel()) @ self.A[place]
            for term, y, z in zip(terms, own_Y, own_Z, strict=False):
                K[np.ix_(term.variables, term.variables)] += term.matrix(y, z)
        K[n:, :n] = self.E.toarray()
        K[:n, n:] = K[n:, :n].T
        columns = 1 / np.sqrt(np.where(K.diagonal()[:n] > 0, K.diagonal()[:n], 1))
        lengths = norm(K[n:, :n] * columns, axis=1)
        scale = np.append(columns, 1 / np.where(lengths > 0, lengths, 1))
        K *= scale
        K *= scale[:, None]
        K.flat[:: n + k + 1] += np.repeat([_SHIFT, -_SHIFT], [n, k])
        with warnings.catch_warnings(action="ignore"):
            factors = linalg.lu_factor(K.T, overwrite_a=True)
        return lambda right: scale * linalg.lu_solve(factors, scale * right)


def _inverse_roots(stacks: Matrices) -> Matrices:
    """L⁻¹ for each M = LLᵀ."""
    return [np.linalg.inv(np.linalg.cholesky(M)).astype(np.float64) for M in stacks]


def _length(inverse_roots: Matrices, changes: Matrices) -> float:
    """The longest step along the changes that leaves the matrices positive semidefinite."""
    pairs = zip(inverse_roots, changes, strict=True)
    least = min(np.linalg.eigvalsh(root @ D @ root.transpose(0, 2, 1)).min() for root, D in pairs)
    return float(-1 / least) if least < 0 else math.inf
