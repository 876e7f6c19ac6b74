"""Judges a point by feasibility and by the KKT conditions, with multipliers that it finds itself."""

import numpy as np

from formulations.family import Assessment
from formulations.solution import Array
from formulations.two_block.problem import TwoBlock
from formulations.two_block.scales import Scales

_ROUNDING = 1e-10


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
    stationarity, y = _stationarity(problem, scales, inside, value, violation)
    return Assessment(
        objective=value,
        floor=scales.objective(inside),
        violation=violation,
        stationarity=stationarity,
        extras={"multiplier": float(y[0])} if len(y) == 1 else {},
    )


def _stationarity(
    problem: TwoBlock, scales: Scales, x: Array, value: float, violation: float
) -> tuple[float, Array]:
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
        return np.inf, np.empty(0)

    # Rows that are dependent to within the violation count as dependent: huge multipliers on their
    # difference could cancel any gradient.
    length = np.abs(J).max(axis=1)
    length[length == 0] = 1
    rows = J / length[:, None]
    U, sigma, Vt = np.linalg.svd(rows, full_matrices=False)
    kept = sigma > np.clip(100 * violation, _ROUNDING, 1e-4)
    normals, to_y = Vt[kept].T, U[:, kept] / sigma[kept] / length[:, None]

    curvature = scales.curvature(x, c)
    size = scales.gradient(x, c, curvature, rows)
    if not size.any():  # The objective is constant.
        return 0.0, np.zeros(len(J))
    # A variable that the objective leaves out, such as a slack, takes the least of the others' sizes.
    size = np.maximum(np.where(size > 0, size, size[size > 0].min()), _ROUNDING * size.max())
    # Terms of Jᵀy that cancel each other count too, up to the objective's own size.
    y = to_y @ _fit(c / size.max(), normals / size.max(), below, above)
    size = np.clip(np.abs(y) @ np.abs(J), size, size.max())
    for _ in range(2):  # The second fit removes the rounding of the first, where scales are far apart.
        y = y + to_y @ _fit((c - y @ J) / size, normals / size[:, None], below, above)
    r = c - y @ J
    r = np.abs(r * np.where(r > 0, below, above))
    step = np.fmin(r / curvature / 2, np.maximum(np.abs(x) / scales.unit, 1))
    error = r @ step + np.abs(y) @ np.abs(problem.residual(x))
    return float(max((r / size).max(), error / max(abs(value), 1))), y


def _fit(c: Array, A: Array, below: Array, above: Array) -> Array:
    """The w that minimises ‖c − Aw − μ + ν‖² + ‖below·μ‖² + ‖above·ν‖², with μ, ν ≥ 0 on near bounds."""
    from scipy.optimize import nnls  # It is slow to import, and only a run with this family should pay that.

    Q, R = np.linalg.qr(A)
    distance = np.r_[below, above]
    near = np.flatnonzero(distance < 1)
    if near.size:
        B = np.zeros((len(c), near.size))
        B[near % len(c), np.arange(near.size)] = np.where(near < len(c), 1, -1)
        price = np.diag(np.maximum(distance[near], _ROUNDING))
        matrix, target = np.vstack([B - Q @ (Q.T @ B), price]), np.r_[c - Q @ (Q.T @ c), np.zeros(near.size)]
        c = c - B @ nnls(matrix, target, maxiter=30 * near.size)[0]
    return np.linalg.solve(R, Q.T @ c)
