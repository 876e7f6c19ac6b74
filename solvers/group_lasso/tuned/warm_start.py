"""A first support for the active-set method, whose steps would bring the columns in one at a time.

`pivots.py` defines the letters.
"""

import math

import numpy as np

from formulations.core.solution import Array

from ... import tally
from ...compilation import Indices, vectorised_kernel
from .pivots import forward_substitute

_SWEEPS = 10
"""So many sweeps of coordinate descent find most of the support, though not the values on it."""
_INDEPENDENT = 1e-8
"""A column is left out if its ρ is below this share of G_jj."""


def warm_start(G: Array, z: Array, mu: float) -> tuple[Array, Array, Indices, int]:
    """x, R, S and k, given z = Aᵀb. Among dependent columns, those with the larger entries of x stay."""
    (x, work), R = _descend(G, z.copy(), mu), np.empty(G.shape)
    tally.multiplied(work)
    tally.factorisation()
    S = (-abs(x)).argsort()
    return x, R, S, _factorise(G, R, S, x)


@vectorised_kernel
def _descend(G: Array, z: Array, mu: float) -> tuple[Array, int]:
    """x after a few sweeps from 0, and the multiplications with entries of G. Overwrites z."""
    x, work = np.zeros(len(z)), 0
    for _ in range(_SWEEPS):
        for i in range(len(x)):
            w = G[i, i] * x[i] + z[i]
            value = (w - math.copysign(mu, w)) / G[i, i] if abs(w) > mu else 0.0
            change, x[i] = value - x[i], value
            if change != 0:
                work += len(z)
                for p in range(len(z)):
                    z[p] -= change * G[i, p]
    return x, work


@vectorised_kernel
def _factorise(G: Array, R: Array, S: Indices, x: Array) -> int:
    """Returns k. It takes the columns in the order S, and sets x to 0 where one depends on those before."""
    k, u = np.intp(0), np.empty(len(x))
    for j in S:
        if x[j] == 0:
            continue
        for q in range(k):
            u[q] = G[j, S[q]]
        rho = G[j, j] - forward_substitute(R, k, u)
        if rho > _INDEPENDENT * G[j, j]:
            for q in range(k):
                R[q, k] = u[q]
            R[k, k], S[k], k = math.sqrt(rho), j, k + 1
        else:
            x[j] = 0.0
    return int(k)
