"""Nonlinear conjugate gradients, for penalised affine sets. J is smooth while x lies in none of them."""

import math

import numpy as np

from formulations.core.solution import Array
from formulations.intersection import Affine, Intersection, LeastSquares, Quadratic, Smooth

from ...dense import times
from ...driver import Halt, Step, Steps
from ...stall import stalled_at
from .. import _counting
from .linalg import evaluate, shifted_inverse
from .stack import Stack

_KINK = 0.1
"""A distance that falls to this share of its first value is probably on its way to 0."""
_WINDOW = 10
"""The steps in which the residual must fall tenfold. If it does not, a factorisation pays."""
_ROUNDING = 1e-13
"""No other method improves on a residual this small."""


def may_be_smooth(problem: Intersection, stack: Stack) -> bool:
    """Whether J is a quadratic plus the distances to affine sets that have too many equations to meet."""
    if problem.lam is None or problem.domain is not None or isinstance(problem.f, Smooth):
        return False
    return stack.height > stack.n and all(isinstance(each, Affine) for each in problem.sets)


def conjugate_gradients(problem: Intersection, stack: Stack) -> Steps:
    """minimise J by the steps of Polak and Ribière (1969), until they slow down or near a kink.

        r_i = K_i x − c_i,  w_i = λ/‖r_i‖,  g = ∇f(x) + Σ w_i K_iᵀr_i
        d ← −(B + σI)⁻¹g + βd,  x ← x + td

    B is f's Hessian, and σ the mean eigenvalue of Σ w_i K_iᵀK_i at the start. That matrix is never formed.
    """
    f, lam, x = problem.f, problem.lam, np.zeros(stack.n)
    assert lam is not None
    assert not isinstance(f, Smooth)
    r = stack.outside(np.zeros(stack.height))
    first = distances = np.sqrt(stack.sums(r * r))
    if not first.min() > 1e-8 * first.max():
        return
    solve, length = shifted_inverse(f, lam * (stack.sizes / first).sum() / stack.n), first.mean()
    d, last, last_square = x, x, math.inf
    residuals: list[float] = []
    while (distances > _KINK * first).all():
        (value, gradient), w = evaluate(f, x), lam / distances
        normals, Kty = stack.dual(w.repeat(stack.sizes) * r)
        g, penalty = gradient + Kty, lam * distances.sum()
        # ‖g‖ times the distance to the minimiser bounds the gap.
        size = max(math.sqrt(x @ x), length)
        residual = math.sqrt(g @ g) * max(1 / lam / len(w), size / max(abs(value + penalty), 1e-5 * penalty))
        yield Step(x.reshape(problem.shape), residual, dual=normals, objective=residual)
        residuals.append(residual)
        if len(residuals) > _WINDOW and not residual < residuals[-1 - _WINDOW] / 10:
            if residual < _ROUNDING:
                raise Halt("gave-up", stalled_at(min(residuals)))
            return

        p = solve(g)
        square = float(g @ p)
        if not square > 0:
            return
        d = max((square - float(last @ p)) / last_square, 0) * d - p
        last, last_square, Kd = g, square, stack.forward(d)
        # The distances lie below parabolas with the weights w, so the least point of those lowers J.
        if not (curvature := _curvature(f, d) + w @ stack.sums(Kd * Kd)) > 0:
            return
        t = -(g @ d) / curvature
        x, r = x + t * d, r + t * Kd
        distances = np.sqrt(stack.sums(r * r))


def _curvature(f: LeastSquares | Quadratic, d: Array) -> float:
    _counting.count(f, "nfev", 1)
    if isinstance(f, Quadratic):
        return float(d @ times(f.P, d))
    Hd = d if f.H is None else times(f.H, d)
    return float(Hd @ Hd)
