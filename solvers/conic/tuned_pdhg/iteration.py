"""The recurrence of `method`, in its letters. Each product is used as it is made, and is never stored."""

import math

from ...compilation import lean_subroutine
from .lanes import lane_sum, load, maximum, minimum, spread, square, store
from .model import Model, bounds
from .sliced import product
from .state import Dual, Primal, Status, count_products
from .team import Member, total, wait


@lean_subroutine
def iterate(
    model: Model, primal: Primal, dual: Dual, status: Status, member: Member, count: int
) -> tuple[float, float]:
    """Make `count` iterations. Only the last stores x̄, ȳ and v̄.

    Returns the lengths of the last step, (x̄ − x, ȳ − y), and of (x̄, ȳ), in the norm that the step sizes
    give. The first of these is the fixed-point error.
    """
    omega, eta, rho, m, end = status.omega, status.eta, status.rho, len(model.l), status.k + count
    step = point = spread(0.0)
    for k in range(status.k, end):
        lam, earlier_lam, last = (k + 1) / (k + 2), k / (k + 1), k + 1 == end
        for j in range(*member.columns):
            x0 = load(primal.x0, j)
            x = x0 + earlier_lam * (load(primal.x_hat, j) - x0)
            slope = load(model.q, j) + product(model.K, dual.y, j, False)
            curvature = omega / eta * load(primal.t, j)
            if len(model.c):
                slope, curvature = slope + load(model.c, j) * x, curvature + load(primal.d, j)
            lb, ub = bounds(model, j)
            x_bar = minimum(maximum(x - slope / curvature, lb), ub)
            store(primal.x_hat, j, 2.0 * x_bar - x)
            if last:
                store(primal.x_bar, j, x_bar)
                step, point = step + curvature * square(x_bar - x), point + curvature * square(x_bar)
        wait(member)
        for i in range(*member.rows):
            y, y0, sigma = load(dual.y, i), load(dual.y0, i), eta * omega / load(dual.s, i)
            Ax, l, u = product(model.A, primal.x_hat, i, False), load(model.l, i), load(model.u, i)
            # In this form, the multiplier of a slack row is exactly 0, and never points to an infinite limit.
            y_bar = maximum(y + sigma * (Ax - u), 0.0) + minimum(y + sigma * (Ax - l), 0.0)
            store(dual.y, i, y0 + lam * (2.0 * y_bar - y - y0))
            if last:
                store(dual.y_bar, i, y_bar)
                step, point = step + square(y_bar - y) / sigma, point + square(y_bar) / sigma
        if model.coupled:
            for j in range(*member.columns):
                v, v0 = load(dual.y, m + j), load(dual.y0, m + j)
                v_bar = v + rho / (1 + rho) * (load(primal.x_hat, j) - v)
                store(dual.y, m + j, v0 + lam * (2.0 * v_bar - v - v0))
                store(dual.y_bar, m + j, v_bar)
        wait(member)
    status.k, status.iterations = end, status.iterations + count
    count_products(status, count, count)
    return math.sqrt(total(member, lane_sum(step))), math.sqrt(total(member, lane_sum(point)))
