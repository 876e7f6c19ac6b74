"""Small computations that several cones share. Each takes a row for each cone."""

from collections.abc import Callable

import numpy as np
from numpy.linalg import norm

from formulations.core.solution import Array

NEGLIGIBLE = 1e-30
"""A smaller share of a cone's largest entry counts as 0, so that no product underflows."""
MOST_EXPONENT = 200


def unit(rows: Array) -> Array:
    largest = np.abs(rows).max(axis=1, keepdims=True, initial=0)
    rows = rows / np.where(largest == 0, 1, largest)
    return rows / np.maximum(norm(rows, axis=1, keepdims=True), 1)


def shrunk(s: Array, by: Array) -> Array:
    return np.sign(s) * np.maximum(np.abs(s) - by, 0)


def own_sizes(s: Array) -> Array:
    return np.maximum(np.abs(s).max(axis=1, keepdims=True), np.finfo(float).tiny)


def shortest(moves: list[Array], sizes: Array) -> Array:
    lengths = np.nan_to_num([np.abs(move / sizes).max(axis=1) for move in moves], nan=np.inf, posinf=np.inf)
    return np.array(moves)[lengths.argmin(axis=0), np.arange(len(sizes))]


def power_of_two(sizes: Array) -> Array:
    return 2 ** np.round(np.log2(np.where(sizes > 0, sizes, 1))).clip(-MOST_EXPONENT, MOST_EXPONENT)


def root(f: Callable[[Array], tuple[Array, Array]], lower: Array, upper: Array) -> Array:
    """Where each entry of f turns from negative to positive, or the end that is nearest to doing so.

    f gives values and slopes. A Newton step is taken if it stays in the bracket and is at most half the
    step before the last. Otherwise the bracket is halved.
    """
    t = np.clip(0, lower + np.minimum((upper - lower) / 2, 1), upper - np.minimum((upper - lower) / 2, 1))
    last = before = upper - lower
    done = np.zeros(len(t), dtype=bool)
    while not done.all():
        value, slope = f(t)
        lower, upper = np.where(value < 0, t, lower), np.where(value < 0, upper, t)
        newton = t - value / slope
        good = (lower <= newton) & (newton <= upper) & (2 * np.abs(newton - t) <= before)
        new = np.where(done, t, np.where(good, newton, (lower + upper) / 2))
        t, last, before = new, np.abs(new - t), last
        # Newton's method doubles the digits, so after a step this short it is at the rounding level.
        done |= ~(last > np.where(good, 1e-11, 1e-15) * np.maximum(np.abs(t), 1))
    return t
