"""The interior-point method's variables, and how far they are from optimal.

With a slack s and a multiplier z for each inequality, the conditions are that s, z ≥ 0, s∘z = 0, and

    Px + q + Aᵀy + Σ sign·z = 0   for each variable,      Ax − b = 0       for each equation,
    sign·value + s − h = 0        for each inequality,    y = Σ sign·z     for each other row,

where Σ runs over the node's own inequalities. The last always holds.
"""

import math
from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array
from formulations.core.thresholds import EPSILON

from ...compilation import lean_subroutine
from .programme import Programme

_FAR = 1e6
"""The problem looks infeasible once the multipliers price its violation at this multiple of the objective."""


class Iterate(NamedTuple):
    u: Array
    node_errors: Array
    """The left sides of the first line."""
    values: Array
    terms: Array
    """|K||u|, which is what rounding in Ku is in proportion to."""
    s: Array
    z: Array
    slack_errors: Array
    """sign·value + s − h."""

    @classmethod
    def start(cls, programme: Programme) -> "Iterate":
        """u = 0 and s∘z = 1. A distant limit has a large slack, so it does not pull the first step."""
        s = np.maximum(programme.h, 1)
        return cls(*np.zeros((4, len(programme.q))), s, 1 / s, np.zeros(len(s)))  # type: ignore[call-arg]


@lean_subroutine
def measure(programme: Programme, iterate: Iterate) -> tuple[float, float, float, bool]:
    """Write the errors, and sum them up.

    Returns the relative residual, the gap, the largest error, and whether the multipliers look like a ray.
    """
    K, r, objective_floor, diagonal, q, floors, is_variable, is_equation, node, sign, h = programme
    u, errors, values, terms, s, z, slack_errors = iterate
    for k in range(len(u)):
        errors[k] = 0.0
    for p in range(len(z)):
        errors[node[p]] += sign[p] * z[p]
    for k in range(len(u)):
        entry = u[k] = u[k] if is_variable[k] | is_equation[k] else errors[k]
        total, size = diagonal[k] * entry, abs(diagonal[k] * entry)
        for p in range(K.starts[k], K.starts[k + 1]):
            j = K.columns[p]
            total, size = total + K.values[p] * u[j], size + abs(K.values[p] * u[j])
            values[j] += K.values[p] * entry
            terms[j] += abs(K.values[p] * entry)
        values[k], terms[k] = total, size

    residual = largest = objective = size = slope = gap = price = noise = 0.0
    for k in range(len(u)):
        errors[k] += values[k] + q[k]
        if is_variable[k]:
            objective += u[k] * (values[k] / 2 + q[k])
            size, slope = size + abs(u[k]) * (1 + abs(q[k])), slope + u[k] * errors[k]
            allowed, noise = 1 + terms[k] + abs(q[k]), max(noise, abs(u[k]) * terms[k])
            values[k], terms[k] = u[k], abs(u[k])
        else:
            objective -= u[k] * values[k] / 2
            errors[k], allowed = errors[k] * is_equation[k], floors[k] + terms[k]
            gap, price = gap + abs(u[k] * errors[k]), price + u[k] * errors[k]
        largest = max(largest, abs(errors[k]))
        if abs(errors[k]) > residual * allowed:
            residual = abs(errors[k]) / allowed
    for p in range(len(z)):
        excess, allowed = sign[p] * values[node[p]] - h[p], floors[node[p]] + terms[node[p]]
        slack_errors[p] = excess + s[p]
        gap, price = gap + abs(z[p] * excess), price + z[p] * excess
        if excess > residual * allowed:
            residual = excess / allowed
    gap += abs(slope)
    if not math.isfinite(gap):
        return math.inf, math.inf, math.inf, False
    # A constant in the objective does not widen the test.
    scale = max(min(abs(objective), abs(objective + r)), objective_floor)
    # Far out along a ray, rounding can wipe out the errors themselves.
    residual = max(residual, (gap + EPSILON * noise) / scale)
    return residual, gap, max(largest, gap), price > _FAR * (1 + size + abs(objective))
