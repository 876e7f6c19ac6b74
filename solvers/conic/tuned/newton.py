"""The Newton step towards s∘z = target, on the conditions that `iterate` states.

With e the slack's error and w = z/(s + δz), each inequality has

    dz = c + w·sign·dvalue,    ds = δ·dz − e − sign·dvalue,    where c = w·(target/z − s + e).

Let W and C be the sums of w and of sign·c over a node's inequalities. One equation remains for each node:

    (K du) + (W + ρ) du = −error − C    for a variable,
    (K du) − δ du       = −error        for an equation,
    (K du) − du/W       = −C/W          for another row.

ρ and δ make the matrix quasidefinite. They act as proximal terms (Friedlander and Orban, 2012): they damp the
step, but do not move the solution.
"""

from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array

from ...compilation import lean_subroutine
from .iterate import Iterate
from .programme import Programme


class Newton(NamedTuple):
    diagonal: Array
    W: Array
    C: Array
    du: Array
    target: Array
    w: Array
    ds: Array
    dz: Array

    @classmethod
    def of(cls, programme: Programme) -> "Newton":
        return cls(*np.zeros((4, len(programme.q))), *np.zeros((4, len(programme.h))))


@lean_subroutine
def set_diagonal(programme: Programme, iterate: Iterate, step: Newton, rho: float, delta: float) -> None:
    W, w = step.W, step.w
    for k in range(len(W)):
        W[k] = 0.0
    for p in range(len(w)):
        w[p], step.target[p] = iterate.z[p] / (iterate.s[p] + delta * iterate.z[p]), 0.0
    for p in range(len(w)):
        W[programme.node[p]] += w[p]
    for k in range(len(W)):
        of_row = -delta if programme.is_equation[k] else -1 / W[k]
        of_variable = programme.diagonal[k] + W[k] + rho
        step.diagonal[k] = of_variable if programme.is_variable[k] else of_row


@lean_subroutine
def set_right_side(programme: Programme, iterate: Iterate, step: Newton) -> None:
    """Into du. dz is left holding c."""
    C, c, s, z = step.C, step.dz, iterate.s, iterate.z
    for k in range(len(C)):
        C[k] = 0.0
    for p in range(len(c)):
        c[p] = step.w[p] * (step.target[p] / z[p] - s[p] + iterate.slack_errors[p])
    for p in range(len(c)):
        C[programme.node[p]] += programme.sign[p] * c[p]
    for k in range(len(C)):
        step.du[k] = C[k] * (-1.0 if programme.is_variable[k] else step.diagonal[k]) - iterate.node_errors[k]


@lean_subroutine
def complete(programme: Programme, iterate: Iterate, step: Newton, delta: float) -> tuple[float, float]:
    """Find ds and dz from du. Returns the largest shares by which they lower an entry of s, and one of z."""
    s, z, ds, dz, dvalues = iterate.s, iterate.z, step.ds, step.dz, step.C
    for k in range(len(dvalues)):
        of_row = (step.C[k] - step.du[k]) * step.diagonal[k]
        dvalues[k] = step.du[k] if programme.is_variable[k] else of_row
    of_s = of_z = 0.0
    for p in range(len(s)):
        rise = programme.sign[p] * dvalues[programme.node[p]]
        dz[p] += step.w[p] * rise
        ds[p] = delta * dz[p] - iterate.slack_errors[p] - rise
        if -ds[p] > of_s * s[p]:
            of_s = -ds[p] / s[p]
        if -dz[p] > of_z * z[p]:
            of_z = -dz[p] / z[p]
    return of_s, of_z
