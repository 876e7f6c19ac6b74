"""Sharpens a solver's pair or ray. Whatever comes out is checked like any other."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations.conic.cones import Cone, SecondOrder, Semidefinite
from formulations.conic.problem import Conic, Rows
from formulations.solution import Array

_STEPS = 12
_REGULARISATION = 1e-11
_LARGEST_CONE = 1_000
"""The Jacobian has a dense square block for each cone."""
_NEGLIGIBLE = (1e-13, 1e-10, 1e-7, 1e-4)
"""Shares of a ray's largest entry below which entries are tried as zeros."""


def polished_pairs(problem: Conic, x: Array, y: Array) -> Iterator[tuple[Array, Array]]:
    """Semismooth Newton steps on Px + q + Aᵀy = 0 and y = Π(y + Ax − b), with Π the dual cone's projection.

    Without curved cones, a step solves the optimality conditions of the rows that seem active.
    """
    rows, n = problem.rows, len(x)
    if not all(map(_is_polishable, rows.cones)):
        return
    for step in range(_STEPS + 1):
        v = y + rows.A @ x - rows.b
        nearest = rows.move(-v, np.ones_like(v))  # By Moreau's decomposition.
        if step:
            yield x, nearest
        active = (np.arange(rows.linear) < rows.equations) | (v[: rows.linear] > 0)
        J, identity = _jacobian(rows, v, active), sparse.eye_array(len(y))
        system = sparse.block_array(
            [
                [problem.P + _REGULARISATION * sparse.eye_array(n), rows.A.T],
                [J @ rows.A, J - identity - _REGULARISATION * J],
            ]
        )
        change = _solve(system, -np.append(problem.P @ x + problem.q + rows.A.T @ y, nearest - y))
        if change is None:
            return
        x, y = x + change[:n], y + change[n:]


def polished_infeasibility_rays(rows: Rows, y: Array) -> Iterator[Array]:
    """Without its negligible entries, and changed as little as it takes to make Aᵀy vanish."""
    for share in _NEGLIGIBLE:
        ray = _without(y, share)
        for _ in range(3):
            ray = rows.into_dual(ray)
            ray = _without(_cancel(rows.A.T, ray, rows.A.T @ ray), _NEGLIGIBLE[0])
            yield ray


def polished_directions(problem: Conic, d: Array) -> Iterator[Array]:
    """Without its negligible entries, and after Gauss–Newton steps on the rows that it violates."""
    rows = problem.rows
    for share in _NEGLIGIBLE:
        ray, tight = _without(d, share), np.arange(rows.linear) < rows.equations
        for _ in range(_STEPS if rows.cones else 3):
            v = rows.A @ ray
            tight |= v[: rows.linear] >= -share * (rows.magnitudes @ np.abs(ray))[: rows.linear]
            # The projection on the dual cone is the step that would bring −v into the cone itself.
            step = rows.move(-v, np.ones_like(v))
            step[: rows.linear] = tight * v[: rows.linear]
            M = sparse.vstack([_jacobian(rows, v, tight) @ rows.A, problem.P])
            ray = _without(_cancel(M, ray, np.append(step, problem.P @ ray)), _NEGLIGIBLE[0])
            yield ray


def _without(ray: Array, share: float) -> Array:
    return np.where(np.abs(ray) > share * np.abs(ray).max(initial=0), ray, 0)


def _cancel(M: Any, v: Array, miss: Array) -> Array:
    """v, with the least relative change that lowers Mv by `miss`."""
    terms = abs(M) @ np.abs(v)
    used = terms > 0
    B = sparse.diags_array(1 / terms[used]) @ sparse.csr_array(M)[used] @ sparse.diags_array(v)
    identity = sparse.eye_array(len(v))
    system = sparse.block_array([[identity, B.T], [B, -1e-14 * sparse.eye_array(B.shape[0])]])
    change = _solve(system, np.append(0 * v, -miss[used] / terms[used]))
    return v if change is None else v * (1 + change[: len(v)])


def _solve(system: Any, right: Array) -> Array | None:
    try:
        result = splu(sparse.csc_array(system)).solve(right)
    except (RuntimeError, MemoryError):
        return None
    return result if np.isfinite(result).all() else None


def _is_polishable(cone: Cone) -> bool:
    return isinstance(cone, SecondOrder | Semidefinite) and cone.size <= _LARGEST_CONE


def _jacobian(rows: Rows, v: Array, active: np.ndarray) -> Any:
    """Of the projection on the dual cone. Without a formula, a cone counts as active if −v lies outside."""
    blocks = [sparse.diags_array(active.astype(float))]
    for cone, _, part in rows.by_cone(v):
        if not _is_polishable(cone):
            outside = cone.move(-part, np.ones_like(part)).any(axis=1)
            blocks.append(sparse.diags_array(outside.repeat(cone.size).astype(float)))
        else:
            each = _semidefinite(cone, part) if isinstance(cone, Semidefinite) else map(_second_order, part)
            blocks += map(sparse.csr_array, each)
    return sparse.block_diag(blocks, format="csr")


def _second_order(v: Array) -> Array:
    t, length = v[0], norm(v[1:])
    if length <= abs(t):
        return np.eye(len(v)) * (t > 0)
    w = v[1:, None] / length
    inner = (1 + t / length) * np.eye(len(w)) - t / length * (w @ w.T)
    return np.block([[np.ones((1, 1)), w.T], [w, inner]]) / 2


def _semidefinite(cone: Semidefinite, part: Array) -> Iterator[Array]:
    basis = cone.matrices(np.eye(cone.size))
    for values, V in zip(*np.linalg.eigh(cone.matrices(part)), strict=True):
        kept, total = np.maximum(values, 0), np.abs(values)[:, None] + np.abs(values)
        slopes = (kept[:, None] + kept) / np.where(total > 0, total, 1)
        yield cone.coordinates(V @ (slopes * (V.T @ basis @ V)) @ V.T)
