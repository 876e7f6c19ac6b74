"""FISTA (Beck and Teboulle, 2009)."""

from formulations.group_lasso import GroupLasso

from ..driver import Steps
from ._classic import classic
from ._continuation import first_weight, next_weight
from ._linalg import lipschitz
from ._point import Point
from ._rows import prox


@classic
def fista(
    problem: GroupLasso, *, continuation: bool = True, rho: float = 10.0, stage_tol: float = 1e-2
) -> Steps:
    """Minimise ½‖Ax − b‖² + v Σ_i ‖x_i‖ as v falls to μ (Sha, 2024, Algorithm 2).

        y = x + (k − 2)/(k + 1) (x − x_old)
        x ← prox_{v/L}(y − Aᵀ(Ay − b)/L)

    v ← v/ρ, and k starts again, when the relative duality gap at v is within `stage_tol`.

    Parameters
    ----------
    problem : GroupLasso
        The data A, b and μ, and the start x0.
    continuation : bool
        Whether to start from a large weight v and lower it in stages. If not, v = μ throughout.
    rho : float
        The factor ρ > 1 by which v falls from one stage to the next.
    stage_tol : float
        The relative duality gap at which a stage of the continuation ends.
    """
    mu, L = problem.mu, lipschitz(problem.A)
    p = old = Point(problem, problem.x0)
    v, k = first_weight(p, rho) if continuation else mu, 1
    while True:
        k += 1
        beta = (k - 2) / (k + 1)
        y = p.x + beta * (p.x - old.x)
        g = p.g + beta * (p.g - old.g)  # Aᵀ(Ay − b) is affine in y, so it costs no product.
        old, p = p, Point(problem, prox(y - g / L, v / L))
        yield p.step()
        if v > mu and p.gap(v) <= stage_tol:
            v, k = next_weight(v, mu, rho), 1
