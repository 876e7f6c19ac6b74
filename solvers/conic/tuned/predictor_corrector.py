"""The iteration of Mehrotra (1992), compiled. x and s take one length of step, and y and z another."""

import math
from typing import NamedTuple

from formulations.core.solution import Array

from ...compilation import lean_subroutine, vectorised_lean_kernel
from ...stall import DECREASE
from ...vectors import copy
from . import ldl, newton
from .iterate import Iterate, measure
from .newton import Newton
from .pattern import Pattern
from .programme import Programme

_TO_BOUNDARY = 0.999
"""The share of the way to the boundary that a step may go."""
_MOST_DAMPING, _LEAST_DAMPING = 1e-8, 1e-16
"""The range of ρ and δ. Near the root of the machine's precision, rounding does no more harm than they do."""
_DAMPING_SHARE = 0.1
"""Within that range, each is as large as it can be while its part of the gap stays below this share."""
ROUGH = 1e-7
"""A run that stalls above this residual may have no solution to find."""


class Status(NamedTuple):
    iterations: int = 0
    idle: int = 0
    """The iterations since the last progress."""
    rho: float = _MOST_DAMPING
    delta: float = _MOST_DAMPING
    residual: float = math.inf
    lowest: float = math.inf
    marks: tuple[float, float] = (math.inf, math.inf)
    """Of the residual and of the largest error."""
    stalled: bool = False
    looks_infeasible: bool = False


@vectorised_lean_kernel
def advance(
    programme: Programme, pattern: Pattern, factors: ldl.Factors, iterate: Iterate, step: Newton,
    best_u: Array, best_z: Array, status: Status, margin: float, tol: float, until: int,
) -> Status:  # fmt: skip
    """Iterate up to the count `until`, or until `tol` is met, the steps stall, or a ray seems to appear.

    The iterate with the lowest residual is copied to `best_u` and `best_z`.
    """
    k, idle, rho, delta, _, lowest, (residual_mark, error_mark), _, _ = status
    x_part = y_part = 0.0
    while True:
        residual, gap, error, looks_infeasible = measure(programme, iterate)
        if k > status.iterations:
            rho, delta = _damping(rho, gap, x_part), _damping(delta, gap, y_part)
            if residual < lowest:
                lowest = residual
                copy(iterate.u, best_u)
                copy(iterate.z, best_z)
            idle += 1
            if residual < DECREASE * residual_mark:
                idle, residual_mark = 0, residual
            if error < DECREASE * error_mark:
                idle, error_mark = 0, error
            stalled = error == math.inf or idle >= _patience(lowest)
            if residual <= tol or k >= until or stalled or looks_infeasible:
                marks = residual_mark, error_mark
                return Status(k, idle, rho, delta, residual, lowest, marks, stalled, looks_infeasible)

        newton.set_diagonal(programme, iterate, step, rho, delta)
        ldl.factor(pattern, programme.K.values, step.diagonal, factors)
        primal = dual = 1.0
        for is_corrector in range(2 if k and len(iterate.s) else 1):
            if is_corrector:
                _set_target(iterate, step, primal, dual)
            newton.set_right_side(programme, iterate, step)
            ldl.solve(pattern, factors, step.du)
            of_s, of_z = newton.complete(programme, iterate, step, delta)
            if k:  # The first step only finds a start, so it ignores the boundary.
                primal, dual = 1 / max(of_s / _TO_BOUNDARY, 1.0), 1 / max(of_z / _TO_BOUNDARY, 1.0)
        x_part, y_part = _move(programme, iterate, step, primal, dual)
        if k == 0:
            _move_inside(iterate, margin)
        k += 1


@lean_subroutine
def _patience(lowest: float) -> int:
    """The idle iterations that count as a stall. Near the limit of rounding, fewer are worth waiting for."""
    return 3 if lowest < 1e-10 else 8 if lowest < ROUGH else 40


@lean_subroutine
def _set_target(iterate: Iterate, step: Newton, primal: float, dual: float) -> None:
    """For the corrector, from the predictor: the step towards s∘z = 0, and the lengths that it could take."""
    s, z, ds, dz = iterate.s, iterate.z, step.ds, step.dz
    before = after = 0.0
    for p in range(len(s)):
        before += s[p] * z[p]
        after += (s[p] + primal * ds[p]) * (z[p] + dual * dz[p])
    share = min(after / before, 1.0)
    mu = share * share * share * before / len(s)
    for p in range(len(s)):
        step.target[p] = mu - ds[p] * dz[p]


@lean_subroutine
def _move(
    programme: Programme, iterate: Iterate, step: Newton, primal: float, dual: float
) -> tuple[float, float]:
    """Returns the sums of |value·step| over x, and over the multipliers. ρ and δ times these join the gap."""
    u, s, z = iterate.u, iterate.s, iterate.z
    x_part = y_part = 0.0
    for p in range(len(s)):
        s[p], z[p] = s[p] + primal * step.ds[p], z[p] + dual * step.dz[p]
        y_part += abs(z[p] * step.dz[p])
    for k in range(len(u)):
        u[k] += (primal if programme.is_variable[k] else dual) * step.du[k]
        x_part += abs(u[k] * step.du[k]) if programme.is_variable[k] else 0.0
        y_part += abs(u[k] * step.du[k]) if programme.is_equation[k] else 0.0
    return x_part, y_part


@lean_subroutine
def _damping(last: float, gap: float, part: float) -> float:
    """It changes at most tenfold in one iteration."""
    wanted = min(max(_DAMPING_SHARE * gap / part, last / 10), last * 10) if part else last
    return min(max(wanted, _LEAST_DAMPING), _MOST_DAMPING)


@lean_subroutine
def _move_inside(iterate: Iterate, margin: float) -> None:
    """The first step is taken in full. Then s and z are raised by as much as it missed their bounds."""
    s, z, s_shift, z_size = iterate.s, iterate.z, margin, 0.0
    for p in range(len(s)):
        s_shift, z_size = max(s_shift, -s[p]), max(z_size, abs(z[p]))
    for p in range(len(s)):
        s[p] = max(s[p], 0.0) + s_shift
        z[p] = max(z[p], 0.0) + s_shift * max(s_shift, z_size) / s[p]
