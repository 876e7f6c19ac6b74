"""Random and structured instances."""

from typing import Any

import numpy as np

from formulations import validation
from formulations.errors import unknown
from formulations.solution import Array

KINDS = ("coulomb", "dense", "planted", "grid")


def generate(*, kind: str = "coulomb", n: int = 10, uniform: bool = False, seed: int = 0) -> dict[str, Any]:
    """An instance with n masses, which are equal if `uniform`.

    - coulomb: positions on a line and masses, both from |randn|.
    - dense: a symmetric R and masses, both from |randn|.
    - planted: R_34 = R_43 = 1 and unit masses, with optimum 0.
    - grid: the density 1 + cos(πr) at the midpoints of n cells of [−1, 1], with mean mass 1.
    """
    if kind not in KINDS:
        raise unknown("kind", str(kind), KINDS)
    n = validation.integer("n", n, least=4 if kind == "planted" else 2)
    random = validation.random_state(seed)
    uniform = validation.flag("uniform", uniform) or n == 2  # Two masses are feasible only if equal.
    if kind == "planted":
        R = np.zeros((n, n))
        R[2, 3] = R[3, 2] = 1
        return {"R": R, "rho": np.ones(n)}
    if kind == "grid":
        r = (2 * np.arange(n) + 1) / n - 1
        # Three cells would put more than half of the mass in the middle one.
        return {"r": r, "rho": np.ones(n) if uniform or n == 3 else 1 + np.cos(np.pi * r)}
    if kind == "dense":
        upper = np.triu(np.abs(random.randn(n, n)), 1)
        costs = {"R": upper + upper.T}
    else:
        costs = {"r": np.abs(random.randn(n))}
    return costs | {"rho": np.ones(n) if uniform else _feasible_masses(random, n)}


def _feasible_masses(random: np.random.RandomState, n: int) -> Array:
    while True:
        rho = np.abs(random.randn(n))
        if 2 * rho.max() <= rho.sum():
            return rho
