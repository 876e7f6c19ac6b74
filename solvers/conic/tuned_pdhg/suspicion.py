"""Whether the iterate of a search is roughly a ray. This proves nothing, and only starts a `diagnosis`."""

import math

import numpy as np

from formulations.core.solution import Array

from ... import tally
from ...compilation import lean_kernel
from ..rays import receding
from .lanes import WIDTH, absolute, lane_sum, load, spread, square
from .model import Model, bounds
from .residuals import faced, if_finite
from .search import Search
from .sliced import product
from .state import Dual, Primal

_REACH = 2.0
"""A rough ray raises suspicion if it rules out all solutions up to this multiple of the iterate's length."""
_ROUGH = 1e-6
"""For a rough ray, a sum counts as 0 within this share of its terms. Both are chosen values."""


def suspicions(search: Search) -> tuple[bool, bool]:
    """Whether the problem looks infeasible, and whether it looks unbounded."""
    model, P, y, curvature = search.model, search.problem.P, search.dual.y_bar, 0.0
    if model.coupled:
        y = np.append(y[: len(model.l)], np.zeros(len(model.q)))
    if P.nnz:
        d = receding(search.by_variable(search.primal.x_bar), search.problem.lb, search.problem.ub)
        terms = np.abs(d) @ (abs(P) @ np.abs(d)) if model.coupled else 0.0
        tally.matvecs(1 + model.coupled)
        curvature = max(float(d @ (P @ d) - _ROUGH * terms), 0.0)
    search.count_products(1, 1)
    return _suspicions(model, search.primal, search.dual, y, curvature)


@lean_kernel
def _suspicions(
    model: Model, primal: Primal, dual: Dual, y_and_zeros: Array, dPd: float
) -> tuple[bool, bool]:
    """The rough rays are (ȳ, w) with w = −Aᵀȳ, and d, which is the part of x̄ that heads for no bound.

    Their errors, and the lengths of x̄ and ȳ, are measured in the first scales.
    """
    x_length = y_length = w_error = Ax_error = x_error = support = terms = qd = spread(0.0)
    for i in range(0, len(model.l), WIDTH):
        y, b, l, u = load(dual.y_bar, i), load(dual.b0, i), load(model.l, i), load(model.u, i)
        Ax, term = product(model.A, primal.x_bar, i, False), y * faced(y, l, u)
        y_length, Ax_error = y_length + square(y / b), Ax_error + square(if_finite(faced(Ax, l, u), Ax * b))
        support, terms = support + term, terms + absolute(term)
    for j in range(0, len(model.q), WIDTH):
        x, a, (lb, ub) = load(primal.x_bar, j), load(primal.a0, j), bounds(model, j)
        w = 0.0 - product(model.K, y_and_zeros, j, False)
        bound, stopped = faced(w, lb, ub), if_finite(faced(x, lb, ub), x)
        support += w * if_finite(bound, bound)
        w_error += square((w - if_finite(bound, w)) * a)
        x_length, x_error = x_length + square(x / a), x_error + square(stopped / a)
        qd += load(model.q, j) * (x - stopped)
    value, error, y_size = lane_sum(support), math.sqrt(lane_sum(w_error)), math.sqrt(lane_sum(y_length))
    infeasible = value < -_REACH * error * math.sqrt(lane_sum(x_length))
    # If the dual is infeasible too, x̄ grows as well, and its length says nothing.
    infeasible |= error < _ROUGH * y_size and value < -_ROUGH * lane_sum(terms)
    # The scaled A has a norm near 1, so Ad differs from Ax̄ by about the length of x̄ − d at most.
    Ad_error = math.sqrt(lane_sum(Ax_error)) + math.sqrt(lane_sum(x_error))
    return infeasible, lane_sum(qd) < -_REACH * (Ad_error * y_size + dPd)
