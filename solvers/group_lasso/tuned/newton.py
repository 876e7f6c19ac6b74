"""The semismooth Newton augmented Lagrangian method (Li, Sun and Toh, 2018), for when descent is slow.

It is the proximal point method on x, with the step σ_i = σ/‖a_i‖² for row i. Each subproblem is solved
through its dual, which is smooth and strongly convex however singular AᵀA may be:

    minimise φ(y) = ½‖y‖² − ⟨b, y⟩ + Σ_i σ_i (‖v_i‖ − μ)₊² / 2,    v_i = x_i/σ_i + a_iᵀy
    x⁺_i = σ_i (1 − μ/‖v_i‖)₊ v_i,    −∇φ(y) = h = b − Ax⁺ − y

Newton steps on φ involve only the rows where x⁺ is not zero. Once h is small, x ← x⁺ and σ grows.
"""

from collections.abc import Iterator

import numpy as np
from numpy.linalg import LinAlgError

from formulations.group_lasso.problem import GroupLasso
from formulations.solution import Array
from solvers.driver import Step
from solvers.group_lasso.tuned import newton_system
from solvers.group_lasso.tuned.certificate import Certificate, row_dots, row_norms
from solvers.group_lasso.tuned.kernels import step_length

_FIRST, _ERROR, _GROWTH = 3.0, 1.0, 5.0


def newton(problem: GroupLasso, x: Array, y: Array, best: Certificate) -> Iterator[Step]:
    """Steps from x and y, until they no longer narrow the gap."""
    A, b, mu = problem.A, problem.b, problem.mu
    g = np.einsum("ij,ij->j", A, A) if isinstance(A, np.ndarray) else A.power(2).sum(axis=0)
    g[g == 0] = g.max()
    z = A.T @ y
    sizes = g * row_norms(x)
    ceiling = 1e14
    sigma = min(_FIRST * float(np.median(sizes[sizes > 0])) / mu if x.any() else 1.0, ceiling)
    inner = updates = 0
    while True:
        sigmas = sigma / g
        v = x / sigmas[:, None] + z
        vv = row_dots(v, v)
        J = np.flatnonzero(vv > mu * mu)
        A_J, norms = A[:, J], np.sqrt(vv[J])
        u, c = v[J] / norms[:, None], sigmas[J] * (norms - mu) / norms
        x_next = np.zeros(x.shape)
        x_next[J] = c[:, None] * v[J]
        r = b - A_J @ x_next[J]
        h = r - y
        best.offer_primal(J, x_next[J], r)
        best.offer_dual(y, float(row_norms(z).max()))
        yield best.step(1)

        moved = x_next - x
        enough = _ERROR * float(row_dots(moved, moved) @ (1 / sigmas)) + 1e-16 * best.objective
        if inner and (np.vdot(h, h) <= enough or inner >= 40):
            updates = updates + 1 if best.idle > inner else 0
            if updates > 8:
                return
            x, sigma, inner = x_next, min(sigma * (_GROWTH if inner > 2 else 2 * _GROWTH), ceiling), 0
            continue
        inner += 1
        try:
            d = newton_system.solve(A_J, c, sigmas[J] * mu / norms, u, h)
        except LinAlgError:
            sigma = ceiling = sigma / 10
            continue
        e = A.T @ d
        t = step_length(
            -float(np.vdot(h, d)), float(np.vdot(d, d)), vv, row_dots(v, e), row_dots(e, e), sigmas, mu
        )
        y, z = y + t * d, z + t * e
