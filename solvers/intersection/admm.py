"""The alternating direction method of multipliers."""

import math
from itertools import count

import numpy as np
from numpy.linalg import norm

from formulations.core import validation
from formulations.intersection import Intersection

from ..driver import Steps, iterative
from ._infeasibility import InfeasibilityTest
from ._model import Model
from ._optimality import measure
from ._reweighting import optional
from ._subproblems import coupled

_PERIOD, _MOST_CHANGES = 20, 40
"""The iterations between two reviews of ρ, and the most times that it changes."""


@iterative
def admm(problem: Intersection, *, rho: float | None = None, balance: bool = True) -> Steps:
    """Minimise f(x) + λ Σ dist(z_i, D_i) subject to K_i x = z_i (Gao, 2022, section 1.2.2).

        x = the minimiser of f(x) + (ρ/2)‖Kx − z + y/ρ‖²
        z_i = K_i x + y_i/ρ, moved towards its projection p_i on D_i by at most λ/ρ
        y ← y + ρ(Kx − z)

    C_i = {x : K_i x ∈ D_i}, where K_i is the identity or has orthonormal rows. λ is infinite for X, and in
    the constrained form. ρ starts at a typical gradient over a typical length. With `balance`, it
    follows the ratio of the two residuals, finitely often, as convergence requires.

    `tol` limits the relative errors in stationarity, complementarity and feasibility.

    Departure: the thesis splits f in halves and treats linear equations only; this splitting takes any set.

    Parameters
    ----------
    problem : Intersection
        The objective f, the sets C_i, the domain X, the penalty weight λ if there is one, and the start x0.
    rho : float, optional
        The first penalty ρ. By default it follows the sizes of the data.
    balance : bool
        Whether ρ changes so as to balance the primal and dual residuals.
    """
    rho, changes = optional("rho", rho), _MOST_CHANGES if validation.flag("balance", balance) else 0
    model = Model(problem)
    K, sets, minimise, infeasibility = model.constraints, model.sets, coupled(model), InfeasibilityTest(model)
    lam = np.full(K.count, math.inf)
    lam[: sets.count] = model.lam or math.inf
    rho = rho or min(model.g_scale, lam[0]) / model.length
    x, z = model.x0, K.forward(model.x0)
    y, m = np.zeros_like(z), len(sets.forward(x))
    for k in count(1):
        x = minimise(z - y / rho, rho, x)
        Kx = K.forward(x)
        u = Kx + y / rho
        p = K.project(u)
        y = rho * K.scaled(1 / np.maximum(1, rho * K.lengths(u - p) / lam), u - p)
        z, z_old = u - y / rho, z

        point = model.project(x)
        r = (Kx if model.domain is None else sets.forward(point)) - p[:m]  # Its lengths bound the distances.
        errors = measure(model, point, y[:m], sets.lengths(r), float(y[:m] @ r))
        yield errors.step(float(np.maximum(errors.stationarity, errors.slack)))
        infeasibility.advance()

        if changes and k % _PERIOD == 0:
            primal = norm(Kx - z) / np.max([norm(Kx), norm(z), 1e-3 * model.length])
            dual = rho * norm(K.adjoint(z - z_old)) / max(float(norm(y)), 1e-6 * model.g_scale)
            ratio = math.sqrt((primal + 1e-15) / (dual + 1e-15))
            if not 1 / 3 < ratio < 3:
                rho, changes = rho * min(max(ratio, 0.1), 10), changes - 1
