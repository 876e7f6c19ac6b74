"""The subgradient method."""

from formulations.group_lasso import GroupLasso

from ..driver import Steps
from ._classic import classic
from ._continuation import first_weight, next_smoothing
from ._linalg import lipschitz
from ._point import Point
from ._rows import dot, huber_gradient
from ._steps import barzilai_borwein, halvings


@classic
def subgradient(
    problem: GroupLasso,
    *,
    bb: bool = True,
    continuation: bool = True,
    rho: float = 5.0,
    stage_tol: float = 0.1,
    threshold: float = 1.0,
    max_iterations: int = 12_000,
) -> Steps:
    """Minimise f(x) = ½‖Ax − b‖² + v Σ_i ‖x_i‖ as v falls to μ (Sha, 2024, Algorithm 1).

        g_i = (Aᵀ(Ax − b))_i + v x_i / max(‖x_i‖, ε)      a row shorter than ε counts as zero
        x ← x − a g

    a starts at the BB step, at least 1/L, or at 1/L without `bb`. It is halved until f falls: by ‖g‖²/2L
    while a > 1/L, and by any amount after that. v ← v/ρ at a relative gap of `stage_tol`.

    Departures: ε starts at `threshold` × v/L and falls like the width in `smoothed_gradient`, because a fixed
    ε has units and caps the accuracy; the least a is 1/(L + v/ε), because one of 1e-15 freezes x at a kink.

    Parameters
    ----------
    problem : GroupLasso
        The data A, b and μ, and the start x0.
    bb : bool
        Whether to use the step length of Barzilai and Borwein (BB) in place of a fixed one.
    continuation : bool
        Whether to start from a large weight v and lower it in stages. If not, v = μ throughout.
    rho : float
        The factor ρ > 1 by which v falls from one stage to the next.
    stage_tol : float
        The relative duality gap at which a stage of the continuation ends.
    threshold : float
        The first ε, in units of v/L, where L = ‖A‖₂².
    """
    L = lipschitz(problem.A)
    p, a = Point(problem, problem.x0), 1 / L
    v = first_weight(p, rho) if continuation else problem.mu
    eps = threshold * v / L
    while True:
        old, f, g = p, p.f(v), p.g + v * huber_gradient(p.x, eps)
        for trial in halvings(max(a, 1 / L), 1 / (L + v / eps)):
            p = Point(problem, old.x - trial * g)
            if f - p.f(v) >= (dot(g, g) / (2 * L) if trial > 1 / L else 0):
                break
        if bb:
            a = barzilai_borwein(p.x - old.x, p.g + v * huber_gradient(p.x, eps) - g, 1 / L)
        yield p.step()
        v, eps = next_smoothing(p, v, eps, rho, stage_tol)
