"""The sets of a problem, side by side."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from formulations.core.solution import Array
from formulations.intersection.convex_set import Factored

from .. import tally
from ._counting import matrices_among

_SMALL = 20_000
"""Up to this many entries, a dense product is quicker than a sparse one."""


class Sets:
    """C_i = {x : K_i x ∈ D_i}, with all the K_i stacked in one K. Each row of a stack of slabs is a set."""

    def __init__(self, blocks: Sequence[Factored], n: int, domain: Factored | None = None) -> None:
        self._matvecs, blocks = matrices_among(blocks, [domain]), [*blocks, *filter(None, [domain])]
        self.blocks = [_dense_if_small(block) for block in blocks]
        heights = [n if block.K is None else block.K.shape[0] for block in blocks]
        self._rows = [slice(*ends) for ends in pairwise(accumulate(heights, initial=0))]
        sizes = [[1] * m if block.stacked else [m] for block, m in zip(blocks, heights, strict=True)]
        self.count = sum(map(len, sizes))
        self._owner = np.repeat(np.arange(self.count), np.concatenate(sizes))

    def forward(self, x: Array) -> Array:
        tally.matvecs(self._matvecs)
        return np.concatenate([block.forward(x) for block in self.blocks])

    def adjoint(self, y: Array) -> Array:
        return self.adjoint_and_dual(y)[0]

    def adjoint_and_dual(self, y: Array) -> tuple[Array, Array]:
        """Kᵀy, and y as `Solution.dual` lays it out."""
        tally.matvecs(self._matvecs)
        normals, dual = [], []
        for block, rows in zip(self.blocks, self._rows, strict=True):
            normals.append(block.adjoint(y[rows]))
            dual.append(y[rows] if block.stacked else normals[-1])
        return sum(normals[1:], normals[0]), np.concatenate(dual)

    def project(self, z: Array) -> Array:
        return np.concatenate([b.project(z[rows]) for b, rows in zip(self.blocks, self._rows, strict=True)])

    def offsets(self, x: Array) -> Array:
        """r, with x − P_i(x) = K_iᵀr_i."""
        z = self.forward(x)
        return z - self.project(z)

    def lengths(self, r: Array) -> Array:
        """‖r_i‖ for each set."""
        return np.sqrt(np.bincount(self._owner, r * r, self.count))

    def scaled(self, w: Array, r: Array) -> Array:
        """w_i r_i for each set."""
        return w[self._owner] * r

    def norm_squared(self) -> float:
        """An upper bound on ‖K‖²."""
        return sum(
            min(b.K.shape[0], float((abs(b.K).T @ abs(b.K).sum(axis=1)).max())) if b.stacked else 1.0
            for b in self.blocks
        )


def project_on(domain: Factored | None, x: Array) -> Array:
    """The projection of x on a domain. None is the whole space."""
    if domain is None:
        return x
    tally.matvecs(2 * (domain.K is not None))
    z = domain.forward(x)
    nearest = domain.project(z)
    return nearest if domain.K is None else x + domain.adjoint(nearest - z)


def _dense_if_small(block: Factored) -> Factored:
    small = sparse.issparse(block.K) and block.K.shape[0] * block.K.shape[1] <= _SMALL
    return block._replace(K=block.K.toarray()) if small else block
