"""Random and structured instances."""

from typing import Any

import numpy as np

from formulations.core import validation
from formulations.core.content import require_room_to_generate
from formulations.core.errors import unknown
from formulations.core.solution import Array

KINDS = ("coulomb", "dense", "planted", "grid")


def generate(*, kind: str = "coulomb", n: int = 10, uniform: bool = False, seed: int = 0) -> dict[str, Any]:
    """Make a random or a structured instance.

    Parameters
    ----------
    kind : str
        - "coulomb": positions on a line, and masses, are absolute values of normal draws.
        - "dense": the entries of a symmetric R, and the masses, are drawn in that way.
        - "planted": R_34 = R_43 = 1, other costs are 0, and all masses are 1. The optimum is 0.
        - "grid": the positions are the midpoints of n equal parts of [−1, 1], with masses 1 + cos(πr).
    n : int
        The number of masses: at least 2, or 4 for "planted".
    uniform : bool
        Whether to make all masses 1.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    dict
        `rho`, and `R` or `r`, for `Transport.from_data`.
    """
    if kind not in KINDS:
        raise unknown("kind", str(kind), KINDS)
    n = validation.integer("n", n, least=4 if kind == "planted" else 2)
    require_room_to_generate(n * n + n)  # Positions become n×n costs too, when the problem is built.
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
