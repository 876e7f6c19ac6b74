"""Judges a plan X (n×n), or two stacked plans (2×n×n), from the problem's data alone."""

import numpy as np

from formulations.core.family import Assessment, Saddle
from formulations.core.second_order import Curvature
from formulations.core.solution import Array
from formulations.core.thresholds import MOST_CURVED_ENTRIES, NEARLY_STATIONARY, OFF_BOUND
from formulations.transport.problem import Transport


def objective(problem: Transport, x: Array) -> float:
    """⟨R, X⟩ + ⟨R, Y⟩ + ⟨Y, XR⟩, where Y = X if there is one plan."""
    X, Y = np.broadcast_to(x, (2, problem.n, problem.n))
    return float(np.vdot(problem.R, X + Y) + np.vdot(Y, X @ problem.R))


def least_cost(C: Array, rho: Array) -> float:
    """min ⟨C, S⟩ over feasible plans S, from below: the value of potentials that are made dual feasible."""
    held = rho > 0
    C, mass = C[np.ix_(held, held)], rho[held] / rho.sum()
    if not np.isfinite(C).all():
        return -np.inf
    # The network simplex is accurate relative to the largest cost, which close positions make huge.
    # So it runs again on the reduced costs, clipped: that can only lower the value.
    total = 0.0
    for _ in range(3):
        value, reduced = _potentials(C, mass)
        total, C = total + value, np.minimum(reduced, 1e-6 * reduced.max())
    return float(total * rho.sum())


def _potentials(C: Array, mass: Array) -> tuple[float, Array]:
    """The value of nearly optimal potentials, and the costs that they leave, none of them negative."""
    import ot  # It takes a second to import, and only a run with this family should pay that.

    off = ~np.eye(len(mass), dtype=bool)
    low, spread = C[off].min(), np.ptp(C[off])
    # With the other costs in [0, 1], moving mass off a diagonal that costs more than 2 always pays.
    M = np.where(off, (C - low) / (spread or 1), 3.0)
    u = spread * ot.emd(mass, mass, M, numItermax=10**9, log=True)[1]["u"]
    v = np.where(off, C - u[:, None], np.inf).min(axis=0)
    return float(mass @ (u + v)), np.where(off, C - u[:, None] - v, 0.0)


def score(problem: Transport, x: Array) -> tuple[float, float]:
    """The violation is the worst error of a marginal, a diagonal or a negative entry, over its own mass.

    An entry's mass is the smaller of its row's and its column's. The floor is 1, or the largest mass if that
    is less. A tiny negative entry where R is huge can still buy a lower objective, so that gain counts too.
    """
    value, rho, negative = objective(problem, x), problem.rho, np.minimum(x, 0)
    mass = np.maximum(rho, min(rho.max(), 1))
    errors = np.array([x.sum(axis=-1) - rho, x.sum(axis=-2) - rho, x.diagonal(axis1=-2, axis2=-1)]) / mass
    bought = 2 * np.abs(problem.R * negative).sum(axis=(-2, -1)).mean() / max(abs(value), _floor(problem))
    return value, float(max(np.abs(errors).max(), (-negative / np.minimum.outer(mass, mass)).max(), bought))


def check(problem: Transport, x: Array, dual: Array | None = None) -> Assessment:
    """Stationarity is the Frank–Wolfe gap max_S ⟨∇f, X − S⟩, summed over the plans, relative to f."""
    R, rho, floor = problem.R, problem.rho, _floor(problem)
    value, violation = score(problem, x)
    gradients = [(x, 2 * (R + x @ R))] if x.ndim == 2 else [(x[0], R + x[1] @ R), (x[1], R + x[0] @ R)]
    gap = sum(abs(np.vdot(G, X) - least_cost(G, rho)) for X, G in gradients)
    # Row i of each plan has mass ρ_i, so ⟨Y, XR⟩ ≥ min(R)·Σρ_i², and min(R) is 0 when R ≥ 0.
    bound = 2 * least_cost(R, rho) + R.min() * (rho @ rho)
    stationarity = float(gap / max(abs(value), floor))
    return Assessment(
        objective=value,
        floor=floor,
        violation=violation,
        bound=float(bound),
        stationarity=stationarity,
        saddle=_saddle(problem, x, max(stationarity, violation)),
    )


def _saddle(problem: Transport, x: Array, error: float) -> Saddle:
    """By the curvature of ⟨Y, XR⟩ along the cycles of entries that carry mass."""
    n, plans = problem.n, x.reshape(-1, problem.n, problem.n)
    plan, i, j = np.nonzero(plans > OFF_BOUND * np.minimum.outer(problem.rho, problem.rho))
    if error > NEARLY_STATIONARY or not 0 < len(i) <= MOST_CURVED_ENTRIES:
        return ""
    coupled = (i[:, None] == i) & ((plan[:, None] != plan) | (len(plans) == 1))
    hessian, marginals = problem.R[np.ix_(j, j)] * coupled, np.zeros((2 * n * len(plans), len(i)))
    marginals[2 * n * plan + i, np.arange(len(i))] = marginals[2 * n * plan + n + j, np.arange(len(i))] = 1
    along = Curvature.of(hessian, marginals)
    return along.saddle(np.abs(hessian), error, on_a_bound=len(i) < len(plans) * n * (n - 1))


def _floor(problem: Transport) -> float:
    """The cost of moving one average mass at a typical price, or 1 if that is less."""
    prices = np.abs(problem.R[problem.R != 0])
    return min(float(problem.rho.mean() * (np.median(prices) if prices.size else 1.0)), 1.0)
