"""Judges a point from the problem's data alone."""

import numpy as np

from formulations.core.family import Assessment
from formulations.core.solution import Array
from formulations.group_lasso.problem import GroupLasso


def objective(problem: GroupLasso, x: Array) -> float:
    residual = problem.A @ x - problem.b
    return float(0.5 * np.vdot(residual, residual) + problem.mu * np.linalg.norm(x, axis=1).sum())


def lower_bound(problem: GroupLasso, y: Array) -> float:
    """The best dual value ⟨ty, b⟩ − ½‖ty‖² over all t with max_i ‖(Aᵀty)[i, :]‖ ≤ μ. Valid for any y."""
    size = np.abs(y).max()
    if not 0 < size < np.inf:
        return 0.0
    y = y / size  # Squares of a wild y would overflow or vanish.
    along, squared = abs(np.vdot(y, problem.b)), np.vdot(y, y)
    largest = np.linalg.norm(problem.A.T @ y, axis=1).max()
    t = along / squared
    if t * largest > problem.mu:
        t = problem.mu / largest
    return float(t * along - 0.5 * t * t * squared)


def score(problem: GroupLasso, x: Array) -> tuple[float, float]:
    return objective(problem, x), 0.0


def check(problem: GroupLasso, x: Array, dual: Array | None = None) -> Assessment:
    """The bound comes from the residual b − Ax, or from `dual` (m×l) if that is better."""
    bound = lower_bound(problem, problem.b - problem.A @ x)
    if dual is not None and dual.shape == problem.b.shape:
        bound = max(bound, lower_bound(problem, dual))
    extras = {"sparsity": float(np.mean(np.abs(x) > 1e-6 * np.abs(x).max()))}
    if problem.u is not None:
        extras["err_to_u"] = float(np.linalg.norm(x - problem.u) / (1 + np.linalg.norm(problem.u)))
    return Assessment(
        objective=objective(problem, x), floor=min(_floor(problem), 1), bound=bound, extras=extras
    )


def _floor(problem: GroupLasso) -> float:
    if problem.b.any():
        return float(np.finfo(float).eps * 0.5 * np.vdot(problem.b, problem.b))
    # Only b = 0 has the optimum 0. Then (μ / |A|)² is the one size with the objective's units.
    return (problem.mu / (float(abs(problem.A).max()) or 1.0)) ** 2
