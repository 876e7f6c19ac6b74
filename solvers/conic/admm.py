"""Operator splitting, in the manner of OSQP (Stellato et al., 2020) and COSMO (Garstka et al., 2021)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.conic.problem import Conic
from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.matrices import symmetric_lu
from formulations.core.solution import Array

from .. import tally
from ..driver import Halt, Steps
from ._classic import classic
from ._monitor import Monitor
from ._scaled import Scaled

_EQUATION, _FREE = 1e3, 1e-6
"""The multiples of ρ that an equation gets, and a row or variable with no limit."""
_PROXIMAL = 1e-6
"""σ over ρ."""
_CHANGE = 1.5
"""The least factor by which a new ρ is worth a factorisation."""
_RANGE = 1e6
"""ρ stays within this factor of its first value."""


@classic
def admm(
    problem: Conic,
    *,
    rho: float | None = None,
    adaptive: bool = True,
    alpha: float = 1.6,
    ruiz: int = 10,
    period: int = 25,
) -> Steps:
    """Minimise ½xᵀPx + qᵀx subject to Mx = s and s ∈ S, where M = [A; G; I] and S holds all the limits.

        x̃ = (P + σI + MᵀRM)⁻¹ (σx − q + Mᵀ(Rs − y))
        x ← αx̃ + (1 − α)x
        v = αMx̃ + (1 − α)s + R⁻¹y
        s ← Π_S(v),   y ← R(v − s)

    S = [l, u] × (h − cones) × [lb, ub]. The diagonal R holds the penalty ρ, or 1000ρ for an equation, and
    σ = ρ/10⁶. The system is factored once for each ρ.

    `tol` limits the relative residuals and gap, in the problem's own units.

    Parameters
    ----------
    problem : Conic
        The objective, the rows, the bounds and the cones.
    rho : float, optional
        The first penalty ρ. The default is ‖q‖ over the norm of the limits, once scaled.
    adaptive : bool
        Whether ρ ← √(ρ ‖Δy‖/‖Δs‖) from time to time, where Δ is the change since the last time. This is the
        rule for the primal weight of Applegate et al. (2021).
    alpha : float
        The relaxation α, between 0 and 2.
    ruiz : int
        The passes of Ruiz's equilibration. The rows of one cone share their factor.
    period : int
        The most iterations from one test for an optimum, a ray or a new ρ to the next.
    """
    adaptive, alpha = validation.flag("adaptive", adaptive), validation.positive("alpha", alpha)
    if alpha >= 2:
        raise InputError(f"alpha must be less than 2, but it is {alpha:g}")
    scaled = Scaled(problem)
    scaled.equilibrate(validation.integer("ruiz", ruiz, least=0))
    rho = scaled.balance() if rho is None else validation.positive("rho", rho)
    monitor, weights = Monitor(problem, scaled, period), _weights(scaled)
    least, most = rho / _RANGE, rho * _RANGE

    m, n = scaled.K.shape
    x, s, y = np.zeros(n), np.zeros(m + n), np.zeros(m + n)
    s0, y0, k0 = s, y, 0
    while True:
        R, sigma = rho * weights, rho * _PROXIMAL
        solve = _factor(scaled, weights, rho)
        while True:
            for _ in range(monitor.interval):
                x_tilde, Mx_tilde = solve(sigma * x - scaled.q, s - y / R)
                x = x + alpha * (x_tilde - x)
                v = s + alpha * (Mx_tilde - s) + y / R
                s = np.concatenate([scaled.nearest(v[:m]), v[m:].clip(scaled.lb, scaled.ub)])
                y = R * (v - s)
            yield from monitor.test(x, y[:m], y[m:])
            # ADMM converges for each fixed ρ, so ρ is reviewed ever less often.
            if adaptive and monitor.k >= 1.2 * k0 + 25:
                wanted = min(max(_next_penalty(rho, float(norm(y - y0)), float(norm(s - s0))), least), most)
                s0, y0, k0 = s, y, monitor.k
                if not 1 / _CHANGE < wanted / rho < _CHANGE:
                    rho = wanted
                    break


def _weights(scaled: Scaled) -> Array:
    """R over ρ."""
    rows, bounds = (
        np.select([lower == upper, np.isinf(lower) & np.isinf(upper)], [_EQUATION, _FREE], 1.0)
        for lower, upper in ((scaled.l, scaled.u), (scaled.lb, scaled.ub))
    )
    return np.concatenate([rows, np.ones(len(scaled.h)), bounds])


def _factor(scaled: Scaled, weights: Array, rho: float) -> Callable[[Array, Array], tuple[Array, Array]]:
    """The map from (g, t) to x̃ = (P + σI + MᵀRM)⁻¹ (g + MᵀRt) and Mx̃.

    One full row would fill KᵀRK, so K = [A; G] stays in a saddle-point matrix. That is quasidefinite, so
    any symmetric order of pivots serves (Vanderbei, 1995).
    """
    m, n = scaled.K.shape
    corner = scaled.P / rho + sparse.diags_array(_PROXIMAL + weights[m:])
    system = sparse.block_array([[corner, scaled.Kt], [scaled.K, sparse.diags_array(-1 / weights[:m])]])
    tally.factorisation()
    try:
        factors = symmetric_lu(system)
    except RuntimeError:
        raise Halt("failed", "Rounding has made the linear system singular. Try a larger rho.") from None

    def solve(g: Array, t: Array) -> tuple[Array, Array]:
        u = factors.solve(np.concatenate([g / rho + weights[m:] * t[m:], t[:m]]))
        return u[:n], np.concatenate([t[:m] + u[n:] / weights[:m], u[:n]])

    return solve


def _next_penalty(rho: float, dy: float, ds: float) -> float:
    """From the distances that y and s have moved. It is within a factor of 10 of ρ."""
    if not ds > 0:
        return 10 * rho if dy > 0 else rho
    return min(max(math.sqrt(rho * dy / ds), rho / 10), 10 * rho)
