"""Random instances with a planted row-sparse solution."""

from typing import Any

import numpy as np

from formulations import validation
from formulations.errors import InputError


def generate(
    *, m: int = 256, n: int = 512, l: int = 2, support: float = 0.1, seed: int = 97006855
) -> dict[str, Any]:
    """Gaussian A, a Gaussian u on a share `support` of the rows, b = Au, and μ = 0.01.

    The order of the draws is part of the definition: it makes a seed give the published instance.
    """
    m, n, l = validation.integer("m", m), validation.integer("n", n), validation.integer("l", l)
    if not 0 <= validation.scalar("support", support) <= 1:
        raise InputError(f"support must be from 0 to 1, but it is {support}")
    random = validation.random_state(seed)
    A = random.randn(m, n)
    rows = random.permutation(n)[: round(support * n)]
    u = np.zeros((n, l))
    u[rows] = random.randn(len(rows), l)
    return {"A": A, "b": A @ u, "mu": 0.01, "x0": random.randn(n, l), "u": u}
