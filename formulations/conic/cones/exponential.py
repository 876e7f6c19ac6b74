"""The exponential cone."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones.base import Cone, Edge, Face
from formulations.conic.cones.numerics import (
    NEGLIGIBLE,
    own_sizes,
    root,
    shortest,
    shrunk,
)
from formulations.core.solution import Array

_STEEPEST = 50.0
"""Beyond this size of ρ, one of exp(ρ) and exp(−ρ) is lost in the rounding of the other terms."""


class Exponential(Cone):
    """The closure of the cone y·exp(x/y) ≤ z with y > 0, for s = (x, y, z).

    Parameters
    ----------
    size : int
        Always 3.
    count : int, default 1
        How many such cones stand in a row.
    """

    title = "exponential"

    def _exists(self) -> bool:
        return self.size == 3

    def move(self, s: Array, sizes: Array) -> Array:
        x, y, z = s.T
        y_or_nan = np.where(y > 0, y, np.nan)
        candidates = [
            (np.minimum(x, 0), 0 * y, np.maximum(z, 0)),
            (x, y, np.maximum(z, y_or_nan * np.exp(x / y_or_nan))),
            (np.minimum(x, y_or_nan * (np.log(z) - np.log(y_or_nan))), y, z),
        ]
        return shortest([np.column_stack(point) - s for point in candidates], sizes)

    def into_dual(self, y: Array) -> Array:
        """(u, v, w) is in the dual cone exactly if (u − v, −u, w) is in the cone."""
        s = np.column_stack([y[:, 0] - y[:, 1], -y[:, 0], y[:, 2]])
        e = self.move(s, own_sizes(s))
        return y + np.column_stack([-e[:, 1], -e[:, 1] - e[:, 0], e[:, 2]])

    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        x, z = s[:, 0] + doubt[:, 0], s[:, 2] - doubt[:, 2]
        ends = np.array([s[:, 1] - doubt[:, 1], s[:, 1] + doubt[:, 1]])  # y·exp(x/y) is convex in y.
        curved = (ends > 0) & (z > 0) & (ends * np.exp(x / np.where(ends > 0, ends, 1)) <= z)
        return (curved | ((ends == 0) & (x <= 0) & (z >= 0))).all(axis=0)

    def nudged(self, s: Array, doubt: Array) -> Array:
        return np.column_stack([(s - doubt)[:, 0], shrunk(s, doubt)[:, 1], (s + doubt)[:, 2]])

    def from_dual(self) -> sparse.sparray:
        return sparse.kron(sparse.eye_array(self.count), [[1, -1, 0], [-1, 0, 0], [0, 0, 1]])

    def faces(self) -> list[Face]:
        e = sparse.eye_array(3, format="csr")
        return [Face(e[1:2], e[:0], sparse.vstack([-e[:1], e[2:]])), Face(e[2:], e[1:2], -e[:1])]

    def project(self, v: Array) -> Array:
        """If x, y ≤ 0, the nearest point is on the face y = 0. Else it is 0, v, or on a ray (ρ, 1, exp ρ)."""
        x, y, z = v.T
        inside = (y > 0) & (y * np.exp(x / y) <= z)
        polar = (x > 0) & (x * np.exp(y / x - 1) <= -z)
        on_face = (x <= 0) & (y <= 0)
        nearest = np.where(inside[:, None], v, 0.0)
        nearest[on_face, 0], nearest[on_face, 2] = x[on_face], np.maximum(z[on_face], 0)
        if (rest := ~(inside | polar | on_face)).any():
            rho = _ratio(*v[rest].T)
            ray = np.column_stack([rho, np.ones_like(rho), np.exp(rho)])
            nearest[rest] = (
                ray * (np.maximum((ray * v[rest]).sum(axis=1), 0) / (ray * ray).sum(axis=1))[:, None]
            )
        return nearest

    def edge(self, s: Array) -> Edge:
        """g = y·log(z/y) − x."""
        x, y, z = s.T
        logarithm, factor = np.log(z / y), np.column_stack([0 * x, 1 / y, -1 / z])
        slope = np.column_stack([-np.ones_like(x), logarithm - 1, y / z])
        bend = -y[:, None, None] * factor[:, :, None] * factor[:, None, :]
        return Edge(y * logarithm - x, slope, bend, s[:, 1:])

    def scaling(self, sizes: Array) -> Any:
        """(x, y, z) becomes (x − y·log(c), y, z / c)."""
        y, z = sizes[:, 1], sizes[:, 2]
        shift = np.column_stack([-np.log(z / y) / y, np.zeros((self.count, 2))]).ravel()[:-1]
        return sparse.diags_array([1 / np.column_stack([y, y, z]).ravel(), shift], offsets=[0, 1])


def _ratio(x: Array, y: Array, z: Array) -> Array:
    """The ρ at which (x, y, z) splits into a point of the cone and a normal there (Friberg, 2021):

        c (x, y, z) = a (ρ, 1, exp ρ) + b (1, 1 − ρ, −exp −ρ).

    The first two entries give a = (ρ − 1)x + y and b = x − ρy, with c = ρ² − ρ + 1. The third has one root
    in the interval where a and b are positive.
    """

    def third_entry(rho: Array) -> tuple[Array, Array]:
        a, b, c, e = (rho - 1) * x + y, x - rho * y, rho * (rho - 1) + 1, np.exp(rho)
        return a * e - b / e - c * z, (a + x) * e + (b + y) / e - (2 * rho - 1) * z

    lower, upper = np.where(x > 0, 1 - y / x, -np.inf), np.where(y > 0, x / y, np.inf)
    rho = root(third_entry, lower.clip(-_STEEPEST, _STEEPEST), upper.clip(-_STEEPEST, _STEEPEST))
    return np.where(upper < -_STEEPEST, np.maximum(upper, -1 / NEGLIGIBLE), rho)
