"""The best primal and dual points so far, and the duality gap between them."""

import math

import numpy as np

from formulations.group_lasso.problem import GroupLasso
from formulations.solution import Array
from solvers.driver import Step
from solvers.group_lasso.tuned.kernels import Indices


def row_dots(u: Array, v: Array) -> Array:
    return np.einsum("ij,ij->i", u, v)


def row_norms(x: Array) -> Array:
    return np.sqrt(row_dots(x, x))


class Certificate:
    """Starts from x = 0 and y = 0. A point is kept only if it improves its side of the gap."""

    def __init__(self, problem: GroupLasso) -> None:
        self._b, self._mu = problem.b, problem.mu
        self._x, self._y = np.zeros((problem.n, problem.l)), np.zeros(problem.b.shape)
        self.objective, self._bound = 0.5 * float(np.vdot(problem.b, problem.b)), 0.0

    def offer_primal(self, support: Indices, rows: Array, r: Array) -> None:
        """The x with x[support] = rows and zeros elsewhere, whose residual b − Ax is r."""
        objective = float(0.5 * np.vdot(r, r) + self._mu * row_norms(rows).sum())
        # Near the optimum the objective is flat to rounding, and then the later point is the better.
        if objective <= self.objective * (1 + 1e-15):
            self.objective, self._x = objective, np.zeros(self._x.shape)
            self._x[support] = rows

    def offer_dual(self, y: Array, largest: float) -> None:
        """The best feasible multiple of y, where `largest` = max_i ‖(Aᵀy)[i, :]‖."""
        along, squared = float(np.vdot(y, self._b)), float(np.vdot(y, y))
        if along > 0 and squared > 0:
            t = min(along / squared, self._mu / largest if largest else math.inf)
            bound = t * (along - 0.5 * t * squared)
            if bound > self._bound:
                self._bound, self._y = bound, t * y

    @property
    def gap(self) -> float:
        return max(1 - self._bound / self.objective, 0.0) if self.objective else 0.0

    def step(self, count: int) -> Step:
        return Step(self._x, self.gap, count, self._y)
