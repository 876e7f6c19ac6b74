"""Balances rotated second-order cones, which lose digits that no scaling of rows and columns brings back.

‖x‖² ≤ t is written as ‖(1 − t, 2x)‖ ≤ 1 + t, in which a large or small t swamps the rest or vanishes.
‖(c − t/c, 2x)‖ ≤ c + t/c says the same, and is well scaled if c² is about t.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones import SecondOrder, places
from formulations.conic.cones.numerics import MOST_EXPONENT
from formulations.conic.problem import Conic, Rows
from formulations.core.solution import Array

_LEAST_EXPONENT = 3
"""A cone that is nearly balanced is left as it is."""


def exponents_at(rows: Rows, x: Array) -> Array:
    """For each second-order cone, the one that makes the terms of s₀ + s₁ and s₀ − s₁ alike at x."""
    first, (A, b) = _first_rows(rows), in_sums(rows)
    sizes = abs(A) @ np.abs(x) + np.abs(b)
    exponents = np.round(np.log2(sizes[first + 1] / sizes[first]) / 2)
    wanted = np.isin(first, rotated(rows)) & np.isfinite(exponents) & (np.abs(exponents) >= _LEAST_EXPONENT)
    return np.where(wanted, exponents.clip(-MOST_EXPONENT, MOST_EXPONENT), 0)


def no_exponents(rows: Rows) -> Array:
    return np.zeros(len(_first_rows(rows)))


def rotated(rows: Rows) -> np.ndarray:
    """The first row of each cone whose first two rows differ only in signs."""
    first = _first_rows(rows)
    same = np.diff((rows.magnitudes[first] != rows.magnitudes[first + 1]).indptr) == 0
    return first[same & (np.abs(rows.b[first]) == np.abs(rows.b[first + 1]))]


def in_sums(rows: Rows) -> tuple[sparse.csr_array, Array]:
    """A and b, with those two rows replaced by their sum and their difference."""
    to_sums = _maps(rows, np.isin(_first_rows(rows), rotated(rows)).astype(float))[0]
    A = sparse.csr_array(to_sums @ rows.A)
    A.eliminate_zeros()
    return A, to_sums @ rows.b


def balanced(problem: Conic, exponents: Array) -> Conic:
    """The same problem, with each cone's s₀ + s₁ multiplied by 2^exponent and its s₀ − s₁ divided by that."""
    if not exponents.any():
        return problem
    old, (to_sums, back) = problem.rows, _maps(problem.rows, exponents)
    A = sparse.csr_array(back @ (to_sums @ old.A))
    rows = replace(old, A=A, b=back @ (to_sums @ old.b))
    return Conic.from_rows(problem.P, problem.q, problem.r, rows)


def original_multipliers(rows: Rows, exponents: Array, y: Array) -> Array:
    """Those of `rows`, from those of the balanced problem."""
    to_sums, back = _maps(rows, exponents)
    return to_sums.T @ (back.T @ y)


def _first_rows(rows: Rows) -> np.ndarray:
    cones = places(rows.cones, rows.linear)
    starts = [
        np.arange(at.start, at.stop, c.size) for c, at in cones if isinstance(c, SecondOrder) and c.size > 2
    ]
    return np.concatenate([np.arange(0), *starts])


def _maps(rows: Rows, exponents: Array) -> tuple[Any, Any]:
    """To sums and differences, in which equal terms cancel exactly; and back from their multiples."""
    first, c = _first_rows(rows)[exponents != 0], 2 ** exponents[exponents != 0]
    second, rest = first + 1, np.setdiff1d(np.arange(len(rows.b)), [first, first + 1])
    where = np.r_[rest, first, first, second, second], np.r_[rest, first, second, first, second]

    def with_blocks(*entries: Array) -> sparse.csr_array:
        return sparse.csr_array((np.concatenate([np.ones(len(rest)), *entries]), where), (len(rows.b),) * 2)

    one = np.ones(len(first))
    return with_blocks(one, one, one, -one), with_blocks(c / 2, 0.5 / c, c / 2, -0.5 / c)
