"""Continuation: solve roughly for a large weight v, and divide v by ρ until it is μ."""

import math

from ._point import Point


def first_weight(start: Point, rho: float) -> float:
    """The largest μρᴺ below the steepest row of the gradient, so that a warm start skips the early stages."""
    mu = start.problem.mu
    return mu * rho ** math.floor(math.log(max(start.steepest / mu, 1.0), rho))


def next_weight(v: float, mu: float, rho: float) -> float:
    """v/ρ, with rounding removed at the last stage."""
    return v / rho if v / rho > mu * math.sqrt(rho) else mu


def next_smoothing(p: Point, v: float, u: float, rho: float, stage_tol: float) -> tuple[float, float]:
    """The weight and the Huber width for the next step.

    They fall together, which keeps the Lipschitz constant L + v/u fixed. Once v = μ, the width alone
    falls, whenever the smoothing is the cause of nearly all the gap.
    """
    mu = p.problem.mu
    if v > mu:
        return (next_weight(v, mu, rho), u / rho) if p.gap(v, u) <= stage_tol else (v, u)
    return (v, u / 2) if p.gap(v, u) <= 0.5 * p.gap(v) else (v, u)
