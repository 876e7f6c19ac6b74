"""The power cone, with any number of bases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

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
from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Array

_LARGEST_LOGIT = 80.0
"""Beyond this size of θ, the power cone's point changes by less than its rounding."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Power(Cone):
    """The cone |s[-1]| ≤ Π s[i]^alpha[i], with s[:-1] ≥ 0.

    Parameters
    ----------
    size : int
        The number of its entries, at least 3.
    count : int, default 1
        How many such cones stand in a row.
    alpha : ndarray
        `count`×(`size` − 1) positive exponents. Each row sums to 1.
    """

    title = "power"

    alpha: Array

    def validate(self) -> None:
        super().validate()
        fits = self.size >= 3 and self.alpha.shape == (self.count, self.size - 1)
        if not (fits and (self.alpha > 0).all() and np.allclose(self.alpha.sum(axis=1), 1, 0, 1e-12)):
            raise InputError("a power cone needs two or more positive exponents that sum to 1")

    def move(self, s: Array, sizes: Array) -> Array:
        x, z = np.maximum(s[:, :-1], 0), s[:, -1:]
        factors = x**self.alpha
        mean = factors.prod(axis=1, keepdims=True)
        candidates = [np.hstack([x, np.clip(z, -mean, mean)])]
        for i in range(self.size - 1):
            others, raised = np.delete(factors, i, axis=1).prod(axis=1), np.hstack([x, z])
            raised[:, i] = np.maximum(x[:, i], (np.abs(z[:, 0]) / others) ** (1 / self.alpha[:, i]))
            candidates.append(raised)
        return shortest([point - s for point in candidates], sizes)

    def into_dual(self, y: Array) -> Array:
        return y + self._dual_factors * self.move(y / self._dual_factors, own_sizes(y / self._dual_factors))

    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        x, z = (s - doubt)[:, :-1], np.abs(s[:, -1]) + doubt[:, -1]
        return (x >= 0).all(axis=1) & ((np.maximum(x, 0) ** self.alpha).prod(axis=1) >= z)

    def nudged(self, s: Array, doubt: Array) -> Array:
        return np.hstack([(s + doubt)[:, :-1], shrunk(s, doubt)[:, -1:]])

    def from_dual(self) -> sparse.sparray:
        return sparse.diags_array(1 / self._dual_factors.ravel())

    def only(self, which: np.ndarray) -> "Power":
        return replace(self, count=int(which.sum()), alpha=self.alpha[which])

    @property
    def _dual_factors(self) -> Array:
        return np.hstack([self.alpha, np.ones((self.count, 1))])

    def joined(self, others: Sequence[Self]) -> Self:
        alpha = np.vstack([validation.array("alpha", cone.alpha) for cone in (self, *others)])
        return replace(super().joined(others), alpha=alpha)

    def faces(self) -> list[Face]:
        e = sparse.eye_array(self.size, format="csr")
        return [Face(e[i : i + 1], e[-1:], e[:-1]) for i in range(self.size - 1)]

    def project(self, v: Array) -> Array:
        alpha, x, height = self.alpha, v[:, :-1], np.abs(v[:, -1])
        inside = (x >= 0).all(axis=1) & (height <= (x**alpha).prod(axis=1))
        polar = (x <= 0).all(axis=1) & (height <= ((-x / alpha) ** alpha).prod(axis=1))
        nearest = np.column_stack([np.maximum(x, 0), np.where(inside, v[:, -1], 0)])
        if (rest := ~(inside | polar) & (height > NEGLIGIBLE)).any():
            nearest[rest, :-1], r = _boundary(alpha[rest], x[rest], height[rest])
            nearest[rest, -1] = np.copysign(r, v[rest, -1])
        return nearest

    def edge(self, s: Array) -> Edge:
        """g = Π s[i]^alpha[i] − |s[-1]|."""
        mean = (s[:, :-1] ** self.alpha).prod(axis=1)
        rates = np.hstack([self.alpha / s[:, :-1], 0 * s[:, -1:]])
        slope = np.hstack([mean[:, None] * rates[:, :-1], -np.sign(s[:, -1:])])
        own = np.hstack([rates[:, :-1] / s[:, :-1], 0 * s[:, -1:]])
        bend = rates[:, :, None] * rates[:, None, :] - own[:, :, None] * np.eye(self.size)
        return Edge(mean - np.abs(s[:, -1]), slope, mean[:, None, None] * bend, s[:, :-1])

    def scaling(self, sizes: Array) -> Any:
        """The last entry follows the mean of the others."""
        last = (sizes[:, :-1] ** self.alpha).prod(axis=1, keepdims=True)
        return sparse.diags_array(1 / np.hstack([sizes[:, :-1], last]).ravel())

    def scaling_exponents(self) -> Any:
        bases = np.broadcast_to(np.eye(self.size - 1), (self.count, self.size - 1, self.size - 1))
        each = np.concatenate([bases, self.alpha[:, None]], axis=1)
        return sparse.bsr_array((each, np.arange(self.count), np.arange(self.count + 1)))


def _boundary(alpha: Array, x: Array, height: Array) -> tuple[Array, Array]:
    """The nearest point (p, r) to (x, height) that has r = Π p_i^α_i (Hien, 2015).

    With μ = height − r, each p_i is the positive root of p_i (p_i − x_i) = α_i r μ. The unknown is
    θ = log(r/μ), since either r or μ may be tiny beside the other.
    """

    def point(theta: Array) -> tuple[Array, Array, Array, Array]:
        r, mu = height / (1 + np.exp(-theta)), height / (1 + np.exp(theta))
        product = alpha * (r * mu)[:, None]
        radical = np.sqrt(x * x + 4 * product)
        larger = (radical + np.abs(x)) / 2
        return np.where(x > 0, larger, product / larger), r, mu, radical

    def log_excess(theta: Array) -> tuple[Array, Array]:
        p, r, mu, radical = point(theta)
        elasticity = (alpha * (p - x) / radical).sum(axis=1)  # Of Π p_i^α_i, with respect to rμ.
        return np.log(r) - (alpha * np.log(p)).sum(axis=1), (mu - elasticity * (mu - r)) / height

    end = np.full(len(x), _LARGEST_LOGIT)
    p, r, _, _ = point(root(log_excess, -end, end))
    return p, np.minimum(r, (p**alpha).prod(axis=1))
