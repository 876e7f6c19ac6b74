"""How far a point and its multipliers are from optimal, in units that do not depend on the data's."""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from formulations.solution import Array
from solvers.driver import Step
from solvers.intersection._model import Model


class Reading(NamedTuple):
    x: Array
    stationarity: float
    """‖∇f(x) + Kᵀy‖, less what X absorbs, relative to the forces that it balances."""
    slack: float
    """The relative error in complementarity, or in the constrained form the violation if that is larger."""
    share: float
    """The objective's size, in the units of force times length in which `slack` is measured."""
    dual: Array
    value: float | None
    """The penalised objective, or None in the constrained form."""

    def error(self, weight: float = 1.0) -> float:
        """An estimate of the objective's relative error, which near a minimum is quadratic in the slope."""
        return float(np.maximum(self.stationarity * self.stationarity, weight * self.slack)) / self.share

    def step(self, residual: float) -> Step:
        merit = residual if self.value is None else self.value
        return Step(self.x, residual, dual=self.dual, objective=merit)


def read(model: Model, x: Array, y: Array, distance: Array, work: float) -> Reading:
    """Judge x in X. Each y_i is normal to D_i at some p_i, and `work` is ⟨y, Kx − p⟩.

    The penalty is λ times the sum of `distance`, and `work` over λ is a lower bound on that sum.
    """
    gradient, (pull, dual) = model.gradient(x), model.sets.adjoint_and_dual(y)
    # The floors serve problems whose solution, or whose every force, is 0.
    length = max(float(norm(x)), model.reach or 1e-3 * model.length)
    force = max(float(norm(gradient)), model.slope, model.sets.lengths(y).max(), 1e-6 * model.force)
    slope = gradient + pull
    if model.domain is not None:
        t = 0.1 * length / force
        z = model.domain.forward(x - t * slope)
        outward = (z - model.domain.project(z)) / t
        normal = model.domain.adjoint(outward)
        slope, dual = slope + normal, np.concatenate([dual, outward if model.domain.stacked else normal])
    value = model.f.value(x)
    if model.lam is None:
        slack = max(distance.max(), abs(work) / force) / length
    else:
        penalty = model.lam * distance.sum()
        value, slack = value + penalty, abs(penalty - work) / (force * length)
    stationarity, share = float(norm(slope)) / force, min(max(abs(value) / (force * length), 1e-5), 1.0)
    return Reading(x.reshape(model.shape), stationarity, slack, share, dual, value if model.lam else None)
