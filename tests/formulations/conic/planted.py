"""Problems whose answer is known by construction, with every row, column and cost in units of its own.

The data are small integers times powers of 2, so what is planted holds exactly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from formulations.conic.cones import SecondOrder, Semidefinite
from formulations.conic.problem import Conic, Rows

KINDS = ("lp", "qp", "socp", "sdp")
OUTCOMES = ("optimum", "optimum", "optimum", "infeasible", "unbounded")
# Integer points on the boundary of a second-order cone.
EDGES = ([5, 3, 4], [13, -5, 12], [3, 1, -2, 2], [7, 2, 3, -6], [2, 1, 1, -1, 1])


@dataclass
class Planted:
    """minimise ½‖Bx‖² + qᵀx + r subject to b − Ax ∈ K."""

    outcome: str
    B: np.ndarray
    q: np.ndarray
    r: float
    A: np.ndarray
    b: np.ndarray
    equations: int
    inequalities: int
    cones: list
    x: np.ndarray
    """The optimum; or a feasible point; or one that misses only the contradiction."""
    units: np.ndarray
    """The natural size of each variable."""
    direction: np.ndarray | None = None
    """Along which an unbounded problem falls."""

    @property
    def conic(self):
        rows = Rows(sparse.csr_array(self.A), self.b, self.equations, self.inequalities, self.cones)
        return Conic.from_rows(self.B.T @ self.B, self.q, self.r, rows)

    def objective(self, x):
        """Without the constant."""
        return np.sum((self.B @ x) ** 2) / 2 + self.q @ x

    def violation(self, x):
        """By the rules with floors of 1, written apart from the product's check."""
        s, terms = self.b - self.A @ x, np.abs(self.A) @ np.abs(x)
        k = self.equations + self.inequalities
        excess = np.append(np.abs(s[: self.equations]), -s[self.equations : k])
        found = list(excess / np.maximum(terms[:k], 1))
        for cone in self.cones:
            part, size = s[k : k + cone.size], max(np.linalg.norm(terms[k : k + cone.size]), 1)
            if isinstance(cone, Semidefinite):
                found.append(-np.linalg.eigvalsh(cone.matrices(part[None])[0])[0] / size)
            else:
                found.append((np.linalg.norm(part[1:]) - part[0]) / np.sqrt(2) / size)
            k += cone.size
        return max(found)


def plant(seed, kind, outcome, bits=20):
    """2**20 is about 1e6."""
    random = np.random.default_rng(seed)

    def scales(count):
        return 2.0 ** random.integers(-bits, bits + 1, count)

    def integers(*shape, share=0.6):
        return random.integers(-4, 5, shape) * (random.random(shape) < share).astype(float)

    n = random.integers(2, 9)
    x, equations, general = integers(n, share=0.7), random.integers(0, n // 2 + 1), random.integers(1, n + 2)
    bounded = random.random(n) < 0.7
    bounds = np.diag(random.choice([-1.0, 1.0], n))[bounded]
    A = np.vstack([integers(equations + general, n), bounds])
    A[~A.any(axis=1), 0] = 1
    inequalities = len(A) - equations
    tight = random.random(inequalities) < 0.6
    s = np.append(np.zeros(equations), ~tight * random.integers(1, 5, inequalities))
    y = np.append(integers(equations, share=0.9), tight * random.integers(0, 5, inequalities))
    if outcome == "optimum" and random.random() < 0.4:  # A loose box, within which a bound can be proved.
        A, inequalities = np.vstack([A, np.eye(n), -np.eye(n)]), inequalities + 2 * n
        s, y = np.append(s, 2.0 ** random.integers(0, 11, 2 * n)), np.append(y, np.zeros(2 * n))
    y, rows, cones = y * scales(len(y)), scales(len(y)), []
    for _ in range(random.integers(1, 3) if kind in ("socp", "sdp") else 0):
        cone, slack, multiplier, factors = (_semidefinite if kind == "sdp" else _second_order)(random, scales)
        G = integers(cone.size, n)
        if kind == "sdp":
            G = cone.coordinates(cone.matrices(G.T).round()).T
        A, s, y = np.vstack([A, G]), np.append(s, slack), np.append(y, multiplier * scales(1))
        rows, cones = np.append(rows, factors), [*cones, cone]
    B = integers(random.integers(1, n + 1), n) if kind == "qp" else np.zeros((1, n))
    B *= 2.0 ** random.integers(-bits // 2, bits // 2 + 1, (len(B), 1))
    q, b = -(B.T @ (B @ x) + A.T @ y), A @ x + s

    if outcome == "infeasible":
        # One more row makes a combination of tight rows read 0 ≤ −1.
        w = np.sign(y) * random.integers(1, 3, len(y))
        start = equations + inequalities
        for cone in cones:
            part = y[start : start + cone.size]
            w[start : start + cone.size] = part / 2.0 ** np.floor(np.log2(np.abs(part).max() or 1))
            start += cone.size
        if not (w @ A).any():
            return plant([*np.ravel(seed), 0], kind, outcome, bits)
        A, b = np.insert(A, equations, -w @ A, axis=0), np.insert(b, equations, -w @ b - 1)
        rows, inequalities = np.insert(rows, equations, scales(1)), inequalities + 1
    if outcome == "unbounded":
        # One more variable makes d = (anything, 1) a direction along which the slacks do not shrink.
        d = integers(n)
        growth = s * random.integers(0, 2)
        A, B = np.column_stack([A, -A @ d - growth]), np.column_stack([B, -B @ d])
        fall = max(np.abs(q) @ np.abs(d) / 2**10, scales(1)[0])
        q, x = np.append(q, -q @ d - fall), np.append(x, 0)

    units, constant = scales(len(x)), float(random.integers(-1, 2) * scales(1)[0])
    A, b = rows[:, None] * A / units, rows * b
    direction = np.append(d, 1) * units if outcome == "unbounded" else None
    return Planted(
        outcome,
        B / units,
        q / units,
        constant,
        A,
        b,
        equations,
        inequalities,
        cones,
        x * units,
        units,
        direction,
    )


def _second_order(random, scales):
    edge = np.array(EDGES[random.integers(len(EDGES))], dtype=float)
    mirrored, inside = edge * np.append(1, -np.ones(len(edge) - 1)), edge + np.eye(len(edge))[0]
    slack, multiplier = [(edge, mirrored), (edge, mirrored), (inside, 0 * edge), (0 * edge, inside)][
        random.integers(4)
    ]
    return SecondOrder(len(edge)), slack, multiplier, np.repeat(scales(1), len(edge))


def _semidefinite(random, scales):
    order = random.integers(2, 5)
    cone, rank = Semidefinite(order * (order + 1) // 2), random.integers(0, order + 1)
    V = linalg.hadamard(4).astype(float) if order == 4 else np.eye(order)
    if order < 4:
        V[:2, :2] = [[1, 2], [2, -1]]
    V = random.permutation(V[:, random.permutation(order)])
    S, Y = (U * random.integers(1, 4, U.shape[1]) @ U.T for U in (V[:, :rank], V[:, rank:]))
    d = 2.0 ** np.round(np.log2(scales(order)) / 2)
    return cone, *cone.coordinates(np.array([S, Y])), np.outer(d, d)[np.triu_indices(order)]
