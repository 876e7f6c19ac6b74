"""The step that both PDHG methods take."""

import numpy as np

from formulations.conic.problem import Conic
from formulations.core import validation
from formulations.core.solution import Array

from ._scaled import Scaled, times

_ETA = 0.998
"""The geometric mean of the two step sizes. It must be below 1/‖K‖₂, which is at least 1."""


class PrimalDual:
    """The map T of PDHG on the preconditioned problem, with the primal weight ω.

    The steps are σ = ηω and τ_j = 1/(ω/η + Σ_k |P_jk|). The sum makes room for an explicit step on the
    quadratic term (Condat, 2013; Vũ, 2013).
    """

    def __init__(self, problem: Conic, ruiz: int, omega: float | None) -> None:
        self.scaled = scaled = Scaled(problem)
        scaled.equilibrate(validation.integer("ruiz", ruiz, least=0))
        scaled.precondition()
        self.curvature = abs(scaled.P).sum(axis=1)
        self.weigh(scaled.balance() if omega is None else validation.positive("omega", omega))

    def weigh(self, omega: float) -> None:
        self.omega, self.sigma, self.tau = omega, _ETA * omega, 1 / (omega / _ETA + self.curvature)

    def start(self) -> tuple[Array, Array]:
        scaled = self.scaled
        return np.clip(0.0, scaled.lb, scaled.ub), np.zeros(len(scaled.rows))

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        scaled = self.scaled
        x_new = (x - self.tau * (scaled.gradient(x) + times(scaled.Kt, y))).clip(scaled.lb, scaled.ub)
        v = y / self.sigma + times(scaled.K, 2 * x_new - x)
        return x_new, self.sigma * (v - scaled.nearest(v))

    def length(self, dx: Array, dy: Array) -> float:
        """In the norm in which T is nonexpansive."""
        square = dx @ (dx / self.tau) - 2 * dy @ times(self.scaled.K, dx) + dy @ dy / self.sigma
        return float(np.sqrt(max(square, 0)))

    def bound_multipliers(self, x: Array, y: Array) -> Array:
        """w cancels the reduced cost of each variable that this cost presses against a bound."""
        scaled = self.scaled
        w = -(scaled.gradient(x) + times(scaled.Kt, y))
        return np.where(x == np.where(w > 0, scaled.ub, scaled.lb), w, 0)
