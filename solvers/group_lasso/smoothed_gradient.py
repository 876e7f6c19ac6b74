"""Gradient descent on the Huber smoothing."""

from collections import deque

from formulations.group_lasso import GroupLasso

from ..driver import Steps
from ._classic import classic
from ._continuation import first_weight, next_smoothing
from ._linalg import lipschitz
from ._point import Point
from ._rows import dot, huber_gradient
from ._steps import MEMORY, barzilai_borwein, halvings


@classic
def smoothed_gradient(
    problem: GroupLasso,
    *,
    bb: bool = True,
    continuation: bool = True,
    rho: float = 10.0,
    stage_tol: float = 1e-2,
    width: float = 1.0,
) -> Steps:
    """Minimise f(x) = ½‖Ax − b‖² + v Σ_i h_u(‖x_i‖) as v falls to μ (Sha, 2024, section 2.4).

        g_i = (Aᵀ(Ax − b))_i + v x_i / max(‖x_i‖, u)
        x ← x − a g

    a is the BB step, halved until f falls enough but never below 1/(L + v/u), its value without `bb`.
    The Huber width u starts at `width` × v/L, and v and u fall by ρ at a relative gap of `stage_tol`.

    Departures: u goes on falling at v = μ, because a fixed u caps the accuracy; and the search is
    non-monotone, because a monotone one rejects the long steps that make BB fast.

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
    width : float
        The first Huber width u, in units of v/L, where L = ‖A‖₂².
    """
    L, p = lipschitz(problem.A), Point(problem, problem.x0)
    v = first_weight(p, rho) if continuation else problem.mu
    u = width * v / L
    while True:
        stage, recent = (v, u), deque([p.f(v, u)], MEMORY)
        a = safe = 1 / (L + v / u)
        g = p.g + v * huber_gradient(p.x, u)
        while stage == (v, u):
            old, g_old = p, g
            for trial in halvings(a, safe):
                p = Point(problem, old.x - trial * g)
                if (f := p.f(v, u)) <= max(recent) - 1e-4 * trial * dot(g, g):
                    break
            recent.append(f)
            g = p.g + v * huber_gradient(p.x, u)
            a = barzilai_borwein(p.x - old.x, g - g_old, safe) if bb else safe
            yield p.step()
            v, u = next_smoothing(p, v, u, rho, stage_tol)
