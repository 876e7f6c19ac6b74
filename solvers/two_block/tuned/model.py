"""The quadratic model at a point, in units where variables, constraints and curvature have size 1."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv, dsytrf, dsytrs

from formulations.core.solution import Array

from ... import tally
from .._point import Point

Mask = NDArray[np.bool_]

_RIDGE = 1e-12
"""Keeps the KKT matrix regular where constraints are redundant or minima are not isolated."""
_MOST_GUESSES = 25
"""The most active sets that are tried for one step."""


def sizes(point: Point) -> Array:
    """Each variable's size: that of its start, raised if it would have no effect at that size."""
    typical = point.joint.typical
    slopes = np.abs(np.concatenate((point.J, point.gradient[None]))) * typical
    effect = (slopes / (slopes.max(axis=1, keepdims=True) + 1e-300)).max(axis=0)
    largest = typical.max()
    return np.where(effect > 0, np.minimum(typical / (effect + 1e-300), largest), largest)


def row_sizes(point: Point, size: Array) -> Array:
    rows = np.maximum(np.abs(point.J * size).max(axis=1), np.abs(point.G))
    return np.where(rows > 0, rows, 1.0)


def multipliers(point: Point, least: Array) -> Array:
    """The y that makes the Lagrangian's gradient least, over the variables that are off their bounds."""
    joint, size = point.joint, np.maximum(np.abs(point.w), least)
    rows = row_sizes(point, size)
    if joint.bounded:
        size = np.where((joint.lower < point.w) & (point.w < joint.upper), size, 1e-6 * size)
    J = point.J * size / rows[:, None]
    normal = J @ J.T
    normal.flat[:: rows.size + 1] += 1e-10
    tally.factorisation()
    return dposv(normal, J @ (point.gradient * size))[1] / rows


class Model:
    """Minimise ⟨slope, d⟩ + ½⟨d, (H + τI)d⟩ subject to G + Jd = 0 and the box."""

    def __init__(self, point: Point, least: Array) -> None:
        self.point, self.size = point, np.maximum(np.abs(point.w), least)
        self.rows = row_sizes(point, self.size)
        n, p = self.size.size, self.rows.size
        self.steepness = np.abs(point.gradient * self.size).max()
        self.K = np.zeros((n + p, n + p))
        self.H, self.J = self.K[:n, :n], self.K[n:, :n]
        np.multiply(point.H, self.size, out=self.H)
        self.H *= self.size[:, None]
        self.unit = max(self.steepness, self.H.max(), -self.H.min()) or 1.0
        self.H /= self.unit
        np.divide(point.J * self.size, self.rows[:, None], out=self.J)
        self.slope, self.G = point.slope * self.size / self.unit, point.G / self.rows
        self.free: NDArray[np.intp] | slice = slice(None)
        """Where the free variables and the constraints are in K."""

    def factorise(self, tau: float, active: Mask | None = None) -> bool:
        """Whether the model is convex along the constraints, which the KKT matrix's inertia shows."""
        p = self.rows.size
        if active is None or not active.any():
            self.free, K = slice(None), self.K.copy()
        else:
            self.free = np.flatnonzero(np.concatenate((~active, np.ones(p, bool))))
            K = self.K.take(self.free, axis=0).take(self.free, axis=1)
        diagonal = K.reshape(-1)[:: len(K) + 1]
        diagonal[:-p] += tau + _RIDGE
        diagonal[-p:] = -_RIDGE
        tally.factorisation()
        self.factor, self.pivots, singular = dsytrf(K.T, lwork=32 * len(K), overwrite_a=True)
        # A 2×2 pivot has one eigenvalue of each sign.
        single = self.pivots > 0
        negative = np.count_nonzero(self.factor.diagonal()[single] < 0) + np.count_nonzero(~single) // 2
        return not singular and negative == p

    def solve(self, slope: Array, G: Array) -> tuple[Array, Array]:
        """The move of the free variables and of the multipliers, from the latest factorisation."""
        right = np.concatenate((slope, G))
        moves = np.zeros(right.size)
        moves[self.free] = dsytrs(self.factor, self.pivots, right[self.free])[0]
        return -moves[: slope.size], moves[slope.size :]

    def minimise(self, tau: float) -> tuple[Array, Array, float] | None:
        """The step, the multipliers' step, and the τ that made the model convex; None if there is none.

        Bounds are met by the primal-dual active set method (Hintermüller, Ito and Kunisch, 2002).
        """
        joint, w = self.point.joint, self.point.w
        if not joint.bounded:
            tau = self._convexify(tau, None)
            return (*self.solve(self.slope, self.G), tau) if tau < np.inf else None
        below, above = (joint.lower - w) / self.size, (joint.upper - w) / self.size
        low, high = (below == 0) & (self.slope >= 0), (above == 0) & (self.slope < 0)
        seen = set()
        for _ in range(_MOST_GUESSES):
            active, d = low | high, np.where(low, below, np.where(high, above, 0.0))
            tau = self._convexify(tau, active)
            if tau == np.inf:
                break
            move, dy = self.solve(self.slope + self.H @ d, self.G + self.J @ d)
            d += move
            push = self.slope + self.H @ d + tau * d - dy @ self.J
            under, over = d < below - 1e-14, d > above + 1e-14
            wrong = (low & (push < -1e-14) | high & (push > 1e-14)) & (below < above)
            change = under | over | wrong
            if not change.any():
                return d, dy, tau
            guess = (low.tobytes(), high.tobytes(), tau)
            if guess in seen or np.count_nonzero(~active ^ change) < dy.size:
                # One change at a time breaks a cycle, and leaves variables free to meet the constraints.
                worst = np.maximum(below - d, d - above) if (under | over).any() else np.abs(push) * wrong
                change = np.arange(d.size) == worst.argmax()
            seen.add(guess)
            low, high = np.where(change, under, low), np.where(change, over, high)
        return None

    def _convexify(self, tau: float, active: Mask | None) -> float:
        if self.factorise(tau, active):
            return tau
        tau = max(3 * tau, 1e-2 * self.point.residual, 1e-10)
        while tau < 1e6:
            if self.factorise(tau, active):
                # A τ that only just suffices would give an almost infinite step.
                return 2 * tau if self.factorise(2 * tau, active) else np.inf
            tau *= 4
        return np.inf
