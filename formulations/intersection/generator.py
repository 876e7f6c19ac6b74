"""Random instances."""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.core import validation
from formulations.core.content import require_room_to_generate
from formulations.core.errors import unknown

KINDS = ("penalty", "constrained", "correlation", "qp")


def generate(
    *,
    kind: str = "penalty",
    n: int = 32,
    m: int = 8,
    N: int = 2,
    common: bool = False,
    band: int = 0,
    seed: int = 0,
) -> dict[str, Any]:
    """Draw a random instance: least squares over affine sets, a nearest correlation matrix, or a QP.

    Parameters
    ----------
    kind : str
        - "penalty": H (m×n), g and each A_i are uniform on (−10, 10), and b_i = A_i u_i with u_i uniform
          on (−1, 1). λ is 100, and the starting point is all ones.
        - "constrained": the same without λ. If Nm > n, the sets intersect only with `common`.
        - "correlation": a symmetric n×n G with a unit diagonal, and other entries uniform on (−1, 1).
        - "qp": P = BᵀB, where B has n/2 rows. There are m feasible constraints, a quarter of them equations
          and the rest two-sided, and −1 ≤ x ≤ 1. The entries of B, q and A are normal.
    n : int
        The number of variables, or the order of G.
    m : int
        The number of equations in each affine set, or of the QP's constraints.
    N : int
        The number of affine sets.
    common : bool
        Whether all u_i are equal, so that the affine sets share a point.
    band : int
        If it is above 0, the QP is sparse: each row of B and A has four entries, at most `band` columns from
        the diagonal.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    dict
        The arguments of `Intersection.from_data`.
    """
    if kind not in KINDS:
        raise unknown("kind", str(kind), KINDS)
    n, m, N = validation.integer("n", n), validation.integer("m", m), validation.integer("N", N)
    random = validation.random_state(seed)
    if kind == "correlation":
        require_room_to_generate(n * n)
        upper = np.triu(random.uniform(-1, 1, (n, n)), 1)
        return {"G": upper + upper.T + np.eye(n)}
    if kind == "qp":
        return _programme(random, n, m, validation.integer("band", band, least=0))
    require_room_to_generate((N + 1) * m * (n + 1) + n)
    H, g, A = (random.uniform(-10, 10, shape) for shape in ((m, n), m, (N, m, n)))
    u = random.uniform(-1, 1, (1 if validation.flag("common", common) else N, n, 1))
    data = {"H": H, "g": g, "A": A, "b": (A @ u)[:, :, 0], "x0": np.ones(n)}
    return data | {"lam": 100.0} if kind == "penalty" else data


def _programme(random: np.random.RandomState, n: int, m: int, band: int) -> dict[str, Any]:
    def matrix(height: int) -> Any:
        if not band:
            return random.normal(size=(height, n)) / np.sqrt(n)
        rows = np.arange(height).repeat(4)
        columns = (rows * n // height + random.randint(-band, band + 1, len(rows))) % n
        return sparse.csc_array((random.normal(size=len(rows)) / 2, (rows, columns)), shape=(height, n))

    require_room_to_generate(23 * n + 10 * m if band else (2 * n + m) * n + 3 * n + 2 * m)
    B, A, q = matrix((n + 1) // 2), matrix(m), random.normal(size=n)
    centre, room = A @ random.uniform(-1, 1, n), random.uniform(0, 1, (2, m)) * (np.arange(m) % 4 > 0)
    l, u = np.append(centre - room[0], -np.ones(n)), np.append(centre + room[1], np.ones(n))
    A = sparse.vstack([A, sparse.eye_array(n)], format="csc") if band else np.vstack([A, np.eye(n)])
    return {"P": B.T @ B, "q": q, "A": A, "l": l, "u": u}
