"""The nearest PSD matrix with a given diagonal, by the dual Newton method of Qi and Sun (2006)."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from formulations.core.solution import Array
from formulations.core.thresholds import EPSILON
from formulations.intersection import Box, Intersection, LeastSquares, PSDCone

from ... import tally
from ...driver import Halt, Step, Steps
from ...stall import Progress, stalled_at


def fixed_diagonal(problem: Intersection) -> Array | None:
    """b, if the problem is to minimise ½‖X − G‖² over PSD matrices with the diagonal b > 0."""
    f, sets = problem.f, problem.sets
    if problem.lam is not None or problem.domain is not None or len(sets) != 2:
        return None
    cone, box = sets if isinstance(sets[0], PSDCone) else sets[::-1]
    if not (isinstance(f, LeastSquares) and f.H is None and isinstance(cone, PSDCone)):
        return None
    if not isinstance(box, Box) or box.l.size != f.g.size:
        return None
    l, u = box.l.reshape(f.shape), box.u.reshape(f.shape)
    b = l.diagonal()
    only_diagonal = np.isfinite(l).sum() == np.isfinite(u).sum() == len(b)
    return b if only_diagonal and (b == u.diagonal()).all() and (b > 0).all() else None


class _DualPoint:
    """θ(y) = ½‖X‖² − bᵀy and its derivatives, where X is the PSD part of G + Diag y."""

    def __init__(self, G: Array, b: Array, y: Array) -> None:
        tally.add("eigendecompositions")
        values, Q = np.linalg.eigh(G + np.diag(y))
        k = int(np.searchsorted(values, 0, side="right"))
        self.y, self.below, self.above, self.Q0, self.Q1 = y, values[:k], values[k:], Q[:, :k], Q[:, k:]
        self.root = self.Q1 * np.sqrt(self.above)
        self.diagonal = np.einsum("ij,ij->i", self.root, self.root)
        self.theta, self.gradient = self.above @ self.above / 2 - b @ y, self.diagonal - b
        self.error = float(np.linalg.norm(self.gradient) / np.linalg.norm(b))
        self.noise = 100 * EPSILON * (abs(values).max() * self.above.sum() + abs(b @ y))

    def direction(self) -> Array:
        """Solve V d = −∇θ by conjugate gradients, where V h = diag(Q (Ω ∘ Qᵀ Diag(h) Q) Qᵀ)."""
        Q0, Q1, n = self.Q0, self.Q1, len(self.y)
        # Ω is 1 between positive eigenvalues and 0 between the others, so only its mixed block is stored.
        omega = 2 * self.above / (self.above - self.below[:, None])
        inner = (Q1 @ Q1.T) ** 2
        shift = 1e-3 * min(self.error, 1.0) * omega.min(initial=1.0) + EPSILON
        diagonal = inner.diagonal() + np.einsum("ij,ij->i", Q0**2 @ omega, Q1**2) + shift

        def product(h: Array) -> Array:
            mixed = Q0 @ (omega * (Q0.T @ (h[:, None] * Q1)))
            return inner @ h + np.einsum("ij,ij->i", mixed, Q1) + shift * h

        V, M = (LinearOperator((n, n), each, dtype=float) for each in (product, lambda h: h / diagonal))
        return cg(V, -self.gradient, rtol=float(np.clip(self.error, 1e-6, 1e-2)), maxiter=200, M=M)[0]


def dual_newton(problem: Intersection, b: Array) -> Steps:
    """minimise θ(y). Each X is scaled to the diagonal b (Borsdorf and Higham, 2010), so it is feasible."""
    target = -problem.f.gradient(np.zeros(b.size**2)).reshape(problem.shape)
    G, progress = (target + target.T) / 2, Progress()
    point = _DualPoint(G, b, b - G.diagonal())
    while progress.idle < (3 if progress.lowest < 1e-10 else 200):
        root = point.root * np.sqrt(b / np.maximum(point.diagonal, EPSILON * b))[:, None]
        X = root @ root.T
        np.fill_diagonal(X, b)
        normals = [((point.Q0 * point.below) @ point.Q0.T + (target - G)).ravel(), -np.diag(point.y).ravel()]
        dual = np.concatenate(normals if isinstance(problem.sets[0], PSDCone) else normals[::-1])
        yield Step(X, point.error, dual=dual, objective=point.error)
        progress.note(point.error)

        d = point.direction()
        for t in 0.5 ** np.arange(60):
            trial = _DualPoint(G, b, point.y + t * d)
            if trial.theta <= point.theta + 1e-4 * t * (point.gradient @ d) + point.noise:
                break
        point = trial
    raise Halt("gave-up", stalled_at(progress.lowest))
