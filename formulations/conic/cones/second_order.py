"""The second-order cone."""

from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.conic.cones.base import Cone, Face
from formulations.conic.cones.numerics import (
    shrunk,
    unit,
)
from formulations.core.solution import Array


class SecondOrder(Cone):
    """The cone ‖s[1:]‖₂ ≤ s[0].

    Parameters
    ----------
    size : int
        The number of its entries.
    count : int, default 1
        How many such cones stand in a row.
    """

    title = "second-order"

    def move(self, s: Array, sizes: Array) -> Array:
        t, length = s[:, :1], norm(s[:, 1:], axis=1, keepdims=True)
        sideways = (length - t) / 2 * np.hstack([np.ones_like(t), -unit(s[:, 1:])])
        return np.where(length <= t, 0.0, np.where(length <= -t, -s, sideways))

    def into_dual(self, y: Array) -> Array:
        return y + self.move(y, y)

    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        return s[:, 0] - doubt[:, 0] >= norm((np.abs(s) + doubt)[:, 1:], axis=1)

    def nudged(self, s: Array, doubt: Array) -> Array:
        return np.hstack([(s + doubt)[:, :1], shrunk(s, doubt)[:, 1:]])

    def cuts(self, s: Array, sizes: Array) -> Iterator[tuple[Array, Array]]:
        """The tangent planes along Newton's method for the least relative change that puts s in the cone.

        The first is the plane at the nearest point. Later ones leave out entries that are small beside their
        own terms, which would otherwise hide an error in the others.
        """
        v, change = s[:, 1:], np.zeros((self.count, 1))
        for _ in range(4):
            kept = shrunk(v, change * sizes[:, 1:])
            n = unit(np.hstack([np.ones_like(change), -unit(kept)]))
            excess = -(n * s).sum(axis=1)
            yield n, excess
            if not (excess > 0).any():
                return
            change = np.maximum(excess / (np.abs(n) * sizes).sum(axis=1), 0)[:, None]

    def distances(self, s: Array, step_inside: Array) -> Array:
        return norm(s[:, 1:], axis=1) - s[:, 0]

    def faces(self) -> list[Face]:
        e = sparse.eye_array(self.size, format="csr")
        tilted = [Face(e[:1] + sign * e[1:2], e[2:], e[:1]) for sign in (1, -1) if self.size > 1]
        return [Face(e[:1], e[1:], e[:0]), *tilted] if tilted else []

    def project(self, v: Array) -> Array:
        t, length = v[:, :1], norm(v[:, 1:], axis=1, keepdims=True)
        height = np.maximum(t + length, 0) / 2
        on_boundary = v * np.where(height > 0, height / length, 0)
        on_boundary[:, :1] = height
        return np.where(length <= t, v, on_boundary)

    def projection_slopes(self, v: Array) -> Array:
        t, length = v[:, 0, None, None], norm(v[:, 1:], axis=1)[:, None, None]
        w, identity = v[:, 1:, None] / length, np.eye(v.shape[1])
        inner = (1 + t / length) * identity[1:, 1:] - t / length * (w @ w.transpose(0, 2, 1))
        edge = np.block([[np.ones_like(t), w.transpose(0, 2, 1)], [w, inner]]) / 2
        return np.where(length <= np.abs(t), identity * (t > 0), edge)
