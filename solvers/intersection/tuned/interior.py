"""Quadratic programmes, by the predictor–corrector interior-point method of Mehrotra (1992)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.intersection import Intersection
from formulations.solution import Array
from solvers.driver import Step
from solvers.intersection.tuned.endings import Progress, require_feasible, stall, unbounded
from solvers.intersection.tuned.programme import Programme, Scaled
from solvers.intersection.tuned.saddle import Saddle

_MARGIN = 30.0
"""A start too far inside costs a few steps. One too near the boundary makes every step short."""
_ROUGH = 1e-7
"""A run that stalls above this residual may have no solution to find."""


class _Iterate(NamedTuple):
    x: Array
    z: Array
    residual: float


def interior_point(problem: Intersection) -> Iterator[Step]:
    scaled, progress = Scaled(problem), Progress()
    for x, z, residual in _path(scaled.programme, progress):
        yield Step(scaled.point(x), residual, dual=scaled.dual(z), objective=residual)
    if progress.lowest > _ROUGH:
        _diagnose(scaled.programme)
    raise stall(progress.lowest)


def _path(programme: Programme, progress: Progress) -> Iterator[_Iterate]:
    """Newton steps, until they stall, on

        Px + q + Gᵀz + μx/R² = 0,   Gx + s − t = h,   z + w = λ,   s∘z = t∘w = μ → 0.

    Equations have no s, and only penalised rows have t and w. Here a = (s, t) and b = (z, w), both positive.
    The term in the radius R keeps x from drifting along an unbounded set of solutions, which costs digits.
    """
    P, q, r, G, h, lam, e = programme
    n, m, system = len(q), len(h), Saddle(P, G)
    k, soft = m - e, slice(int(np.isinf(lam).sum()), m)
    lam, pairs = lam[soft], slice(soft.start - e, k)
    x, y, a, b = _start(programme, system)
    radius = max(_MARGIN, _largest(x))

    def on_rows(values: Array, sign: int) -> Array:
        rows = np.concatenate([np.zeros(e), values[:k]])
        rows[soft] += sign * values[k:]
        return rows

    while progress.idle < (3 if progress.lowest < 1e-10 else 8 if progress.lowest < _ROUGH else 40):
        z = np.concatenate([y, b[:k]])
        Px, Gx, Gtz = P @ x, G @ x, z @ G
        dual, primal, spare = Px + q + Gtz, Gx + on_rows(a, -1) - h, lam - b[pairs] - b[k:]
        excess = Gx - h
        penalty = lam @ excess[soft].clip(0)
        value = abs(x @ (Px / 2 + q) + r + penalty)
        hard = slice(soft.start)
        gap = abs(dual @ x) + abs(z[hard]) @ abs(excess[hard]) + abs(penalty - z[soft] @ excess[soft])
        residual = max(
            _largest(primal / (1 + abs(h) + _largest(x))),
            _largest(dual) / max(1, _largest(Px), _largest(q)),
            gap / max(value, 1e-6),
        )
        if not np.isfinite(gap):
            return
        yield _Iterate(x, z, residual)
        progress.note(residual)
        if not len(lam):
            imbalance, weight, length = (float(np.linalg.norm(each)) for each in (Gtz, z, x))
            require_feasible(float(z @ excess), imbalance, weight, 1 + length)

        mu = float(a @ b) / max(len(a), 1)
        try:
            system.factor(on_rows(a / b, 1), shift=mu / radius**2)
        except RuntimeError:  # SuperLU met a pivot that rounding has made 0.
            return
        target, aim, t = np.zeros(len(a)), 0.0, 1.0
        for corrector in (False, True) if k else (True,):
            # b∘da + a∘db = target − a∘b, and dw = spare − dz.
            known = target / b - a
            known[k:] -= a[k:] / b[k:] * spare
            u = system.solve(-np.concatenate([dual + aim / radius**2 * x, primal + on_rows(known, -1)]))
            db = np.concatenate([u[n + e :], spare - u[n:][soft]])
            da = (target - a * db) / b - a
            reach = max(_largest(np.minimum(da / a, 0)), _largest(np.minimum(db / b, 0)))
            t = 1 / max(reach / 0.995, 1)
            if not corrector:
                aim = mu * min(float((a + t * da) @ (b + t * db) / (a @ b)), 1.0) ** 3
                target = aim - (t if t < 0.1 else 1) * da * db
        x, y, a, b = x + t * u[:n], y + t * u[n : n + e], a + t * da, b + t * db


def _start(programme: Programme, system: Saddle) -> tuple[Array, Array, Array, Array]:
    """x and y from a least-squares fit of the rows, and a and b well inside their bounds."""
    _, q, _, G, h, lam, e = programme
    # A limit that lies far out must not pull the start with it.
    system.factor(np.where(np.arange(len(h)) < e, 1e-6, np.maximum(h, 1) ** 2), shift=1e-6)
    u = system.solve(np.append(-q, h))
    x, y = u[: len(q)], u[len(q) :][:e]
    slack, soft = (h - G @ x)[e:], np.isfinite(lam[e:])
    margin = max(_MARGIN, -slack.min(initial=0))
    s = np.maximum(slack, 0) + margin
    z = np.minimum(margin**2 / s, lam[e:] / 2)
    w = (lam[e:] - z)[soft]
    return x, y, np.append(s, (s * z)[soft] / w), np.append(z, w)


def _diagnose(programme: Programme) -> None:
    """Halt with the cause if there is no feasible point, or a ray along which the objective falls."""
    P, q, _, G, h, lam, e = programme
    n, hard = len(q), int(np.isinf(lam).sum())
    stack, identity = (sparse.vstack, sparse.eye_array(n)) if sparse.issparse(G) else (np.vstack, np.eye(n))
    if hard == len(h):
        # The least total violation always exists, and its multipliers are the certificate.
        rows, limits = stack([G, -G[:e]]), np.append(h, -h[:e])
        x, z, _ = _best(Programme(0 * P, 0 * q, 0, rows, limits, np.ones(len(limits)), 0))
        z = z[:hard] - np.append(z[hard:], np.zeros(hard - e))
        # x may drift where the violation is flat, so the limits that conflict give the size.
        imbalance, weight = (float(np.linalg.norm(each)) for each in (z @ G, z))
        require_feasible(-float(z @ h), imbalance, weight, 1 + float(np.linalg.norm(z * h)))
        if (rows @ x - limits).max(initial=0) > _ROUGH * (1 + _largest(x)):
            return
    # The steepest direction with Pd = 0 and ‖d‖∞ ≤ 1 that stays feasible for ever.
    flat = P[P.diagonal() > 0]
    flat = flat / np.sqrt((flat * flat).sum(axis=1))[:, None]
    rows = stack([flat, G[:hard], identity, -identity, G[hard:]])
    limits = np.repeat([0.0, 1.0, 0.0], [flat.shape[0] + hard, 2 * n, len(h) - hard])
    weights = np.append(np.full(flat.shape[0] + 2 * n, np.inf), lam)
    d, _, residual = _best(Programme(0 * P, q, 1, rows, limits, weights, flat.shape[0] + e))
    if residual < 1e-9 and q @ d + lam[hard:] @ np.maximum(G[hard:] @ d, 0) < -1e-6 * _largest(q):
        raise unbounded()


def _best(programme: Programme) -> _Iterate:
    return min(_path(programme, Progress()), key=lambda iterate: iterate.residual)


def _largest(values: Array) -> float:
    return float(abs(values).max(initial=0))
