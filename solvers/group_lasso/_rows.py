"""Row-wise operators of the penalty Σ_i ‖x[i, :]‖₂."""

import numpy as np

from formulations.core.solution import Array


def dot(a: Array, b: Array) -> float:
    return float(np.vdot(a, b))


def dots(u: Array, v: Array) -> Array:
    return np.einsum("ij,ij->i", u, v)


def norms(x: Array) -> Array:
    return np.sqrt(dots(x, x))


def project(z: Array, radius: float) -> Array:
    """The nearest point whose rows are no longer than `radius`."""
    return z * (radius / np.maximum(norms(z), radius))[:, None]


def prox(z: Array, t: float) -> Array:
    """argmin_x ½‖x − z‖² + t Σ_i ‖x_i‖. By Moreau's identity it is what the projection leaves over."""
    return z - project(z, t)


def huber(lengths: Array, u: float) -> float:
    """Σ_i h_u(lengths_i), where h_u(t) is t²/2u up to u and t − u/2 beyond."""
    inner = np.minimum(lengths, u)
    return dot(inner, lengths - 0.5 * inner) / u


def huber_gradient(x: Array, u: float) -> Array:
    """The gradient of Σ_i h_u(‖x_i‖)."""
    return x / np.maximum(norms(x), u)[:, None]
