"""Newton's equations for an exponential or power cone, whose edge is g(s) = 0 for a concave g.

On the edge, the multiplier is y = λ∇g(s). Inside, it is 0. Where g is not smooth, s is held where it is.
"""

import numpy as np
from numpy.linalg import norm

from formulations.conic.cones import Exponential, Power
from formulations.solution import Array

_SMOOTH = 1e-7
"""g counts as smooth if its arguments are above this share of the multiplier and of each other."""


def edge_equations(cone: Exponential | Power, s: Array, y: Array) -> tuple[Array, Array, Array]:
    """For each cone S, Y and a miss, such that a step should make miss − S·ds + Y·dy vanish."""
    g, slope, bend = _exponential(s) if isinstance(cone, Exponential) else _power(s, cone.alpha)
    length, identity = norm(slope, axis=1), np.eye(cone.size)
    n, distance = slope / length[:, None], g / length
    pressure, normal = (y * n).sum(axis=1), n[:, :, None] * n[:, None, :]
    tangent = identity - normal
    S = normal - (pressure / length)[:, None, None] * (tangent @ bend)
    miss = -distance[:, None] * n - (y - pressure[:, None] * n)

    arguments = s[:, 1:] if isinstance(cone, Exponential) else s[:, :-1]
    smooth = arguments.min(axis=1) > _SMOOTH * np.maximum(norm(s, axis=1), norm(y, axis=1))
    inside = smooth & (distance > pressure)
    on_edge = (smooth & ~inside)[:, None, None]
    return (
        np.where(on_edge, S, ~smooth[:, None, None] * identity),
        np.where(on_edge, -tangent, inside[:, None, None] * -identity),
        np.where(on_edge[:, 0], miss, inside[:, None] * -y),
    )


def _exponential(s: Array) -> tuple[Array, Array, Array]:
    """g = y·log(z/y) − x, with its gradient and Hessian."""
    x, y, z = s.T
    logarithm, root = np.log(z / y), np.column_stack([0 * x, 1 / y, -1 / z])
    slope = np.column_stack([-np.ones_like(x), logarithm - 1, y / z])
    return y * logarithm - x, slope, -y[:, None, None] * root[:, :, None] * root[:, None, :]


def _power(s: Array, alpha: Array) -> tuple[Array, Array, Array]:
    """g = Π s[i]^alpha[i] − |s[-1]|, likewise."""
    mean = (s[:, :-1] ** alpha).prod(axis=1)
    rates = np.hstack([alpha / s[:, :-1], 0 * s[:, -1:]])
    slope = np.hstack([mean[:, None] * rates[:, :-1], -np.sign(s[:, -1:])])
    own = np.hstack([rates[:, :-1] / s[:, :-1], 0 * s[:, -1:]])
    bend = rates[:, :, None] * rates[:, None, :] - own[:, :, None] * np.eye(s.shape[1])
    return mean - np.abs(s[:, -1]), slope, mean[:, None, None] * bend
