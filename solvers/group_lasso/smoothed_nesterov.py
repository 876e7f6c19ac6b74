"""Nesterov's accelerated gradient method on the Huber smoothing."""

from formulations.group_lasso import GroupLasso

from ..driver import Steps
from ._classic import classic
from ._continuation import first_weight, next_smoothing
from ._linalg import lipschitz
from ._point import Point
from ._rows import dot, huber_gradient


@classic
def smoothed_nesterov(
    problem: GroupLasso,
    *,
    continuation: bool = True,
    restart: bool = True,
    rho: float = 10.0,
    stage_tol: float = 1e-2,
    width: float = 1.0,
) -> Steps:
    """Minimise ½‖Ax − b‖² + v Σ_i h_u(‖x_i‖) as v falls to μ ("FGD" in Sha, 2024).

        y = x + (k − 2)/(k + 1) (x − x_old)
        g_i = (Aᵀ(Ay − b))_i + v y_i / max(‖y_i‖, u)
        x ← y − g / (L + v/u)

    The Huber width u starts at `width` × v/L, and v and u fall by ρ at a relative gap of `stage_tol`.

    Departures: u goes on falling at v = μ, because a fixed u caps the accuracy; and with `restart`, k starts
    again after an uphill move (O'Donoghue and Candès, 2015), because a small u makes the momentum ring.

    Parameters
    ----------
    problem : GroupLasso
        The data A, b and μ, and the start x0.
    continuation : bool
        Whether to start from a large weight v and lower it in stages. If not, v = μ throughout.
    restart : bool
        Whether to drop the momentum after an uphill move.
    rho : float
        The factor ρ > 1 by which v falls from one stage to the next.
    stage_tol : float
        The relative duality gap at which a stage of the continuation ends.
    width : float
        The first Huber width u, in units of v/L, where L = ‖A‖₂².
    """
    L = lipschitz(problem.A)
    p = old = Point(problem, problem.x0)
    v = first_weight(p, rho) if continuation else problem.mu
    u, k = width * v / L, 1
    while True:
        k += 1
        beta = (k - 2) / (k + 1)
        y = p.x + beta * (p.x - old.x)
        g = p.g + beta * (p.g - old.g) + v * huber_gradient(y, u)  # Aᵀ(Ay − b) is affine in y.
        old, p = p, Point(problem, y - g / (L + v / u))
        yield p.step()
        stage = v, u
        v, u = next_smoothing(p, v, u, rho, stage_tol)
        if stage != (v, u) or (restart and dot(g, p.x - old.x) > 0):
            k = 1
