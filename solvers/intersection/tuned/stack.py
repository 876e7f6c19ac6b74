"""All the sets and the domain as one map K, with the proximal step of their penalties."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from formulations.intersection import Affine, Intersection
from formulations.intersection.convex_set import ConvexSet, Factored, Shape
from formulations.solution import Array


class Block(NamedTuple):
    set: Factored
    rows: slice
    weight: float
    """λ, or infinity for a constraint."""


class Stack:
    def __init__(self, problem: Intersection) -> None:
        self.n = problem.x0.size
        sets = [_factor(each, problem.shape) for each in problem.sets]
        weights = [problem.lam or math.inf] * len(sets)
        self.domain = None if problem.domain is None else _factor(problem.domain, problem.shape)
        if self.domain is not None:
            sets, weights = [*sets, self.domain], [*weights, math.inf]
        ends = np.cumsum([0, *(self.n if each.K is None else each.K.shape[0] for each in sets)]).tolist()
        rows = [slice(*pair) for pair in pairwise(ends)]
        self.blocks = [Block(*parts) for parts in zip(sets, rows, weights, strict=True)]
        self.matrices: list[Any] = [each.K for each in sets if each.K is not None]
        self.identities = len(sets) - len(self.matrices)
        self.K: Array | None = None
        if all(isinstance(each.K, np.ndarray) for each in sets):  # One large product beats many small ones.
            self.K = np.concatenate(self.matrices)
            self.matrices = [self.K]
            # Views of the one copy keep it in the cache.
            self.blocks = [b._replace(set=b.set._replace(K=self.K[b.rows])) for b in self.blocks]

    def forward(self, x: Array) -> Array:
        return np.concatenate([b.set.forward(x) for b in self.blocks]) if self.K is None else self.K @ x

    def adjoint(self, y: Array) -> Array:
        if self.K is not None:
            return y @ self.K
        return sum((b.set.adjoint(y[b.rows]) for b in self.blocks), np.zeros(self.n))

    def outside(self, v: Array) -> Array:
        """v less its projection on each set."""
        return v - np.concatenate([b.set.project(v[b.rows]) for b in self.blocks])

    def multipliers(self, v: Array, rho: float) -> Array:
        """y = ρ(v − z), where z is the proximal point: ρ times what lies outside, cut to the length λ."""
        y = rho * self.outside(v)
        for each, rows, weight in self.blocks:
            if weight < math.inf and each.stacked:
                y[rows] = y[rows].clip(-weight, weight)
            elif weight < math.inf:
                y[rows] *= weight / max(weight, math.sqrt(y[rows] @ y[rows]))
        return y

    def penalty(self, Kx: Array) -> float:
        """λ Σ dist(x, C_i)."""
        total = 0.0
        for each, rows, weight in self.blocks:
            if weight < math.inf:
                gap = Kx[rows] - each.project(Kx[rows])
                total += weight * (abs(gap).sum() if each.stacked else math.sqrt(gap @ gap))
        return total

    def in_domain(self, x: Array) -> Array:
        if self.domain is None:
            return x
        z = self.domain.forward(x)
        nearest = self.domain.project(z)
        return nearest if self.domain.K is None else x + self.domain.adjoint(nearest - z)

    def dual(self, y: Array) -> tuple[Array, Array]:
        """The multipliers as the family lays them out, and Kᵀy."""
        normals = [b.set.adjoint(y[b.rows]) for b in self.blocks]
        parts = [y[b.rows] if b.set.stacked else each for b, each in zip(self.blocks, normals, strict=True)]
        return np.concatenate(parts), sum(normals, np.zeros(self.n))


def _factor(each: ConvexSet, shape: Shape) -> Factored:
    """With AAᵀ = LLᵀ, the rows of L⁻¹A are orthonormal to ε·cond(A)², at a fraction of the cost of QR."""
    if isinstance(each, Affine) and len(each.A) <= each.A.shape[1]:
        gram = each.A @ each.A.T
        lengths = np.sqrt(gram.diagonal())
        if lengths.all():
            L, failed = lapack.dpotrf(gram / lengths / lengths[:, None], lower=True)
            if not failed and lapack.dpocon(L, 1.0, uplo="L")[0] > 1e-3:
                inverse = lapack.dtrtri(L, lower=True)[0] / lengths
                c = inverse @ each.b
                return Factored(lambda z: c, blas.dtrmm(1.0, inverse, each.A.T, 1, 1, 1).T)
    return each.factor(shape)
