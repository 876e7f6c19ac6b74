"""When multipliers show that convex sets have no common point within reach."""

from formulations.core.thresholds import EPSILON

INFEASIBLE = "The multipliers separate the sets, so they have no common point."
UNBOUNDED = "The objective falls without limit. Add a set or a domain that bounds the point."
FAR = 1e8
"""Points this many times as far away as the data is large are ignored. A chosen value, not a fitted one."""


def separates(separation: float, imbalance: float, weight: float, size: float) -> bool:
    """Whether normals y_i to the sets at z_i prove that no common point lies within FAR·size of x.

    A common point u has Σ y_iᵀ(K_i u − z_i) ≤ 0, so ‖u − x‖ ≥ separation / imbalance, where
    separation = Σ y_iᵀ(K_i x − z_i) and imbalance = ‖Σ K_iᵀy_i‖. `weight` is ‖y‖, which bounds the rounding.
    """
    return separation > FAR * size * (imbalance + EPSILON * weight)
