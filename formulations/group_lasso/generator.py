"""Random instances with a planted row-sparse solution."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.core import validation
from formulations.core.content import require_room_to_generate
from formulations.core.errors import InputError


def generate(
    *,
    m: int = 256,
    n: int = 512,
    l: int = 2,
    support: float = 0.1,
    noise: float = 0.0,
    correlation: float = 0.0,
    density: float = 1.0,
    seed: int = 97006855,
) -> dict[str, Any]:
    """Draw a random instance with a Gaussian A, a row-sparse u, b = Au + noise, and μ = 0.01.

    The defaults give the instance of Sha (2024).

    Parameters
    ----------
    m, n : int
        The numbers of rows and columns of A.
    l : int
        The number of columns of b and of x.
    support : float
        The fraction of u's rows that are nonzero. Their entries are Gaussian.
    noise : float
        The standard deviation of the noise in b, relative to that of Au. From 0 to 1.
    correlation : float
        The correlation between any two columns of A, from 0 to 1. It needs a dense A.
    density : float
        The approximate fraction of A's entries that are nonzero. Below 1, A is a sparse matrix.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    dict
        `A`, `b`, `mu`, `u` and a Gaussian `x0`, for `GroupLasso.from_data`.
    """
    m, n, l = validation.integer("m", m), validation.integer("n", n), validation.integer("l", l)
    for name, share in {
        "support": support,
        "noise": noise,
        "correlation": correlation,
        "density": density,
    }.items():
        if not 0 <= validation.scalar(name, share) <= 1:
            raise InputError(f"{name} must be from 0 to 1, but it is {share}")
    if correlation and density < 1:
        raise InputError("correlation needs a dense A; leave density at 1")
    require_room_to_generate((2 * density * m * n + n if density < 1 else m * n) + (m + 2 * n) * l)
    random = validation.random_state(seed)
    A: Any
    if density < 1:
        count = max(round(density * m * n), 1)
        places = random.randint(m, size=count), random.randint(n, size=count)
        A = sparse.csc_array((random.randn(count), places), shape=(m, n))
    else:
        A = random.randn(m, n)
    if correlation:
        A = np.sqrt(1 - correlation) * A + np.sqrt(correlation) * random.randn(m, 1)
    rows = random.permutation(n)[: round(support * n)]
    u = np.zeros((n, l))
    u[rows] = random.randn(len(rows), l)
    x0, b = random.randn(n, l), A @ u
    return {"A": A, "b": b + noise * b.std() * random.randn(m, l), "mu": 0.01, "x0": x0, "u": u}
