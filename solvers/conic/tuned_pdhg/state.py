"""What a search changes as it goes, in the letters of `method` and of `step_sizes`."""

import math
from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array

from ...compilation import Singles, inlined_subroutine
from .model import Model

Status = np.record
"""A record with the fields of `_STATUS`. Each thread has its own, and all hold the same figures."""
_STATUS = np.dtype(
    [
        ("iterations", int),
        ("k", int),  # The iterations since the last restart.
        ("with_A", int),  # The products of this batch.
        ("with_K", int),
        ("omega", float),
        ("first_omega", float),
        ("rho", float),
        ("eta", float),
        ("first_error", float),  # The fixed-point error of the first step after the last restart.
        ("residual", float),  # Of the best point.
        ("restart_due", bool),
        ("only_rounding", bool),  # Whether the last step may be rounding alone.
        ("overflowed", bool),
    ],
    align=True,
)


class Primal(NamedTuple):
    """x itself is not stored, since x₀ and x̂ give it. Any positive scales are safe, so singles hold them."""

    x0: Array
    x_bar: Array
    x_hat: Array
    t: Array
    d: Array
    """Empty in an LP."""
    a: Singles
    a0: Singles
    zeros_and_a: Singles
    """For K. If P is coupled, `a` is its second part."""


class Dual(NamedTuple):
    """So that K can take them whole, `y`, `y0` and `y_bar` go on with v, v₀ and v̄, and `b` with zeros."""

    y: Array
    y0: Array
    y_bar: Array
    s: Array
    b: Singles
    b0: Singles
    y_and_x: Array
    """Room for ȳ joined with x̄. If there is no v, this is `y_bar` itself."""


class Point(NamedTuple):
    """In the problem's own order. w lies right after the problem's rows of y, in the same array."""

    x: Array
    y: Array
    w: Array


@inlined_subroutine
def count_products(status: Status, with_A: int, with_K: int) -> None:
    status.with_A, status.with_K = status.with_A + with_A, status.with_K + with_K


def start(model: Model, threads: int) -> tuple[Primal, Dual, list[Status]]:
    """The point of the box that is nearest to 0, with no multipliers. The step sizes are yet to be set."""
    m, n = len(model.l), len(model.q)
    x, length = np.zeros(n), m + n * model.coupled
    for limit, nearer in ((model.lb, np.maximum), (model.ub, np.minimum)):
        nearer(x, limit if len(limit) == n else limit[0], out=x)
    y, b, zeros_and_a = np.zeros(length), np.zeros(length, np.float32), np.zeros(length, np.float32)
    if model.coupled:
        y[m:], a = x, zeros_and_a[m:]
    else:
        a = np.empty(n, np.float32)
    a[:] = b[:m] = 1
    y_bar, status = y.copy(), np.zeros(threads, (np.record, _STATUS))
    status["rho"], status["residual"] = 1.0, math.inf
    noise = np.random.default_rng(0).uniform(-1, 1, n)  # For `first_stretch`.
    primal = Primal(x, x.copy(), noise, np.empty(n), model.c.copy(), a, a.copy(), zeros_and_a)
    dual = Dual(y, y.copy(), y_bar, np.empty(m), b, b[:m].copy(), y.copy() if model.coupled else y_bar)
    return primal, dual, list(status)
