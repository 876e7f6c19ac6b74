"""The way down from a stationary point that is not a minimum."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from formulations.core.solution import Array

from ... import tally
from .._point import Point
from .model import Model, multipliers

_FLAT = 1e-8
"""Scaled slopes and curvatures below this count as zero."""


def escape(point: Point, least: Array) -> Point | None:
    """A lower point along negative curvature of the Lagrangian on the constraints, if there is one."""
    joint, model = point.joint, Model(point, least)
    low, high = point.w <= joint.lower, point.w >= joint.upper
    active = low & (model.slope > _FLAT) | high & (model.slope < -_FLAT) | low & high
    while not model.factorise(_FLAT, active):
        free = np.flatnonzero(~active)
        tally.factorisation(free.size > 0)
        Z = null_space(model.J[:, free], rcond=_FLAT) if free.size else np.empty((0, 0))
        if not Z.size:
            return None
        tally.factorisation()
        curvatures, V = np.linalg.eigh(Z.T @ model.H[np.ix_(free, free)] @ Z)
        if curvatures[0] > -_FLAT:
            return None
        d = np.zeros_like(point.w)
        d[free] = Z @ V[:, 0]
        blocked = []
        for side in (d, -d):
            blocked.append(low & (side < -_FLAT) | high & (side > _FLAT))
            lower = _follow(model, side, curvatures[0], free)
            if lower is not None:
                lower.measure(multipliers(lower, least))
                return lower
        if not any(side.any() for side in blocked):
            return None
        active = active | min((side for side in blocked if side.any()), key=np.count_nonzero)
    return None


def _follow(model: Model, d: Array, curvature: float, free: NDArray[np.intp]) -> Point | None:
    """Step along d and back onto the constraints, as far as the Lagrangian falls as its curvature says."""
    point, joint = model.point, model.point.joint
    tally.factorisation()
    inverse = np.linalg.pinv(model.J[:, free], rcond=_FLAT)
    for t in 0.5 * 0.25 ** np.arange(7):
        trial = Point(joint, joint.clip(point.w + t * d * model.size))
        for _ in range(4):
            if trial.defined:
                w = trial.w.copy()
                w[free] -= inverse @ (trial.G / model.rows) * model.size[free]
                trial = Point(joint, joint.clip(w))
        fall = (point.f - trial.f - point.y @ (point.G - trial.G)) / model.unit
        on_course = np.abs(trial.G / model.rows).max() <= np.abs(model.G).max() + 0.01 * t**2
        if trial.defined and on_course and fall > 1e-14 - 0.05 * curvature * t**2 and trial.differentiate():
            return trial
    return None
