"""Restarted and reflected Halpern PDHG (Lu and Yang, 2024)."""

import math

from numpy.linalg import norm

from formulations.conic.problem import Conic

from ..driver import Steps
from ._classic import classic
from ._monitor import Monitor
from ._primal_dual import PrimalDual

_SUFFICIENT, _NECESSARY, _ARTIFICIAL = 0.2, 0.8, 0.36
"""The shares in the three conditions for a restart."""
_RANGE = 1e8
"""ω stays within this factor of its first value, since it would grow for ever if there is no solution."""


@classic
def halpern_pdhg(problem: Conic, *, omega: float | None = None, ruiz: int = 10, period: int = 64) -> Steps:
    """Find a fixed point z = (x, y) of the step T of `pdhg`, by Halpern's iteration from an anchor z₀.

        z ← (k + 1)/(k + 2) ((1 + γ) T(z) − γz) + 1/(k + 2) z₀

    γ = 1 reflects the step. With a quadratic term γ = ½, the most that keeps the map nonexpansive.

    The run restarts, with z₀ = T(z) and k = 0, when the error ‖z − T(z)‖ has fallen to 0.2 of that at z₀;
    when it has fallen to 0.8 of that and rises again; or when k is 0.36 of all iterations. Then
    ω ← √(ω ‖Δy₀‖/‖Δx₀‖), from the distances that the anchor moves (Applegate et al., 2021).

    `tol` limits the relative residuals and gap of T(z), in the problem's own units.

    Parameters
    ----------
    problem : Conic
        The objective, the rows, the bounds and the cones.
    omega : float, optional
        The first primal weight ω. The default is ‖q‖ over the norm of the limits, once scaled.
    ruiz : int
        The passes of Ruiz's equilibration that come before the steps are chosen.
    period : int
        The most iterations from one test for an optimum, a ray or a restart to the next.
    """
    T, gamma = PrimalDual(problem, ruiz, omega), 0.5 if problem.P.nnz else 1.0
    monitor, (x0, y0) = Monitor(problem, T.scaled, period), T.start()
    least, most = T.omega / _RANGE, T.omega * _RANGE
    while True:
        x, y, k, last = x0, y0, 0, math.inf
        Tx, Ty = T(x, y)
        first = T.length(x - Tx, y - Ty)
        while True:
            for _ in range(monitor.interval):
                x = x0 + (k + 1) / (k + 2) * (Tx + gamma * (Tx - x) - x0)
                y = y0 + (k + 1) / (k + 2) * (Ty + gamma * (Ty - y) - y0)
                (Tx, Ty), k = T(x, y), k + 1
            yield from monitor.test(Tx, Ty, T.bound_multipliers(Tx, Ty))
            error = T.length(x - Tx, y - Ty)
            fallen = error <= _SUFFICIENT * first or last < error <= _NECESSARY * first
            if fallen or k >= _ARTIFICIAL * monitor.k:
                break
            last = error
        if (dx := norm(Tx - x0)) > 0 and (dy := norm(Ty - y0)) > 0:
            T.weigh(min(max(math.sqrt(T.omega * dy / dx), least), most))
        x0, y0 = Tx, Ty
