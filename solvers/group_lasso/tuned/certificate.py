"""The best primal and dual points so far, and the duality gap between them."""

import math

import numpy as np

from formulations.core.solution import Array
from formulations.group_lasso.problem import GroupLasso

from ...compilation import vectorised_kernel, vectorised_subroutine
from ...driver import Step
from ...vectors import dot


class Certificate:
    """Starts from x = 0 and y = 0. A point is kept only if it improves its side of the gap."""

    def __init__(self, problem: GroupLasso) -> None:
        self._b, self._mu = np.array(problem.b.T, order="C"), float(problem.mu)
        self.x, self.y = np.zeros((problem.n, problem.l)), np.zeros(problem.b.shape)
        self.objective, self._bound, self.gap = math.inf, 0.0, 1.0

    def update(self, x: Array, r: Array, y: Array, z: Array) -> tuple[Array, float]:
        """Consider x, with its residual r = b − Ax, and y, with z = Aᵀy. All four come transposed.

        z may hold 0 for a column that is too short to make y infeasible.
        Returns the scores ‖z_i‖, and the largest.
        """
        objective, bound, t, scores, largest = _measure(x, r, y, z, self._b, self._mu)
        # Near the optimum the objective is flat to rounding, and then the later point is the better.
        if objective <= self.objective * (1 + 1e-15):
            self.objective, self.x = objective, x.T.copy()
        if bound > self._bound:
            self._bound, self.y = bound, t * y.T
        self.gap = max(1 - self._bound / self.objective, 0.0) if self.objective else 0.0
        return scores, largest

    def step(self, count: int) -> Step:
        return Step(self.x, self.gap, count, self.y)


@vectorised_kernel
def _measure(
    x: Array, r: Array, y: Array, z: Array, b: Array, mu: float
) -> tuple[float, float, float, Array, float]:
    """The objective, the dual value of ty for the best feasible t ≥ 0, that t, and the scores."""
    scores, sizes, largest, penalty = _column_norms(z), _column_norms(x), 0.0, 0.0
    for score in scores:
        largest = max(largest, score)
    for size in sizes:
        penalty += size
    along, squared = dot(y.ravel(), b.ravel()), dot(y.ravel(), y.ravel())
    t = min(along / squared, mu / largest) if along > 0 and squared > 0 else 0.0
    return dot(r.ravel(), r.ravel()) / 2 + mu * penalty, t * (along - t * squared / 2), t, scores, largest


@vectorised_subroutine
def _column_norms(z: Array) -> Array:
    norms = np.zeros(z.shape[1])
    for j in range(len(z)):
        for i in range(len(norms)):
            norms[i] += z[j, i] * z[j, i]
    for i in range(len(norms)):
        norms[i] = math.sqrt(norms[i])
    return norms
