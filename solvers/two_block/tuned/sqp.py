"""Newton steps on both blocks and the multipliers at once: sequential quadratic programming."""

import math
from collections.abc import Iterator

import numpy as np

from formulations.core.solution import Array

from .._newton import LONGEST_STEP
from .._point import Point
from .curvature import escape
from .model import Model, multipliers

_SHORTEST = 1e-3
"""The least share of a step that is worth taking."""


def sqp_steps(point: Point, least: Array) -> Iterator[Point]:
    """Steps from a measured point, for as long as they lower f + Σ μ_k |G_k|, with Powell's (1978) μ."""
    mu, tau, near = np.zeros_like(point.y), 0.0, 1e-2
    while True:
        model = Model(point, least)
        found = model.minimise(tau)
        if found is None:
            return
        d, dy, tau = found
        if tau > 0 and point.residual < near:
            # Proximal steps would only creep towards a saddle, or away from it.
            near, lower = point.residual / 100, escape(point, least)
            if lower is not None:
                point, tau = lower, 0.0
                yield point
                continue
        if not np.abs(dy).max() < 1e8:
            return  # The linearised constraints contradict each other.
        y = point.y + dy * (model.unit / model.rows)
        mu = np.maximum(np.abs(y), (mu + np.abs(y)) / 2)
        violation, weights = np.abs(model.G).sum(), 1.1 * mu
        if violation > 0:
            concavity = max(-(d @ model.H @ d + tau * (d @ d)), 0) / violation
            weights += (min(concavity, 1e3) + 1e-6) * model.unit / model.rows
        searched = _search(model, d, weights)
        if searched is None:
            return
        point, share = searched
        if not point.gradient.any():
            y = np.zeros_like(y)
        elif share < 1 or tau * np.abs(d).max() > 1e-4:
            y = multipliers(point, least)
        point.measure(y)
        yield point
        relaxed = tau / 10 if tau > point.residual else 0.0
        tau = max(4 * tau, 1e-4 * point.residual) if share < 0.1 else relaxed


def _search(model: Model, d: Array, weights: Array) -> tuple[Point, float] | None:
    """Backtrack along d, bent back towards the constraints where they curve away from it."""
    point, joint = model.point, model.point.joint
    length, move = float(np.abs(d).max()), d * model.size
    penalty = weights @ np.abs(point.G)
    merit, slope = point.f + penalty, min(float(point.gradient @ move - penalty), 0.0)
    noise = 1e-14 * (abs(point.f) + model.steepness + weights @ model.rows)
    # Far from the constraints, the merit function may well have no lower bound.
    widest = 10 * max(np.abs(model.G).max(), 1.0) * model.rows

    def lowers(trial: Point, t: float) -> bool:
        if not trial.defined:
            return False
        G = np.abs(trial.G)
        lower = trial.f + weights @ G <= merit + 1e-4 * t * slope + noise or length < 1e-7
        return bool(lower and np.all(widest >= G)) and trial.differentiate()

    t = longest = LONGEST_STEP / max(length, LONGEST_STEP)
    while t > _SHORTEST * min(longest, 1 / max(length, 1.0)) and math.isfinite(length):
        trial = Point(joint, _snapped(point, t * move))
        if lowers(trial, t):
            return trial, t
        if trial.defined:
            correction = model.solve(np.zeros_like(d), trial.G / model.rows - (1 - t) * model.G)[0]
            if 1e-9 * t * length < np.abs(correction).max() < t * length:
                trial = Point(joint, joint.clip(trial.w + correction * model.size))
                if lowers(trial, t):
                    return trial, t
        # A bound is often the edge of a function's domain, and the step is then good up to it.
        t *= 0.9 if t == 1 and joint.bounded and not trial.defined else 0.4
    return None


def _snapped(point: Point, move: Array) -> Array:
    """w + move, exactly on the bounds that it reaches but for rounding."""
    joint, w = point.joint, point.w + move
    if not joint.bounded:
        return w
    near = 1e-14 * np.abs(move)
    return np.where(w - near <= joint.lower, joint.lower, np.where(w + near >= joint.upper, joint.upper, w))
