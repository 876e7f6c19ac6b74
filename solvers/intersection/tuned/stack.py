"""All the sets and the domain as one map K, with the proximal step of their penalties."""

from itertools import accumulate, groupby, pairwise
from typing import Any

import numpy as np

from formulations.core.solution import Array
from formulations.intersection import Affine, Intersection
from formulations.intersection.convex_set import Factored

from ... import tally
from .._counting import factored, matrices_among
from .affine_sets import AffineSets


class Stack:
    """K stacks the K_i of the sets {x : K_i x ∈ D_i}. Consecutive affine sets form one block."""

    def __init__(self, problem: Intersection, threads: int) -> None:
        self.n, self.lam = problem.x0.size, problem.lam
        blocks: list[Factored | AffineSets] = []
        for affine, run in groupby(problem.sets, lambda each: isinstance(each, Affine)):
            sets: list[Any] = list(run)
            if affine:
                blocks.append(AffineSets(sets, problem.A, threads))
            else:
                blocks += [each.factor(problem.shape) for each in sets]
        sizes = [self._sizes(block) for block in blocks]
        self.sizes = np.concatenate(sizes)
        """The number of rows of each set. The domain's rows come after theirs."""
        self.starts, self.height = self.sizes.cumsum() - self.sizes, int(self.sizes.sum())
        self.domain = None if problem.domain is None else factored(problem.domain, problem.shape)
        self._matvecs = matrices_among(blocks, [self.domain])
        if self.domain is not None:
            blocks, sizes = [*blocks, self.domain], [*sizes, self._sizes(self.domain)]
        ends = accumulate((int(each.sum()) for each in sizes), initial=0)
        self.blocks = [(block, slice(*pair)) for block, pair in zip(blocks, pairwise(ends), strict=True)]
        self.count = sum(len(block.sizes) if isinstance(block, AffineSets) else 1 for block in blocks)

    def _sizes(self, block: Factored | AffineSets) -> Any:
        if isinstance(block, AffineSets):
            return block.sizes
        m = self.n if block.K is None else block.K.shape[0]
        return np.ones(m, int) if block.stacked else np.array([m])

    def matrices(self) -> tuple[list[Any], int]:
        """The blocks of K that are matrices, and the number that are identities."""
        found = [block.form() if isinstance(block, AffineSets) else block.K for block, _ in self.blocks]
        return [K for K in found if K is not None], sum(K is None for K in found)

    def forward(self, x: Array) -> Array:
        tally.matvecs(self._matvecs)
        return np.concatenate([block.forward(x) for block, _ in self.blocks])

    def adjoint(self, y: Array) -> Array:
        tally.matvecs(self._matvecs)
        return sum((block.adjoint(y[rows]) for block, rows in self.blocks), np.zeros(self.n))

    def outside(self, v: Array) -> Array:
        """v less its projection on each set."""
        return v - np.concatenate([block.project(v[rows]) for block, rows in self.blocks])

    def sums(self, v: Array) -> Array:
        """The sum of v over the rows of each set."""
        return np.add.reduceat(v[: self.height], self.starts)

    def multipliers(self, v: Array, rho: float) -> Array:
        """y = ρ(v − z), where z is the proximal point: ρ times what lies outside, cut to the length λ."""
        y = rho * self.outside(v)
        if self.lam is not None:
            shrink = self.lam / np.maximum(self.lam, np.sqrt(self.sums(y * y)))
            y[: self.height] *= shrink.repeat(self.sizes)
        return y

    def penalty(self, Kx: Array) -> float:
        """λ Σ dist(x, C_i), or 0 in the constrained form."""
        return 0.0 if self.lam is None else self.lam * np.sqrt(self.sums(self.outside(Kx) ** 2)).sum()

    def dual(self, y: Array) -> tuple[Array, Array]:
        """The multipliers as the family lays them out, and Kᵀy."""
        tally.matvecs(self._matvecs)
        parts, total = [], np.zeros(self.n)
        for block, rows in self.blocks:
            y_i = y[rows]
            normals = block.normals(y_i) if isinstance(block, AffineSets) else block.adjoint(y_i)[None]
            parts.append(y_i if isinstance(block, Factored) and block.stacked else normals.ravel())
            total += normals.sum(axis=0)
        return np.concatenate(parts), total
