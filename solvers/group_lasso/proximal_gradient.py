"""The proximal gradient method."""

from collections import deque

from formulations.group_lasso import GroupLasso

from ..driver import Steps
from ._classic import classic
from ._continuation import first_weight, next_weight
from ._linalg import lipschitz
from ._point import Point
from ._rows import dot, prox
from ._steps import MEMORY, barzilai_borwein, halvings


@classic
def proximal_gradient(
    problem: GroupLasso,
    *,
    bb: bool = True,
    continuation: bool = True,
    rho: float = 10.0,
    stage_tol: float = 1e-2,
) -> Steps:
    """Minimise f(x) = ½‖Ax − b‖² + v Σ_i ‖x_i‖ as v falls to μ (Sha, 2024, section 2.5).

        x ← prox_{av}(x − a Aᵀ(Ax − b))

    a is the BB step, halved until f falls enough but never below 1/L; without `bb` it is 1/L.
    v ← v/ρ when the relative duality gap at v is within `stage_tol`.

    Departure: the search is non-monotone, because a monotone one rejects the long steps that make BB fast.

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
    """
    mu, L = problem.mu, lipschitz(problem.A)
    p, a = Point(problem, problem.x0), 1 / L
    v = first_weight(p, rho) if continuation else mu
    recent = deque([p.f(v)], MEMORY)
    while True:
        for trial in halvings(a, 1 / L):
            new = Point(problem, prox(p.x - trial * p.g, trial * v))
            s = new.x - p.x
            if new.f(v) <= max(recent) - 1e-4 * dot(s, s) / trial:
                break
        a = barzilai_borwein(s, new.g - p.g, 1 / L) if bb else 1 / L
        p = new
        yield p.step()
        if v > mu and p.gap(v) <= stage_tol:
            v = next_weight(v, mu, rho)
            recent.clear()
        recent.append(p.f(v))
