"""The safeguard: a proximal augmented Lagrangian, which needs no convexity and no Jacobian of full rank."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from formulations.core.solution import Array

from .._newton import LONGEST_STEP, descend
from .._point import Joint, Point
from .model import multipliers, row_sizes

_RESTARTS = 12
"""The random starts that the search for a feasible point may try."""


def rounds(point: Point, least: Array) -> Iterator[tuple[Point, bool]]:
    """Points, each marked True if it ends a round. They run out when the violation will not fall.

    A round minimises f − ⟨y, G⟩ + ½ Σ ρ_k G_k² + ½ Σ α_i (w_i − centre_i)² near its centre, and then sets
    y ← y − ρG. ρ and α follow the sizes of f, G and w; ρ grows tenfold unless G falls fourfold.
    """
    joint, y, penalty = point.joint, np.zeros_like(point.G), 10.0
    while penalty < 1e11:
        centre, size = point, np.maximum(np.abs(point.w), least)
        rows = row_sizes(centre, size)
        curvature = np.abs(centre.hessian(np.zeros_like(y)).diagonal()) * size**2
        unit = max(np.abs(centre.gradient * size).max(), curvature.max()) or 1.0
        rho, alpha = penalty * unit / rows**2, 1e-3 * unit / penalty / size**2
        box = joint.clip(centre.w - LONGEST_STEP * size), joint.clip(centre.w + LONGEST_STEP * size)
        for point in _minimise(centre, box, least, y, rho, alpha, 1.0):
            point.measure(y - rho * point.G)
            yield point, False
        before, after = (np.abs(end.G / rows).max() for end in (centre, point))
        if after > max(2 * before, 0.5):
            point = centre  # The penalty was too weak to hold the objective.
        else:
            y = np.clip(y - rho * point.G, -1e6 * unit / rows, 1e6 * unit / rows)
            point.measure(y if point.violation < 1e-6 else multipliers(point, least))
            yield point, True
        if after > max(before / 4, 1e-12):
            penalty *= 10


def nearest_feasible(point: Point, least: Array) -> Point:
    """The least violation that descent finds, from the point and then from seeded points around it."""
    joint, size = point.joint, np.maximum(np.abs(point.w), least)
    rho = 1 / np.maximum(row_sizes(point, size), np.abs(point.g1) + np.abs(point.g2)) ** 2
    random, best, zero = np.random.default_rng(0), point, np.zeros_like(point.G)
    for k in range(_RESTARTS + 1):
        spread = k / 3 * (size.max() if k % 2 else size)
        trial = Point(joint, joint.clip(point.w + spread * random.standard_normal(size.size)))
        if trial.defined and trial.differentiate():
            *_, trial = trial, *_minimise(trial, (joint.lower, joint.upper), least, zero, rho, 0 * size, 0.0)
            if rho @ trial.G**2 < rho @ best.G**2:
                best = trial
                best.measure(multipliers(best, least))
        if best.violation < 1e-9:
            break
    return best


def _minimise(
    centre: Point, box: tuple[Array, Array], least: Array, y: Array, rho: Array, alpha: Array, weight: float
) -> Iterator[Point]:
    """Descend on weight·f − ⟨y, G⟩ + ½ Σ ρ_k G_k² + ½ Σ α_i (w_i − centre_i)², where weight is 0 or 1."""
    joint, latest = centre.joint, centre

    def at(w: Array) -> Point:
        nonlocal latest
        latest = latest if w is latest.w else Point(joint, w)
        return latest

    def value(w: Array) -> float:
        point, d = at(w), w - centre.w
        return float(weight * point.f + (rho * point.G / 2 - y) @ point.G + alpha @ d**2 / 2)

    def derivatives(w: Array) -> tuple[Array, Array]:
        point = at(w)
        point.differentiate()
        shifted = y - rho * point.G
        H = point.hessian(shifted) if weight else _constraint_curvature(joint, w, -shifted)
        gradient = weight * point.gradient - shifted @ point.J + alpha * (w - centre.w)
        return gradient, H + (point.J.T * rho) @ point.J + np.diag(alpha)

    for w in descend(value, derivatives, centre.w, box, least, accuracy=1e-6):
        if at(w).differentiate():
            yield latest


def _constraint_curvature(joint: Joint, w: Array, weights: Array) -> Array:
    first, second = joint.first.coupling, joint.second.coupling
    return block_diag(first.hessian(w[joint.x], weights), second.hessian(w[joint.z], weights))
