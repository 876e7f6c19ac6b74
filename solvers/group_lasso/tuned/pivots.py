"""An active-set method for the LASSO, where b has one column (Osborne, Presnell and Turlach, 2000).

It needs only G = AᵀA and z = Aᵀ(b − Ax). On the support S, with signs s, the optimality condition is
z_S = μs. The first step restores it, by d_S = G_SS⁻¹(z_S − μs). Each later step keeps it, and brings in a
column j that has the violation v = |z_j| − μ > 0 and the sign s_j of z_j:

    d_j = s_j,    d_S = −s_j G_SS⁻¹G_Sj,    x ← x + (v/ρ)d,    ρ = G_jj − G_jS G_SS⁻¹G_Sj

If an entry of x reaches zero on the way, its column leaves S and the step goes on without it. A column that
depends on S has ρ = 0, so it always pushes another out, as in Goldfarb and Idnani (1983). So G_SS stays
positive definite even if G is singular, and its factor RᵀR = G_SS is updated, never recomputed.
"""

import math

import numpy as np

from formulations.core.solution import Array

from ...compilation import Indices, vectorised_kernel, vectorised_subroutine

_LEAST_PIVOT = 1e-14
"""ρ is at least this share of G_jj. Less would be rounding error."""
_LEAST_VIOLATION = 1e-13
"""As a share of μ. A copy of a column in S has a violation of about this, from rounding alone."""
_STEPS_PER_COLUMN = 10
"""One call makes at most about this many steps for each column, since rounding can make them cycle."""
_BLOCK = 8
"""Back substitution takes this many rows together, so that their long sums need not wait for each other."""


@vectorised_kernel
def pivot(
    G: Array, R: Array, S: Indices, k: int, x: Array, z: Array, mu: float, tol: float
) -> tuple[int, int, int]:
    """Step until the violations are too small to leave a relative gap of `tol`.

    Returns k, the steps made, and the multiplications with entries of G.
    The support S[:k], its factor R[:k, :k], x and z are updated in place.
    """
    n, allowed = len(x), (1 + max(tol / 2, _LEAST_VIOLATION)) * mu
    s, last, scales, u, d = np.zeros(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        last[i], scales[i] = x[i], 1 / math.sqrt(G[i, i])
    for q in range(k):
        s[S[q]] = math.copysign(1.0, x[S[q]] or z[S[q]])
    j, v, steps = -1, 1.0, 0  # In the first step no column enters, and v is the share that is left to do.
    work = 0
    while True:
        steps += 1
        for q in range(k):
            u[q] = z[S[q]] - mu * s[S[q]] if j < 0 else -s[j] * G[j, S[q]]
        squared = forward_substitute(R, k, u)
        _back_substitute(R, k, u, d)
        rho = 1.0 if j < 0 else max(G[j, j] - squared, _LEAST_PIVOT * G[j, j])
        t, leaving = v / rho, -1
        for q in range(k):
            if s[S[q]] * (x[S[q]] + t * d[q]) < 0 and s[S[q]] * d[q] < 0:
                t, leaving = max(-x[S[q]] / d[q], 0.0), q
        for q in range(k):
            x[S[q]] += t * d[q]
        if j >= 0:
            x[j] += t * s[j]
        if leaving >= 0:
            x[S[leaving]] = s[S[leaving]] = 0.0
            _remove(R, S, k, np.intp(leaving))  # Or numba would also compile it for the literal −1.
            k, v = k - 1, v - t * rho
            continue
        if j >= 0:
            for q in range(k):
                R[q, k] = -s[j] * u[q]
            R[k, k], S[k], k = math.sqrt(rho), j, k + 1
        for i in range(n):
            change, last[i] = x[i] - last[i], x[i]
            if change != 0:
                work += n
                for p in range(n):
                    z[p] -= change * G[i, p]
        j, steepest = -1, 0.0
        for i in range(n):
            slope = (abs(z[i]) - allowed) * scales[i] * (s[i] == 0)
            if slope > steepest:
                j, steepest = i, slope
        if j < 0 or steps > _STEPS_PER_COLUMN * n:
            return k, steps, work
        s[j], v = math.copysign(1.0, z[j]), abs(z[j]) - mu


@vectorised_subroutine
def forward_substitute(R: Array, k: int, u: Array) -> float:
    """u ← R⁻ᵀu. Returns the new ‖u‖²."""
    squared = 0.0
    for q in range(k):
        u[q] = value = u[q] * (1 / R[q, q])
        squared += value * value
        for p in range(np.uintp(q + 1), np.uintp(k)):
            u[p] -= value * R[q, p]
    return squared


@vectorised_subroutine
def _back_substitute(R: Array, k: int, u: Array, d: Array) -> None:
    """d ← R⁻¹u."""
    for stop in range(k, 0, -_BLOCK):
        start = max(stop - _BLOCK, 0)
        for q in range(start, stop):
            total = u[q]
            for p in range(np.uintp(stop), np.uintp(k)):
                total -= R[q, p] * d[p]
            d[q] = total
        for q in range(stop - 1, start - 1, -1):
            d[q] = value = d[q] * (1 / R[q, q])
            for p in range(np.uintp(start), np.uintp(q)):
                d[p] -= value * R[p, q]


@vectorised_subroutine
def _remove(R: Array, S: Indices, k: int, leaving: int) -> None:
    """Delete a member of S and its column of R. Givens rotations make R triangular again."""
    one = np.uintp(1)
    for q in range(k):
        for p in range(np.uintp(max(leaving, q - 1)), np.uintp(k - 1)):
            R[q, p] = R[q, p + one]
    for q in range(leaving, k - 1):
        S[q] = S[q + 1]
        upper, lower = R[q], R[q + 1]
        length = math.sqrt(upper[q] * upper[q] + lower[q] * lower[q])
        cosine, sine = upper[q] / length, lower[q] / length
        for p in range(np.uintp(q), np.uintp(k - 1)):
            upper[p], lower[p] = cosine * upper[p] + sine * lower[p], cosine * lower[p] - sine * upper[p]
