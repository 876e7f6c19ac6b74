"""The primal–dual hybrid gradient method (Chambolle and Pock, 2011)."""

from formulations.conic.problem import Conic

from ..driver import Steps
from ._classic import classic
from ._monitor import Monitor
from ._primal_dual import PrimalDual


@classic
def pdhg(problem: Conic, *, omega: float | None = None, ruiz: int = 0, period: int = 64) -> Steps:
    """Minimise ½xᵀPx + qᵀx over the box X, subject to Kx ∈ C, where K = [A; G] and C = [l, u] × (h − cones).

        x⁺ = Π_X(x − τ(Px + q + Kᵀy))
        v  = y/σ + K(2x⁺ − x)
        y⁺ = σ(v − Π_C(v))

    The steps are diagonal (Pock and Chambolle, 2011): in an LP, τ_j = η/(ω Σ_i |K_ij|) and
    σ_i = ηω/Σ_j |K_ij|, with η just below 1. The rows of one cone share their smallest σ.

    `tol` limits the relative residuals and gap of the last iterate, in the problem's own units.

    Parameters
    ----------
    problem : Conic
        The objective, the rows, the bounds and the cones.
    omega : float, optional
        The primal weight ω, which stays fixed. The default is ‖q‖ over the norm of the limits, once scaled.
    ruiz : int
        The passes of Ruiz's equilibration that come before the steps are chosen.
    period : int
        The most iterations from one test for an optimum or a ray to the next.
    """
    T = PrimalDual(problem, ruiz, omega)
    monitor, (x, y) = Monitor(problem, T.scaled, period), T.start()
    while True:
        for _ in range(monitor.interval):
            x, y = T(x, y)
        yield from monitor.test(x, y, T.bound_multipliers(x, y))
