"""Random instances, written as formulas so that every solver can read them."""

from typing import Any

import numpy as np

from formulations.core import validation
from formulations.core.content import require_room_to_generate
from formulations.core.errors import unknown
from formulations.core.solution import Array

KINDS = ("nonlinear", "linear")


def generate(
    *, kind: str = "nonlinear", n: int = 4, p: int = 2, box: bool = False, seed: int = 0
) -> dict[str, Any]:
    """Draw a random feasible instance, written as formulas.

    Each θ is Σ d_i (v_i − c_i)² + ¼ Σ (v_i − v_{i+1})², which is strongly convex. b is the value of g₁ + g₂
    at a random point whose entries lie inside [−1, 1]. The starting point is 0.

    Parameters
    ----------
    kind : str
        - "nonlinear": g_k(v) = Σ a_ki v_i + q_ki v_i², with q of both signs.
        - "linear": g_k(v) = Σ a_ki v_i, so the constraints are Ax + Bz = b.
    n : int
        The number of variables in each block, at most 10,000.
    p : int
        The number of constraints, at most 2n.
    box : bool
        Whether every variable is bounded by −1 and 1.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    dict
        The arguments of `TwoBlock.from_data`.
    """
    if kind not in KINDS:
        raise unknown("kind", str(kind), KINDS)
    n = validation.integer("n", n, most=10_000)
    p = validation.integer("p", p, most=2 * n)
    # Each of the 4np coefficients is a number, and about 16 bytes of a formula.
    require_room_to_generate(3 * 4 * n * p)
    random, box = validation.random_state(seed), validation.flag("box", box)
    data: dict[str, Any] = {"b": np.zeros(p)}
    for number, key in enumerate("xz", 1):
        names = data[key] = [f"{key}{i + 1}" for i in range(n)]
        d, c = random.uniform(0.5, 2, n).round(4), random.randn(n).round(4)
        A, Q = (random.randn(2, p, n) / np.sqrt(n)).round(6)
        Q = (Q / 4).round(6) * (kind == "nonlinear")
        feasible = random.uniform(-0.8, 0.8, n)
        wells = [f"({name} {-centre:+})**2" for name, centre in zip(names, c, strict=True)]
        links = [f"({names[i]} - {names[i + 1]})**2" for i in range(n - 1)]
        terms = names + [f"{name}**2" for name in names]
        data[f"theta{number}"] = _combination(np.r_[d, np.full(n - 1, 0.25)], wells + links)
        data[f"g{number}"] = [_combination(row, terms) for row in np.hstack([A, Q])]
        data["b"] += (A * feasible + Q * feasible**2).sum(axis=1)
    if box:
        data["bounds"] = {name: [-1.0, 1.0] for name in data["x"] + data["z"]}
    return data


def _combination(weights: Array, terms: list[str]) -> str:
    return (
        " ".join(f"{weight:+}*{term}" for weight, term in zip(weights, terms, strict=True) if weight) or "0"
    )
