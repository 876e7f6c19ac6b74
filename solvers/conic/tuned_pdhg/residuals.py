"""How far (x̄, ȳ) is from an optimum, by the criterion of PDLP (Applegate et al., 2021)."""

import math

from ...compilation import inlined_subroutine, lean_subroutine
from .lanes import (
    Lanes,
    absolute,
    lane_sum,
    load,
    maximum,
    scatter,
    spread,
    square,
    store,
    where,
)
from .model import Model, bounds
from .sliced import product
from .state import Dual, Point, Primal
from .team import Member, total, wait


@lean_subroutine
def residual_of(model: Model, primal: Primal, dual: Dual, member: Member) -> float:
    """The largest of the three relative errors, or NaN after an overflow. It fills `y_and_x`."""
    m = len(model.l)
    r_p = r_d = b_size = q_size = support = qx = xPx = spread(0.0)
    for i in range(*member.rows):
        y, l, u = load(dual.y_bar, i), load(model.l, i), load(model.u, i)
        Ax = product(model.A, primal.x_bar, i, False)
        r_p += square(maximum(Ax - u, 0.0) + maximum(l - Ax, 0.0))
        b_size += square(limit_size(l, u))
        support += y * faced(y, l, u)
        if model.coupled:
            store(dual.y_and_x, i, y)
            xPx -= y * Ax  # It cancels Aᵀy in the product with K below.
    if model.coupled:
        for j in range(*member.columns):
            store(dual.y_and_x, m + j, load(primal.x_bar, j))
        wait(member)
    for j in range(*member.columns):
        x, q, g = load(primal.x_bar, j), load(model.q, j), product(model.K, dual.y_and_x, j, False)
        cx = load(model.c, j) * x if len(model.c) else spread(0.0)
        w, bound = _bound_multiplier(model, j, g + cx + q)
        r_d += square(g + cx + q + w)
        q_size, support, qx = q_size + square(q), support + w * bound, qx + q * x
        xPx += x * (g + cx if model.coupled else cx)
    primal_error = math.sqrt(total(member, lane_sum(r_p))) / (1 + math.sqrt(total(member, lane_sum(b_size))))
    dual_error = math.sqrt(total(member, lane_sum(r_d))) / (1 + math.sqrt(total(member, lane_sum(q_size))))
    p, d = total(member, lane_sum(qx + 0.5 * xPx)), -total(member, lane_sum(support + 0.5 * xPx))
    gap = abs(p - d) / (1 + abs(p + model.r) + abs(d + model.r))
    return max(primal_error, dual_error, gap) if primal_error + dual_error + gap < math.inf else math.nan


@lean_subroutine
def keep(model: Model, primal: Primal, dual: Dual, member: Member, best: Point) -> None:
    """Copy the point that `residual_of` has measured. Its w is found again, which saves a vector."""
    for i in range(*member.rows):
        scatter(best.y, model.rows, i, load(dual.y_bar, i))
    wait(member)  # The appended rows have spilt into w.
    for j in range(*member.columns):
        x, g = load(primal.x_bar, j), product(model.K, dual.y_and_x, j, False)
        cx = load(model.c, j) * x if len(model.c) else spread(0.0)
        scatter(best.x, model.columns, j, x)
        scatter(best.w, model.columns, j, _bound_multiplier(model, j, g + cx + load(model.q, j))[0])
    wait(member)


@inlined_subroutine
def faced(signs: Lanes, lower: Lanes, upper: Lanes) -> Lanes:
    """The limit that each sign points to, and 0 for no sign."""
    return where(signs > 0.0, upper, where(signs < 0.0, lower, 0.0))


@inlined_subroutine
def if_finite(limit: Lanes, value: Lanes) -> Lanes:
    """The value where the limit is finite, and 0 elsewhere."""
    return where(absolute(limit) < math.inf, value, 0.0)


@inlined_subroutine
def limit_size(l: Lanes, u: Lanes) -> Lanes:
    """The size of each row's larger finite limit. PDLP's criterion calls this b."""
    return maximum(if_finite(l, absolute(l)), if_finite(u, absolute(u)))


@inlined_subroutine
def _bound_multiplier(model: Model, j: int, reduced_cost: Lanes) -> tuple[Lanes, Lanes]:
    """w and the bound that it points to. It takes up the reduced cost if that bound is finite."""
    w = 0.0 - reduced_cost
    bound = faced(w, *bounds(model, j))
    return if_finite(bound, w), if_finite(bound, bound)
