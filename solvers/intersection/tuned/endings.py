"""How a run ends when it cannot converge."""

import math

import numpy as np

from solvers.driver import Halt

EPSILON = float(np.finfo(float).eps)
FAR = 1e8
"""A point this many times as far away as the data is large counts as no point at all."""


def require_feasible(separation: float, imbalance: float, weight: float, size: float) -> None:
    """Halt if normals y_i to the sets at z_i prove that no common point lies within FAR·size of x.

    A common point u has Σ y_iᵀ(K_i u − z_i) ≤ 0, so ‖u − x‖ ≥ separation / imbalance, where
    separation = Σ y_iᵀ(K_i x − z_i) and imbalance = ‖Σ K_iᵀy_i‖. `weight` is ‖y‖, which bounds the rounding.
    """
    if separation > FAR * size * (imbalance + EPSILON * weight):
        raise Halt("infeasible", "The multipliers separate the sets, so they have no common point.")


def unbounded() -> Halt:
    return Halt(
        "unbounded", "The objective falls without limit. Add a set or a domain that bounds the point."
    )


def stall(residual: float) -> Halt:
    return Halt("gave-up", f"Stalled at a residual near {residual:.0e}. Loosen tol.")


class Progress:
    """The lowest residual so far, and how many steps ago it last fell by a tenth."""

    def __init__(self) -> None:
        self.lowest, self.idle = math.inf, 0

    def note(self, residual: float) -> None:
        self.idle += 1
        if residual < 0.9 * self.lowest:
            self.lowest, self.idle = residual, 0
