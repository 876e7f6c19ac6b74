"""How far a point and its multipliers are from optimal, in units that do not depend on the data's."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from formulations.core.solution import Array

from .. import tally
from ..driver import Step
from . import _counting
from ._model import Model


class Optimality(NamedTuple):
    x: Array
    stationarity: float
    """‖∇f(x) + Kᵀy‖, less its part that is normal to X, relative to the size of its terms."""
    slack: float
    """The relative error in complementarity, or in the constrained form the violation if that is larger."""
    f_size: float
    """|objective|, in the unit in which `slack` is measured: a typical gradient times a typical length."""
    dual: Array
    value: float | None
    """The penalised objective, or None in the constrained form."""

    def error(self, weight: float = 1.0) -> float:
        """An estimate of the objective's relative error, which near a minimum is quadratic in the slope."""
        return float(np.maximum(self.stationarity * self.stationarity, weight * self.slack)) / self.f_size

    def step(self, residual: float) -> Step:
        merit = residual if self.value is None else self.value
        return Step(self.x, residual, dual=self.dual, objective=merit)


def measure(model: Model, x: Array, y: Array, distance: Array, pairing: float) -> Optimality:
    """The errors of x in X with the multipliers y.

    Each y_i is normal to D_i at some p_i, and `pairing` is ⟨y, Kx − p⟩. The penalty is λ times the sum of
    `distance`, and `pairing` is a lower bound on the penalty.
    """
    gradient, (Kty, dual) = model.gradient(x), model.sets.adjoint_and_dual(y)
    # The floors serve problems whose solution, or whose gradient, is 0.
    length = max(float(norm(x)), model.least_norm or 1e-3 * model.length)
    g_scale = max(float(norm(gradient)), model.slope, model.sets.lengths(y).max(), 1e-6 * model.g_scale)
    slope = gradient + Kty
    if model.domain is not None:
        t = 0.1 * length / g_scale
        z = model.domain.forward(x - t * slope)
        outward = (z - model.domain.project(z)) / t
        tally.matvecs(2 * (model.domain.K is not None))
        normal = model.domain.adjoint(outward)
        slope, dual = slope + normal, np.concatenate([dual, outward if model.domain.stacked else normal])
    value = _counting.value(model.f, x)
    if model.lam is None:
        slack = max(distance.max(), abs(pairing) / g_scale) / length
    else:
        penalty = model.lam * distance.sum()
        value, slack = value + penalty, abs(penalty - pairing) / (g_scale * length)
    stationarity, size = float(norm(slope)) / g_scale, min(max(abs(value) / (g_scale * length), 1e-5), 1.0)
    return Optimality(x.reshape(model.shape), stationarity, slack, size, dual, value if model.lam else None)
