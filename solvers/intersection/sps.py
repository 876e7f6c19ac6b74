"""The split-projection subgradient method."""

import math

import numpy as np

from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.intersection import Intersection

from ..driver import Step, Steps, iterative
from ._infeasibility import InfeasibilityTest
from ._model import Model
from ._optimality import measure
from ._reweighting import optional

_DUAL_NORMS = {1: math.inf, 2: 2, math.inf: 1}


@iterative
def sps(
    problem: Intersection, *, norm: float | str = 1, gamma: float | None = None, max_iterations: int = 5_000
) -> Steps:
    """Minimise f(x) + λ‖d(x)‖ over X, where d_i(x) = dist(x, C_i) (Gao, 2022, section 1.2.1).

        ξ = ∇f(x) + λ Σ a_i (x − P_i(x))/d_i, with a a subgradient of the norm at d
        x ← P_X(x − γξ)

    `norm` is 1, 2 or "inf". Only the 1-norm gives the J of the penalty form (the thesis says the 2-norm);
    in the constrained form all three have the same solutions, once λ is large enough.

    The thesis gives no steps. Here γ starts at `gamma`, or at the size that the data suggest, and is at most
    1/L_f. The means of x and of the multipliers over a round of steps give the residual.
    γ halves after a round whose error comes more from zigzagging than from the slope. In the constrained
    form, λ doubles after a round in which the multipliers used nearly all of it and x came no nearer.

    Parameters
    ----------
    problem : Intersection
        The objective f, the sets C_i, the domain X, the penalty weight λ if there is one, and the start x0.
    norm : float or str
        1, 2 or "inf": the norm that is taken of the distances.
    gamma : float, optional
        The first step length γ. By default it follows the sizes of the data.
    """
    order, gamma = _order(norm), optional("gamma", gamma)
    model = Model(problem)
    sets, infeasibility, x = model.sets, InfeasibilityTest(model), model.x0
    # The zigzag grows with λ², so λ approaches the multipliers from below.
    lam, k, violation = model.lam or 1e-3 * model.g_scale, 0, math.inf
    gamma = gamma or model.length / (model.g_scale + lam * sets.count + model.L * model.length)
    while True:
        steps = max(10, k // 8)
        x_mean, y_mean, support = np.zeros_like(x), np.zeros_like(sets.forward(x)), 0.0
        for _ in range(steps):
            z = sets.forward(x)
            p = sets.project(z)
            d = sets.lengths(z - p)
            y = sets.scaled(lam * _subgradient(d, order) / np.where(d > 0, d, 1), z - p)
            x_mean, y_mean, support = x_mean + x / steps, y_mean + y / steps, support + float(y @ p) / steps
            xi = model.gradient(x) + sets.adjoint(y)
            x = model.project(x - gamma / max(1, gamma * model.L) * xi)
            yield Step(x.reshape(model.shape), math.inf)
            infeasibility.advance()

        k, z = k + steps, sets.forward(x_mean)
        distance = float(np.linalg.norm(sets.lengths(z - sets.project(z)), order))
        errors = measure(model, x_mean, y_mean, np.array([distance]), float(y_mean @ z - support))
        yield errors.step(errors.error())._replace(iterations=0)
        saturated = np.linalg.norm(sets.lengths(y_mean), _DUAL_NORMS[order]) > 0.9 * lam
        if model.lam is None and saturated and distance > 0.9 * violation:
            lam *= 2
        elif errors.stationarity**2 < errors.slack and not (model.lam is None and saturated):
            gamma /= 2
        violation = distance


def _order(norm: float | str) -> float:
    if isinstance(norm, bool) or norm not in (1, 2, math.inf, "inf"):
        raise InputError(f'norm must be 1, 2 or "inf", but it is {norm!r}')
    return float(norm)


def _subgradient(d: Array, order: float) -> Array:
    if order == 1:
        return np.ones_like(d)
    if order == 2:
        return d / (np.linalg.norm(d) or 1)
    return (np.arange(len(d)) == d.argmax()).astype(float)
