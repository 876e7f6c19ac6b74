"""Sharpens a solver's pair or ray. Whatever comes out is checked like any other."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations.conic.cones.base import Edge
from formulations.conic.problem import Conic, Rows
from formulations.core.solution import Array
from formulations.core.thresholds import NEARLY_A_RAY

_STEPS = 12
_REGULARISATION = 1e-11
_DAMPING_POWER = 0.75
"""A damped step is regularised by this power of the residual, which keeps its convergence superlinear."""
_APEX = 1e-6
"""A slack below this share of its multiplier counts as 0, and leaves the multiplier free to move."""
_LARGEST_CONE = 1_000
"""The Jacobian has a dense square block for each cone."""
_SMOOTH = 1e-7
"""An edge counts as smooth if its arguments are above this share of the multiplier and of each other."""
_NEGLIGIBLE = (1e-13, 1e-10, 1e-7, 1e-4)
"""Shares of a ray's largest entry below which entries are tried as zeros."""


def polished_pairs(problem: Conic, x: Array, y: Array, *, damped: bool) -> Iterator[tuple[Array, Array]]:
    """Semismooth Newton steps on Px + q + Aᵀy = 0 and y = Π(y + Ax − b), with Π the dual cone's projection.

    Without curved cones, a step solves the optimality conditions of the rows that seem active. A cone whose
    projection has no formula is held to the equations of its edge instead.

    `damped` steps stay near the pair where the optimum is flat or degenerate. The others cross long valleys,
    and follow a ray if there is no optimum.
    """
    rows, n = problem.rows, len(x)
    if any(cone.size > _LARGEST_CONE for cone in rows.cones):
        return
    for step in range(_STEPS + 1):
        s = rows.b - rows.A @ x
        nearest = rows.move(s - y, np.ones_like(s))  # By Moreau's decomposition.
        active = (np.arange(rows.linear) < rows.equations) | ((y - s)[: rows.linear] > 0)
        of_s, of_y = [sparse.diags_array(active * 1.0)], [sparse.diags_array(active - 1.0)]
        miss = nearest - y
        for cone, _, own_s, own_y, own_nearest, own_miss in rows.by_cone(s, y, nearest, miss):
            if edge := cone.edge(own_s):
                S, Y, own_miss[:] = _edge_equations(edge, own_s, own_y)
                own_nearest[:] = own_y
            elif (S := cone.projection_slopes(own_y - own_s)) is not None:
                Y = S - np.eye(cone.size)
            else:
                return
            of_s, of_y = [*of_s, _block_diagonal(S)], [*of_y, _block_diagonal(Y)]
        if step:
            yield x, nearest
        J, K = sparse.block_diag(of_s, format="csr"), sparse.block_diag(of_y, format="csr")
        left = np.append(problem.P @ x + problem.q + rows.A.T @ y, miss)
        damping = max(_REGULARISATION, damped * min(np.abs(left).max(), 1) ** _DAMPING_POWER)
        top, bottom = [problem.P + damping * sparse.eye_array(n), rows.A.T], [J @ rows.A, K - damping * J]
        change = _solve(sparse.block_array([top, bottom]), -left)
        if change is None:
            return
        x, y = x + change[:n], y + change[n:]


def polished_multipliers(problem: Conic, x: Array, y: Array) -> Iterator[tuple[Array, Array]]:
    """x as it is, and y changed as little as it takes to balance each column, along the edges of its cones.

    Newton's method must tell the active rows from the others, which fails where the optimum is degenerate.
    """
    rows = problem.rows
    s, edges = rows.b - rows.A @ x, [sparse.csr_array((0, rows.linear))]
    for _, _, own_s, own_y in rows.by_cone(s, y):
        on_edge = norm(own_s, axis=1) > _APEX * norm(own_y, axis=1)
        edges.append(_block_diagonal((own_s * on_edge[:, None])[:, None, :]))
    M = sparse.vstack([rows.A.T, sparse.block_diag(edges)], format="csr")
    for _ in range(3):
        units = np.abs(y)
        for _, _, part in rows.by_cone(units):
            part[:] = part.max(axis=1, keepdims=True)
        miss = np.append(problem.P @ x + problem.q + rows.A.T @ y, np.zeros(M.shape[0] - len(x)))
        y = rows.into_dual(_cancel(M, y, miss, units))
        yield x, y


def system_size(problem: Conic) -> int:
    """The entries of the matrix of a Newton step."""
    return problem.rows.A.nnz + problem.P.nnz + sum(cone.count * cone.size**2 for cone in problem.cones)


def polished_infeasibility_rays(rows: Rows, y: Array) -> Iterator[Array]:
    """Without its negligible entries, and changed as little as it takes to make Aᵀy vanish."""
    y = rows.into_dual(y)
    promising = rows.b @ y < 0 and _is_small(rows.A.T @ y, rows.magnitudes.T @ np.abs(y), y)
    for _, ray in _thinned(y) if promising else ():
        for _ in range(3):
            ray = rows.into_dual(ray)
            ray = _without(_cancel(rows.A.T, ray, rows.A.T @ ray), _NEGLIGIBLE[0])
        yield ray


def polished_directions(problem: Conic, d: Array) -> Iterator[Array]:
    """Without its negligible entries, and after Gauss–Newton steps on the rows that it violates."""
    rows = problem.rows
    excess = np.append(rows.move(-(rows.A @ d), np.ones_like(rows.b)), problem.P @ d)
    promising = problem.q @ d < 0 and _is_small(excess, rows.magnitudes @ np.abs(d), d)
    for share, ray in _thinned(d) if promising else ():
        tight = np.arange(rows.linear) < rows.equations
        for _ in range(_STEPS if rows.cones else 3):
            v = rows.A @ ray
            tight |= v[: rows.linear] >= -share * (rows.magnitudes @ np.abs(ray))[: rows.linear]
            # The projection on the dual cone is the step that would bring −v into the cone itself.
            step = rows.move(-v, np.ones_like(v))
            step[: rows.linear] = tight * v[: rows.linear]
            if not (step.any() or (problem.P @ ray).any()):
                break
            M = sparse.vstack([_jacobian(rows, v, tight) @ rows.A, problem.P])
            ray = _without(_cancel(M, ray, np.append(step, problem.P @ ray)), _NEGLIGIBLE[0])
        yield ray


def _thinned(ray: Array) -> Iterator[tuple[float, Array]]:
    """Each share of `_NEGLIGIBLE` that removes further entries, and the ray without them."""
    left = len(ray) + 1
    for share in _NEGLIGIBLE:
        if (count := int(np.count_nonzero(thin := _without(ray, share)))) < left:
            left = count
            yield share, thin


def _is_small(misses: Array, terms: Array, ray: Array) -> bool:
    """On a scaled problem, the ray's own size stands in for terms that vanish."""
    return bool(np.abs(misses).max(initial=0) <= NEARLY_A_RAY * np.abs(np.append(terms, ray)).max())


def _without(ray: Array, share: float) -> Array:
    return np.where(np.abs(ray) > share * np.abs(ray).max(initial=0), ray, 0)


def _cancel(M: Any, v: Array, miss: Array, units: Array | None = None) -> Array:
    """v, with the least change that lowers Mv by `miss`. The change is relative, unless it has `units`."""
    units = np.abs(v) if units is None else units
    terms = abs(M) @ units
    used = terms > 0
    B = sparse.diags_array(1 / terms[used]) @ sparse.csr_array(M)[used] @ sparse.diags_array(units)
    identity = sparse.eye_array(len(v))
    system = sparse.block_array([[identity, B.T], [B, -1e-14 * sparse.eye_array(B.shape[0])]])
    change = _solve(system, np.append(0 * v, -miss[used] / terms[used]))
    return v if change is None else v + units * change[: len(v)]


def _solve(system: Any, right: Array) -> Array | None:
    try:
        result = splu(sparse.csc_array(system)).solve(right)
    except (RuntimeError, MemoryError):
        return None
    return result if np.isfinite(result).all() else None


def _jacobian(rows: Rows, v: Array, active: np.ndarray) -> Any:
    """Of the projection on the dual cone. Without a formula, a cone counts as active if −v lies outside."""
    blocks = [sparse.diags_array(active.astype(float))]
    for cone, _, part in rows.by_cone(v):
        if cone.size > _LARGEST_CONE or (slopes := cone.projection_slopes(part)) is None:
            outside = cone.move(-part, np.ones_like(part)).any(axis=1)
            blocks.append(sparse.diags_array(outside.repeat(cone.size).astype(float)))
        else:
            blocks.append(_block_diagonal(slopes))
    return sparse.block_diag(blocks, format="csr")


def _block_diagonal(blocks: Array) -> sparse.csr_array:
    M = sparse.csr_array(sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))))
    M.eliminate_zeros()
    return M


def _edge_equations(edge: Edge, s: Array, y: Array) -> tuple[Array, Array, Array]:
    """For each cone S, Y and a miss, such that a step should make miss − S·ds + Y·dy vanish.

    On the edge g(s) = 0, the multiplier is λ∇g(s). Inside, it is 0. Where g is not smooth, s stays put.
    """
    g, slope, bend, arguments = edge
    length, identity = norm(slope, axis=1), np.eye(s.shape[1])
    n, distance = slope / length[:, None], g / length
    pressure, normal = (y * n).sum(axis=1), n[:, :, None] * n[:, None, :]
    tangent = identity - normal
    S = normal - (pressure / length)[:, None, None] * (tangent @ bend)
    miss = -distance[:, None] * n - (y - pressure[:, None] * n)

    smooth = arguments.min(axis=1) > _SMOOTH * np.maximum(norm(s, axis=1), norm(y, axis=1))
    inside = smooth & (distance > pressure)
    on_edge = (smooth & ~inside)[:, None, None]
    return (
        np.where(on_edge, S, ~smooth[:, None, None] * identity),
        np.where(on_edge, -tangent, inside[:, None, None] * -identity),
        np.where(on_edge[:, 0], miss, inside[:, None] * -y),
    )
