"""Random instances."""

from typing import Any

import numpy as np

from formulations import validation
from formulations.errors import unknown

KINDS = ("penalty", "constrained", "correlation")


def generate(
    *, kind: str = "penalty", n: int = 32, m: int = 8, N: int = 2, common: bool = False, seed: int = 0
) -> dict[str, Any]:
    """Least squares over N affine sets of m equations in n unknowns, or a nearest correlation matrix.

    - penalty: H (m×n), g and A_i are uniform on (−10, 10), and b_i = A_i u_i with u_i uniform on (−1, 1),
      the same for all sets if `common`. λ = 100, and the start is 1.
    - constrained: the same without λ. If Nm > n, the sets meet only with `common`.
    - correlation: a symmetric n×n G with a unit diagonal, and other entries uniform on (−1, 1).
    """
    if kind not in KINDS:
        raise unknown("kind", str(kind), KINDS)
    n, m, N = validation.integer("n", n), validation.integer("m", m), validation.integer("N", N)
    random = validation.random_state(seed)
    if kind == "correlation":
        upper = np.triu(random.uniform(-1, 1, (n, n)), 1)
        return {"G": upper + upper.T + np.eye(n)}
    H, g, A = (random.uniform(-10, 10, shape) for shape in ((m, n), m, (N, m, n)))
    u = random.uniform(-1, 1, (1 if validation.flag("common", common) else N, n, 1))
    data = {"H": H, "g": g, "A": A, "b": (A @ u)[:, :, 0], "x0": np.ones(n)}
    return data | {"lam": 100.0} if kind == "penalty" else data
