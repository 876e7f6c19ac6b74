"""A step size for each variable and each row, fitted at every restart to the distances that they moved.

For any positive scales a of the variables and b of the rows, and any positive ω and ρ, the steps that

    t = |A|ᵀb / a,    s = |A|a / b,    d = c + ρ|R|a / a

give are safe, by the Cauchy–Schwarz inequality. With a = b = 1, they are Pock and Chambolle's (2011). So no
norm is estimated, and the matrix is never rescaled.

The error after k iterations is bounded by a multiple of (ω Σ t Δx² + Σ s Δy² / ω)^½ / k, where Δx and Δy lead
to a solution. PDLP chooses the primal weight ω that makes this least, and takes the last moves for Δx and Δy
(Applegate et al., 2021). Here a, b and ρ are chosen likewise: the bound is least at a ∝ |Δx| and b ∝ |Δy|. So
a variable that rests at a bound, or a row that is slack, no longer shortens the steps of its neighbours.

As in PDLP, each figure goes half way to its new estimate, on a logarithmic scale.
"""

import math

from formulations.core.solution import Array

from ...compilation import Singles, inlined_subroutine, lean_subroutine
from .lanes import (
    Lanes,
    absolute,
    lane_sum,
    load,
    maximum,
    minimum,
    root,
    spread,
    square,
    store,
    where,
)
from .model import Model
from .residuals import limit_size
from .sliced import Sliced, product
from .state import Dual, Primal, Status, count_products
from .team import Member, total, wait

_PASSES = 3
"""Of Ruiz's (2001) equilibration in the 1-norm, for the first scales. On Netlib, more gain nothing."""
_MARGIN = 0.998
"""The share of the longest safe step that is taken, as in cuPDLPx (Lu, Peng and Yang, 2025)."""
_FLOOR = 0.1
"""The share of its first scale that a coordinate at rest keeps, so that it can start to move again. From 0.05
to 0.2, the mean number of iterations on Netlib changes by less than a tenth."""
_NOISE = 1e-13
"""A move below this share of a coordinate is rounding. Fitted to such moves, ω would run away."""
_UNOPPOSED = 10.0
"""The factor by which ω changes when only one of x and y has moved. A chosen value."""
_LEAST_RHO = 1e-16
"""Along a direction with no curvature, ρ would otherwise fall until the steps overflow."""
_LARGEST_SCALE = 1e36
"""This and its inverse are within the range of singles."""

Part = tuple[int, int, int]


@lean_subroutine
def equilibrate(model: Model, primal: Primal, dual: Dual, status: Status, member: Member) -> None:
    """Set the first scales a₀ and b₀, their steps, and ω."""
    for done in range(_PASSES + 1):
        _set_weights(primal.t, model.K, dual.b, primal.a, member.columns)
        _set_weights(dual.s, model.A, primal.a, dual.b, member.rows)
        wait(member)
        if done < _PASSES:
            _set_scales(primal.a, primal.a0, primal.t, member.columns)
            _set_scales(dual.b, dual.b0, dual.s, member.rows)
            wait(member)
    count_products(status, _PASSES + 1, _PASSES + 1)
    costs = limits = spread(0.0)
    for j in range(*member.columns):
        costs += square(load(model.q, j)) / load(primal.t, j)
    for i in range(*member.rows):
        limits += square(limit_size(load(model.l, i), load(model.u, i))) / load(dual.s, i)
    q_size, b_size = math.sqrt(total(member, lane_sum(costs))), math.sqrt(total(member, lane_sum(limits)))
    status.omega = status.first_omega = (1 + q_size) / (1 + b_size)


@lean_subroutine
def adapt(model: Model, primal: Primal, dual: Dual, status: Status, member: Member) -> None:
    """Fit a, b, t, s and ω to the move from the anchor to x̄ and ȳ."""
    _follow(primal.a, primal.a0, primal.x_bar, primal.x0, primal.t, member.columns, member)
    _follow(dual.b, dual.b0, dual.y_bar, dual.y0, dual.s, member.rows, member)
    wait(member)
    _set_weights(primal.t, model.K, dual.b, primal.a, member.columns)
    _set_weights(dual.s, model.A, primal.a, dual.b, member.rows)
    count_products(status, 1, 1)
    x_move = _distance(primal.x_bar, primal.x0, primal.t, member.columns, member)
    y_move = _distance(dual.y_bar, dual.y0, dual.s, member.rows, member)
    if x_move > 0 and y_move > 0:
        status.omega = math.sqrt(status.omega * y_move / x_move)
    elif x_move > 0 or y_move > 0:
        status.omega *= _UNOPPOSED if y_move > 0 else 1 / _UNOPPOSED
    # While the rows are far from met, a high ω makes y move further, which raises ω again. So ω may leave
    # its first value only polynomially. The first power was too tight for some Maros–Meszaros QPs.
    leeway = 1.0 * status.iterations * status.iterations
    status.omega = min(max(status.omega, status.first_omega / leeway), status.first_omega * leeway)


@lean_subroutine
def adapt_to_coupling(model: Model, primal: Primal, dual: Dual, status: Status, member: Member) -> None:
    """Fit ρ and d. The bound holds ρ Σ e Δx² + ΔvᵀRΔv / ρ, where e = |R|a / a. A low ρ acts as momentum."""
    m, zeros_and_dv, curvature = len(model.l), dual.y_and_x, spread(0.0)
    for i in range(*member.rows):
        store(zeros_and_dv, i, 0.0)
    for j in range(*member.columns):
        store(zeros_and_dv, m + j, load(dual.y_bar, m + j) - load(dual.y0, m + j))
    wait(member)
    for j in range(*member.columns):  # For now, d holds e.
        store(primal.d, j, product(model.K, primal.zeros_and_a, j, True) / (_MARGIN * load(primal.a, j)))
        curvature += load(zeros_and_dv, m + j) * product(model.K, zeros_and_dv, j, False)
    count_products(status, 0, 2)
    x_move = _distance(primal.x_bar, primal.x0, primal.d, member.columns, member)
    v_move = math.sqrt(max(total(member, lane_sum(curvature)), 0.0))
    if x_move > 0 and v_move > 0:
        status.rho = max(math.sqrt(status.rho * min(v_move / x_move, 1.0)), _LEAST_RHO)
    for j in range(*member.columns):
        store(primal.d, j, load(model.c, j) + status.rho * load(primal.d, j))


@lean_subroutine
def _set_weights(weights: Array, M: Sliced, others: Singles, scales: Singles, part: Part) -> None:
    """t or s. Any step is safe for an empty row or column, so its scaled sum counts as 1."""
    for j in range(*part):
        sums, scale = product(M, others, j, True), load(scales, j)
        store(weights, j, where(sums > 0.0, sums, 1.0 / scale) / (_MARGIN * scale))


@lean_subroutine
def _set_scales(scales: Singles, first: Singles, weights: Array, part: Part) -> None:
    """A pass of Ruiz's, since ta² and sb² are the sums of the scaled columns and rows."""
    for j in range(*part):
        scale = _in_range(1.0 / root(load(weights, j)))
        store(scales, j, scale)
        store(first, j, scale)


@lean_subroutine
def _follow(
    scales: Singles, first: Singles, z: Array, z0: Array, weights: Array, part: Part, member: Member
) -> None:
    """Move the scales towards |z − z0|, taken in the unit that gives it the length of the first scales."""
    length = spread(0.0)
    for j in range(*part):
        length += load(weights, j) * square(load(first, j))
    unit = _distance(z, z0, weights, part, member) / math.sqrt(total(member, lane_sum(length)))
    if unit > 0:
        for j in range(*part):
            estimate = _move(z, z0, j) / unit + _FLOOR * load(first, j)
            store(scales, j, _in_range(root(load(scales, j) * estimate)))


@lean_subroutine
def _distance(z: Array, z0: Array, weights: Array, part: Part, member: Member) -> float:
    squares = spread(0.0)
    for j in range(*part):
        squares += load(weights, j) * square(_move(z, z0, j))
    return math.sqrt(total(member, lane_sum(squares)))


@inlined_subroutine
def _move(z: Array, z0: Array, j: int) -> Lanes:
    return absolute(load(z, j) - load(z0, j)) + _NOISE * absolute(load(z, j))


@inlined_subroutine
def _in_range(scale: Lanes) -> Lanes:
    return minimum(maximum(scale, 1 / _LARGEST_SCALE), _LARGEST_SCALE)
