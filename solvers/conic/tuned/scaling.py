"""Units in which the entries of A, the limits and the costs are all about 1."""

import math

import numpy as np

from formulations.core.solution import Array

from ...compilation import kernel
from .entries import Entries
from .programme import Nodes

_PASSES = 4
"""More change the number of iterations by less than they cost."""
_NOISE = 1e-12
"""Files hold limits such as 1e-16 where 0 is meant, and may hold more of those than of others."""


def units(A: Entries, nodes: Nodes, n: int) -> tuple[Array, float]:
    """The unit of each entry of u, and that of the objective. The first n nodes are the variables."""
    scales = equilibrate(A, len(nodes.q))
    columns, of_values = scales[:n], scales.copy()
    of_values[:n] = 1 / columns
    curvature, slope = _typical(nodes.diagonal[:n] * columns * columns), _typical(nodes.q[:n] * columns)
    length = _typical(np.concatenate([nodes.lower * of_values, nodes.upper * of_values]))
    length = length or (slope / curvature if curvature else 0.0) or 1.0
    gradient = max(curvature * length, slope) or 1.0
    scales[:n] *= length
    scales[n:] *= gradient
    return scales, length * gradient


@kernel
def equilibrate(A: Entries, nodes: int) -> Array:
    """Factors that bring the largest entry of each row and column towards 1 (Ruiz, 2001)."""
    scales, largest = np.zeros(nodes), np.zeros(nodes)
    for k in range(nodes):
        scales[k] = 1.0
    for _ in range(_PASSES):
        for p in range(len(A.v)):
            i, j = A.i[p], A.j[p]
            size = abs(A.v[p]) * scales[i] * scales[j]
            largest[i], largest[j] = max(largest[i], size), max(largest[j], size)
        for k in range(nodes):
            scales[k], largest[k] = scales[k] / math.sqrt(largest[k] or 1.0), 0.0
    return scales


def _typical(values: Array) -> float:
    """The median size of the finite entries that are more than noise, or 0 if there are none."""
    sizes = abs(values)
    sizes.sort()
    end = sizes.searchsorted(np.inf)
    first = sizes.searchsorted(_NOISE * min(sizes[end - 1], 1.0), "right") if end else 0
    return float(sizes[(first + end) // 2]) if first < end else 0.0
