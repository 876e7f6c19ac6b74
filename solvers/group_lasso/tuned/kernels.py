"""The compiled loops. Each has one signature, whatever the problem."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from formulations.group_lasso.problem import GroupLasso
from formulations.solution import Array

Indices = NDArray[np.intp]

# Sums may be reordered, so that they vectorise; infinities and NaN keep their meaning.
_kernel = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")


@_kernel
def sweeps(
    values: Array,
    starts: Indices,
    places: NDArray[np.uintp],
    gram: bool,
    g: Array,
    mu: float,
    enough: float,
    X: Array,
    V: Array,
) -> tuple[int, float]:
    """Sweep from (X[0], V[0]) to (X[1], V[1]) and on, until no row has g_i‖Δx_i‖ > `enough`.

    `values`, `starts` and `places` hold a matrix by compressed columns; `places` is empty if it is dense.
    Either that is A and V[s] = (b − AX[s])ᵀ, or with `gram` it is AᵀA and V[s] = (b − AX[s])ᵀA.
    Returns the number of sweeps made, and the largest g_i‖Δx_i‖ in the last.
    """
    k, l = X.shape[1:]
    dense, w = len(places) == 0, np.empty(l)
    s, largest = 0, math.inf
    while s + 1 < len(X) and largest > enough:
        s, largest = s + 1, 0.0
        for j in range(l):
            for p in range(V.shape[2]):
                V[s, j, p] = V[s - 1, j, p]
        for i in range(k):
            # Unsigned indices need no test for wrapping around, which would stop vectorisation.
            first, size = np.uintp(starts[i]), np.uintp(starts[i + 1] - starts[i])
            squared = 0.0
            for j in range(l):
                total = g[i] * X[s - 1, i, j]
                if gram:
                    total += V[s, j, i]
                elif dense:
                    for p in range(size):
                        total += values[first + p] * V[s, j, p]
                else:
                    for p in range(size):
                        total += values[first + p] * V[s, j, places[first + p]]
                w[j] = total
                squared += total * total
            shrink = (1 - mu / math.sqrt(squared)) / g[i] if squared > mu * mu else 0.0
            moved = 0.0
            for j in range(l):
                X[s, i, j] = shrink * w[j]
                change = X[s, i, j] - X[s - 1, i, j]
                moved += change * change
                if change != 0 and dense:
                    for p in range(size):
                        V[s, j, p] -= change * values[first + p]
                elif change != 0:
                    for p in range(size):
                        V[s, j, places[first + p]] -= change * values[first + p]
            largest = max(largest, g[i] * math.sqrt(moved))
    return s, largest


@_kernel
def gather(A: Array, columns: Indices, out: Array) -> None:
    """out = A[:, columns]ᵀ, a band of rows at a time so that both sides stay in the cache."""
    for top in range(0, len(A), 16):
        band = A[top : top + 16]
        for i in range(len(columns)):
            column, target = np.uintp(columns[i]), out[i, top : top + 16]
            for p in range(len(band)):
                target[p] = band[p, column]


@_kernel
def step_length(
    slope: float, curvature: float, vv: Array, ve: Array, ee: Array, sigma: Array, mu: float
) -> float:
    """The t in (0, 1] that minimises a quadratic plus Σ_i σ_i (‖v_i + t e_i‖ − μ)₊² / 2, to within 1%.

    `slope` is the whole function's at t = 0, `curvature` is the quadratic's, and the arrays hold the
    products ⟨v_i, v_i⟩, ⟨v_i, e_i⟩ and ⟨e_i, e_i⟩.
    """
    low, high, t = 0.0, 1.0, 1.0
    while high - low > 0.01 * high and high > 1e-12:
        derivative = slope + t * curvature
        for i in range(len(vv)):
            squared = vv[i] + t * (2 * ve[i] + t * ee[i])
            before = 1 - mu / math.sqrt(vv[i]) if vv[i] > mu * mu else 0.0
            after = 1 - mu / math.sqrt(squared) if squared > mu * mu else 0.0
            derivative += sigma[i] * ((after - before) * ve[i] + after * t * ee[i])
        if derivative > 0:
            high = t
        else:
            low = t
        t = (low + high) / 2
    return high


def compile_kernels(problem: GroupLasso) -> None:
    """Compile the kernels, or load them from numba's cache."""
    one, iterates = np.ones(1), np.zeros((2, 1, 1))
    sweeps(one, np.arange(2), np.empty(0, np.uintp), True, one, 1.0, 0.0, iterates, iterates.copy())
    if isinstance(problem.A, np.ndarray):
        gather(problem.A, np.arange(0), np.empty((0, problem.m)))
    step_length(-1.0, 1.0, one, one, one, one, 1.0)
