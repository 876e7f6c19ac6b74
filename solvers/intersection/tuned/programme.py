"""A problem over slabs, boxes and equations, as an equilibrated quadratic programme."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from formulations.intersection import Affine, Box, Intersection, LeastSquares, Quadratic, Slab, Smooth
from formulations.intersection.convex_set import ConvexSet, Shape
from formulations.intersection.sets import spread
from formulations.solution import Array
from solvers.intersection.tuned.systems import dense, hessian, prefers_dense


class Programme(NamedTuple):
    """minimise ½xᵀPx + qᵀx + r + Σ λ_j max(G_j x − h_j, 0). λ_j = ∞ makes row j a constraint."""

    P: Any
    q: Array
    r: float
    G: Any
    h: Array
    lam: Array
    equations: int
    """The first rows hold with equality. Then come the other constraints, and last the penalised rows."""


def is_programme(problem: Intersection) -> bool:
    """Equations alone are left to ADMM. The distance to a box or an affine set is not piecewise linear."""
    sets = _all_sets(problem)
    return (
        not isinstance(problem.f, Smooth)
        and all(isinstance(each, Slab | Box | Affine) for each in sets)
        and not all(isinstance(each, Affine) for each in sets)
        and (problem.lam is None or all(isinstance(each, Slab) for each in problem.sets))
    )


class Scaled:
    """The programme of a problem, in units that make its entries about 1, and the way back."""

    def __init__(self, problem: Intersection) -> None:
        f, n = problem.f, problem.x0.size
        assert isinstance(f, LeastSquares | Quadratic)
        self.shape, self.sets = problem.shape, _all_sets(problem)
        self.blocks, lower, upper = zip(*(_rows(each, self.shape) for each in self.sets), strict=True)
        P, l, u = hessian(f), np.concatenate(lower), np.concatenate(upper)
        if prefers_dense(P, list(self.blocks)):
            P, A = dense(P), np.concatenate([dense(block) for block in self.blocks])
        else:
            P, A = (
                sparse.csr_array(P),
                sparse.vstack([sparse.csr_array(b) for b in self.blocks], format="csr"),
            )
        self.lengths = np.sqrt((A * A).sum(axis=1))
        soft = np.arange(len(l)) < (sum(map(len, lower[: len(problem.sets)])) if problem.lam else 0)

        used, equal = self.lengths > 0, (l == u) & ~soft
        below, above = used & ~equal & np.isfinite(u), used & ~equal & np.isfinite(l)
        groups = [used & equal, below & ~soft, above & ~soft, below & soft, above & soft]
        self.index = index = np.concatenate([np.flatnonzero(group) for group in groups])
        sign = np.repeat([1, 1, -1, 1, -1], [group.sum() for group in groups])
        h = np.where(sign > 0, u[index], l[index])

        q = f.gradient(np.zeros(n))
        columns, rows = _equilibrate(P, A)
        P, rows = _scale(P, columns, columns), sign * rows[index]
        G, h, q = _scale(A[index], rows, columns), rows * h, columns * q
        curvature, slope = _typical(P.diagonal()), _typical(q)
        length = _typical(h) or (slope / curvature if curvature else 0.0) or 1.0
        force = max(curvature * length, slope) or problem.lam or 1.0
        self.columns, self.rows = columns * length, rows * force
        lam = np.where(
            soft[index], (problem.lam or math.inf) / self.lengths[index] / abs(self.rows), math.inf
        )
        r = f.value(np.zeros(n)) / (force * length)
        self.programme = Programme(
            P * (length / force), q / force, r, G, h / length, lam, int(groups[0].sum())
        )

    def point(self, x: Array) -> Array:
        return (self.columns * x).reshape(self.shape)

    def dual(self, z: Array) -> Array:
        y = np.bincount(self.index, self.rows * z, len(self.lengths))
        parts, start = [], 0
        for each, block in zip(self.sets, self.blocks, strict=True):
            rows = slice(start, start := start + block.shape[0])
            parts.append(y[rows] * self.lengths[rows] if isinstance(each, Slab) else y[rows] @ block)
        return np.concatenate(parts)


def _all_sets(problem: Intersection) -> tuple[ConvexSet, ...]:
    return problem.sets if problem.domain is None else (*problem.sets, problem.domain)


def _rows(each: ConvexSet, shape: Shape) -> tuple[Any, Array, Array]:
    """A, l and u such that the set is l ≤ Ax ≤ u."""
    if isinstance(each, Box):
        return sparse.eye_array(math.prod(shape)), spread("l", each.l, shape), spread("u", each.u, shape)
    if isinstance(each, Affine):
        return each.A, each.b, each.b
    assert isinstance(each, Slab)
    return each.A, each.l, each.u


def _equilibrate(P: Any, A: Any) -> tuple[Array, Array]:
    """Factors for the columns and the rows, in the manner of Ruiz (2001) but with Euclidean lengths."""
    squares, curvature = A * A, P.diagonal()
    # A bound on one variable fits any unit of that variable, so it has no say.
    coupling = (squares > 0).sum(axis=1) > 1
    columns = np.ones(A.shape[1])
    for _ in range(8):
        weights = (coupling / _or_one(squares @ columns)) @ squares * columns
        weights += curvature * columns / (_typical(curvature * columns) or 1.0)
        columns /= np.where(weights > 0, weights / (_typical(weights) or 1.0), 1)
    return np.sqrt(columns), 1 / np.sqrt(_or_one(squares @ columns))


def _scale(M: Any, rows: Array, columns: Array) -> Any:
    scaled = M * rows[:, None] * columns
    return scaled.tocsr() if sparse.issparse(scaled) else scaled


def _or_one(values: Array) -> Array:
    return np.where(values > 0, values, 1)


def _typical(values: Array) -> float:
    """The median size of the entries that are not 0, if there are any."""
    sizes = np.sort(abs(values[values != 0]))
    return float(sizes[len(sizes) // 2]) if len(sizes) else 0.0
