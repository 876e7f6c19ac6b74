"""Judges a point by feasibility and by the KKT conditions, with multipliers that it finds itself."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from formulations.core.family import Assessment, Saddle
from formulations.core.second_order import Curvature
from formulations.core.solution import Array
from formulations.core.thresholds import (
    FIT_ROUNDING,
    INDEPENDENT_ROWS,
    NEARLY_STATIONARY,
    OFF_BOUND,
    VIOLATION_PRICE,
)
from formulations.two_block.problem import TwoBlock
from formulations.two_block.scales import Scales


class _Stationarity(NamedTuple):
    error: float
    y: Array
    saddle: Saddle = ""


@np.errstate(all="ignore")
def score(problem: TwoBlock, x: Array) -> tuple[float, float]:
    """The violation is the worst |G_k| over its row's size, or the worst step past a bound over its size."""
    scales = Scales(problem)
    inside = scales.inside(x)
    outside = np.abs(x - inside) / np.maximum(np.abs(inside), scales.unit)
    # Rounding may carry a point just past a bound that is also the edge of a function's domain.
    for point in (x, inside):
        value, G = problem.objective(point), np.abs(problem.residual(point))
        if np.isfinite(value) and np.isfinite(G).all():
            rows = np.where(G > 0, G / scales.rows(inside), 0)
            return value, float(max(np.nan_to_num(rows, nan=np.inf, posinf=np.inf).max(), outside.max()))
    return np.inf, np.inf


@np.errstate(all="ignore")
def check(problem: TwoBlock, x: Array, dual: Array | None = None) -> Assessment:
    """A method's own multipliers are not used."""
    scales = Scales(problem)
    value, violation = score(problem, x)
    inside = scales.inside(x)
    stationarity, y, saddle = _stationarity(problem, scales, inside, value, violation)
    return Assessment(
        objective=value,
        floor=scales.objective(inside),
        violation=violation,
        stationarity=stationarity,
        saddle=saddle,
        extras={"multiplier": float(y[0])} if len(y) == 1 else {},
    )


def _stationarity(
    problem: TwoBlock, scales: Scales, x: Array, value: float, violation: float
) -> _Stationarity:
    """The largest entry of ∇θ − Jᵀy over its variable's size, and y.

    An entry that pushes its variable towards a bound less than a unit away is multiplied by that distance.
    Entries that are small beside their sizes can still matter, so the objective's relative error counts too,
    as they and the constraints' residuals predict it.
    """
    c, J = problem.gradient(x) * scales.unit, problem.jacobian(x) * scales.unit
    below, above = (np.minimum(gap / scales.unit, 1) for gap in (x - scales.lower, scales.upper - x))
    # An infinite slope into a bound, as of √x at 0, holds its variable there whatever y is.
    held = ((c == np.inf) & (below == 0)) | ((c == -np.inf) & (above == 0)) | (below + above == 0)
    c[held], J[:, held] = 0, 0
    if not (np.isfinite(violation) and np.isfinite(c).all() and np.isfinite(J).all()):
        return _Stationarity(np.inf, np.empty(0))

    # Rows that are dependent to within the violation count as dependent: huge multipliers on their
    # difference could cancel any gradient.
    length = np.abs(J).max(axis=1)
    length[length == 0] = 1
    rows = J / length[:, None]
    U, sigma, Vt = np.linalg.svd(rows, full_matrices=False)
    kept = sigma > np.clip(VIOLATION_PRICE * violation, *INDEPENDENT_ROWS)
    normals, to_y = Vt[kept].T, U[:, kept] / sigma[kept] / length[:, None]

    curvature = scales.curvature(x, c)
    size = scales.gradient(x, c, curvature, rows)
    if not size.any():  # The objective is constant.
        return _Stationarity(0.0, np.zeros(len(J)))
    # A variable that the objective leaves out, such as a slack, takes the least of the others' sizes.
    size = np.maximum(np.where(size > 0, size, size[size > 0].min()), FIT_ROUNDING * size.max())
    # Terms of Jᵀy that cancel each other count too, up to the objective's own size.
    y = to_y @ _fit(c / size.max(), normals / size.max(), below, above)
    size = np.clip(np.abs(y) @ np.abs(J), size, size.max())
    for _ in range(2):  # The second fit removes the rounding of the first, where scales are far apart.
        y = y + to_y @ _fit((c - y @ J) / size, normals / size[:, None], below, above)
    slope = c - y @ J
    r = np.abs(slope * np.where(slope > 0, below, above))
    step = np.fmin(r / curvature / 2, np.maximum(np.abs(x) / scales.unit, 1))
    fall = r @ step + np.abs(y) @ np.abs(problem.residual(x))
    error = float(max((r / size).max(), fall / max(abs(value), 1)))
    room = np.minimum(below, above)
    if max(error, violation) > NEARLY_STATIONARY or not (free := room > OFF_BOUND).any():
        return _Stationarity(error, y)

    # Each variable's own curvature overlooks a valley that runs across the axes.
    own, whole = (_hessian(problem, x, w) * np.outer(scales.unit, scales.unit) for w in (0 * y, -y))
    own, whole = own[np.ix_(free, free)], whole[np.ix_(free, free)]
    if not np.isfinite(whole).all():
        return _Stationarity(error, y)
    along = Curvature.of(whole, normals[free].T)
    error = max(error, along.fall(slope[free], room[free].min()) / max(abs(value), 1))
    # With dependent rows there are other multipliers, and those may show a minimum.
    if np.linalg.matrix_rank(normals[free]) < len(J):
        return _Stationarity(error, y)
    terms = np.abs(own) + np.abs(whole - own) + np.diag(np.minimum(size, 1)[free])
    return _Stationarity(error, y, along.saddle(terms, max(error, violation), on_a_bound=not free.all()))


def _hessian(problem: TwoBlock, x: Array, weights: Array) -> Array:
    blocks = zip((problem.first, problem.second), problem.split(x), strict=True)
    return block_diag(*(block.hessian(part, weights) for block, part in blocks))


def _fit(c: Array, A: Array, below: Array, above: Array) -> Array:
    """The w that minimises ‖c − Aw − μ + ν‖² + ‖below·μ‖² + ‖above·ν‖², with μ, ν ≥ 0 on near bounds."""
    from scipy.optimize import nnls  # It is slow to import, and only a run with this family should pay that.

    Q, R = np.linalg.qr(A)
    distance = np.r_[below, above]
    near = np.flatnonzero(distance < 1)
    if near.size:
        B = np.zeros((len(c), near.size))
        B[near % len(c), np.arange(near.size)] = np.where(near < len(c), 1, -1)
        price = np.diag(np.maximum(distance[near], FIT_ROUNDING))
        matrix, target = np.vstack([B - Q @ (Q.T @ B), price]), np.r_[c - Q @ (Q.T @ c), np.zeros(near.size)]
        c = c - B @ nnls(matrix, target, maxiter=30 * near.size)[0]
    return np.linalg.solve(R, Q.T @ c)
