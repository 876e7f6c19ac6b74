"""The compiled loop: iterate, look at the residual, and restart if that is due."""

import math

from formulations.core.solution import Array

from ...compilation import inlined_subroutine, lean_kernel, lean_subroutine
from .iteration import iterate
from .lanes import load, store
from .model import Model
from .residuals import keep, residual_of
from .state import Dual, Point, Primal, Status, count_products
from .step_sizes import adapt, adapt_to_coupling, equilibrate
from .stretch import SHRINK, first_stretch
from .team import Member, wait

_SUFFICIENT = 0.2
"""A restart is due when the fixed-point error has fallen to this share, as in cuPDLPx and HPR-LP."""
_LONGEST = 0.1
"""It is also due when this share of all iterations have passed since the last. HPR-LP has 0.2, but here a
restart also improves the step sizes."""
_LEAST_INTERVAL = 16
"""The fewest iterations between two looks at the residual. A look and a restart cost about four."""
_ROUNDING = 1e-13
"""A step below this share of the point may be rounding alone."""


@lean_kernel
def advance(
    model: Model,
    primal: Primal,
    dual: Dual,
    status: Status,
    member: Member,
    best: Point,
    enough: int,
    limit: int,
    tol: float,
) -> None:
    """Iterate until the first look after `enough` iterations in all, or until the `limit`, or until `tol`."""
    while True:
        if status.iterations == 0:
            equilibrate(model, primal, dual, status, member)
            status.eta = first_stretch(model, primal, dual, status, member)
        elif status.restart_due:
            adapt(model, primal, dual, status, member)
        if status.iterations == 0 or status.restart_due:
            if model.coupled:
                adapt_to_coupling(model, primal, dual, status, member)
            _restart_at(primal.x_bar, dual.y_bar, primal, dual, status, member)

        # With √n iterations between looks, the looks and the overshoot at the end both cost about √n.
        look = min(status.iterations + max(_LEAST_INTERVAL, int(math.sqrt(status.iterations))), limit)
        error = size = 0.0
        while status.iterations < look:
            first = status.k == 0
            count = 1 if first else look - status.iterations
            error, size = iterate(model, primal, dual, status, member, count)
            if first:
                status.first_error = error
        too_long = status.eta > 1 and not error <= status.first_error
        if too_long:
            status.eta = max(SHRINK * status.eta, 1.0)
            _restart_at(primal.x0, dual.y0, primal, dual, status, member)
        long_enough = error <= _SUFFICIENT * status.first_error or status.k >= _LONGEST * look
        status.restart_due = long_enough and not too_long
        status.only_rounding = error <= _ROUNDING * size and not too_long

        residual = residual_of(model, primal, dual, member)
        count_products(status, 1, 1 + (residual < status.residual))
        status.overflowed = math.isnan(residual)
        if residual < status.residual:
            status.residual = residual
            keep(model, primal, dual, member, best)
        if status.residual <= tol or status.overflowed or look >= enough or look == limit:
            return


@lean_subroutine
def _restart_at(x: Array, y: Array, primal: Primal, dual: Dual, status: Status, member: Member) -> None:
    """Set the anchor and all iterates to this point."""
    m = len(dual.s)
    for j in range(*member.columns):
        _copy(x, j, primal.x0, primal.x_bar, primal.x_hat)
        if len(y) > m:
            _copy(y, m + j, dual.y0, dual.y_bar, dual.y)
    for i in range(*member.rows):
        _copy(y, i, dual.y0, dual.y_bar, dual.y)
    status.k = 0
    wait(member)


@inlined_subroutine
def _copy(source: Array, j: int, *targets: Array) -> None:
    lanes = load(source, j)
    for target in targets:
        store(target, j, lanes)
