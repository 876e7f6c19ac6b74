"""The compiled loops of `admm`, whose docstring gives the recurrence and the letters."""

from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array

from ..compilation import vectorised_kernel

State = tuple[Array, Array, Array, Array]
"""X, Z, Φ and the product ZR. The kernels overwrite them."""


class Options(NamedTuple):
    """The options, as numbers. β is fixed when its bounds are equal."""

    alpha: float
    p: float
    both: bool
    m: float
    tau_incr: float
    tau_decr: float
    beta_min: float
    beta_max: float
    t_unit: float
    s_unit: float


@vectorised_kernel
def iterate(
    R: Array, rho: Array, state: State, theta: Array, beta: float, options: Options, tol: float, most: int
) -> tuple[int, float, float, float, float]:
    """Advance `state` by `most` iterations or until E ≤ `tol`.

    Returns the number made, then E, t and s of the last, and β for the next.
    """
    X, Z, Phi, ZR = state
    V, n = np.empty_like(R), len(rho)
    k, E, t, s = 0, np.inf, np.inf, np.inf
    while k < most and tol < E:
        k, step = k + 1, 1 / beta
        for i in range(n):
            for j in range(n):
                X[i, j] = Z[i, j] - step * (2 * R[i, j] + ZR[i, j] - Phi[i, j])
        project_rows(X, rho)
        np.dot(X, R, V)
        for i in range(n):
            for j in range(n):
                V[i, j] = X[i, j] - step * (V[i, j] + Phi[i, j])
        project_columns(V, rho, theta)
        t, s = _accept(R, state, V, options.alpha, beta)
        primal, dual = t / options.t_unit, s / options.s_unit
        E = max(primal, dual) if options.both else (1 - options.p) * primal + options.p * dual
        if primal > options.m * dual:
            beta = min(beta * options.tau_incr, options.beta_max)
        elif dual > options.m * primal:
            beta = max(beta / options.tau_decr, options.beta_min)
    return k, E, t, s, beta


@vectorised_kernel
def values(R: Array, state: State, beta: float) -> tuple[float, float]:
    """The objective at Z, and the augmented Lagrangian."""
    X, Z, Phi, ZR = state
    f = L = 0.0
    for i in range(len(R)):
        for j in range(len(R)):
            cost, apart = 2 * R[i, j] + ZR[i, j], X[i, j] - Z[i, j]
            f += cost * Z[i, j]
            L += cost * X[i, j] + (beta / 2 * apart - Phi[i, j]) * apart
    return f, L


@vectorised_kernel
def project_rows(X: Array, rho: Array) -> None:
    """Project X in place on X1 = ρ, tr X = 0, by adding λ1ᵀ + μI."""
    n = len(rho)
    short, trace = rho.copy(), 0.0
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += X[i, j]
        short[i] -= total
        trace += X[i, i]
    mu = -(short.sum() / n + trace) / (n - 1)
    for i in range(n):
        lam = (short[i] - mu) / n
        for j in range(n):
            X[i, j] += lam
        X[i, i] += mu


@vectorised_kernel
def project_columns(V: Array, rho: Array, theta: Array) -> None:
    """Project V in place on Vᵀ1 = ρ, V ≥ 0: column j becomes (v − θ_j)₊. Any finite θ serves as a guess.

    Newton's method solves Σ(v − θ)₊ = ρ_j. That sum is convex and piecewise linear, so after one step θ
    only rises, and it is exact once the count of entries above it stays the same.
    """
    n = len(rho)
    total, count, before = np.empty(n), np.empty(n), np.zeros(n)
    for sweep in range(len(V) + 3):
        total[:], count[:] = 0.0, 0.0
        for i in range(len(V)):
            for j in range(n):
                above = V[i, j] > theta[j]
                total[j] += V[i, j] if above else 0.0
                count[j] += 1.0 if above else 0.0
        settled = sweep > 0
        for j in range(n):
            if count[j] == 0 or rho[j] == 0:
                theta[j] = V[:, j].max() - rho[j]
            else:
                theta[j] = (total[j] - rho[j]) / count[j]
                settled &= count[j] == before[j]
            before[j] = count[j]
        if settled:
            break
    for i in range(len(V)):
        for j in range(n):
            V[i, j] = max(V[i, j] - theta[j], 0.0)


@vectorised_kernel
def _accept(R: Array, state: State, V: Array, alpha: float, beta: float) -> tuple[float, float]:
    """Make V the new Z, update Φ and ZR, and return t and s."""
    X, Z, Phi, ZR = state
    n = len(R)
    # Maxima are kept by column, because one running maximum would not vectorise.
    row, t, s = np.empty(n), np.zeros(n), np.zeros(n)
    for i in range(n):
        row[:] = 0.0
        for l in range(n):
            v = V[i, l]
            if v != 0:  # Z soon has only a few entries in each row.
                for j in range(n):
                    row[j] += v * R[l, j]
        for j in range(n):
            s[j] = max(s[j], abs(beta * (V[i, j] - Z[i, j]) - (row[j] - ZR[i, j])))
        for j in range(n):
            t[j] = max(t[j], abs(X[i, j] - V[i, j]))
            Phi[i, j] -= alpha * beta * (X[i, j] - V[i, j])
        for j in range(n):
            Z[i, j], ZR[i, j] = V[i, j], row[j]
    return t.max(), s.max()
