"""The problem as the kernels see it. Its rows and variables are reordered, but keep their units.

Empty rows and columns, which change no solution, are appended to make their numbers multiples of eight.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.conic.problem import Conic
from formulations.core.solution import Array

from ...compilation import Unsigned, inlined_subroutine
from .lanes import WIDTH, Lanes, load
from .sliced import Layout, Sliced


class Model(NamedTuple):
    """P is split as diag(c) + R, where c holds the variables that P couples to no other."""

    A: Sliced
    K: Sliced
    """[Aᵀ R], which takes y and v joined. If R = 0, it is just Aᵀ, and v is empty."""
    c: Array
    """Empty in an LP."""
    q: Array
    r: float
    l: Array
    u: Array
    lb: Array
    ub: Array
    """Read these with `bounds`. If all variables share a bound, as in x ≥ 0, only eight copies are stored."""
    coupled: bool
    """Whether R has entries."""
    rows: Unsigned
    columns: Unsigned
    """The number that each row and each variable has in the problem."""


def model_of(problem: Conic) -> Model:
    A = problem.A
    c, R = _split(problem.P) if problem.P.nnz else (None, problem.P)
    columns = Layout(np.bincount(A.indices, minlength=len(problem.q)) + np.diff(R.indptr))
    rows = Layout(np.diff(A.indptr))
    rows.add(A, columns.places)
    columns.add(A, rows.places, transposed=True)
    if R.nnz:
        columns.add(R, columns.places + np.uint32(len(rows.places)))
    return Model(
        A=rows.matrix,
        K=columns.matrix,
        c=np.zeros(0) if c is None else _placed(c, columns),
        q=_placed(problem.q, columns),
        r=float(problem.r),
        l=_placed(problem.l, rows, -np.inf),
        u=_placed(problem.u, rows, np.inf),
        lb=_placed_bound(problem.lb, columns),
        ub=_placed_bound(problem.ub, columns),
        coupled=R.nnz > 0,
        rows=rows.order,
        columns=columns.order,
    )


@inlined_subroutine
def bounds(model: Model, j: int) -> tuple[Lanes, Lanes]:
    """lb and ub of the variables j to j + 7."""
    return load(model.lb, min(j, len(model.lb) - WIDTH)), load(model.ub, min(j, len(model.ub) - WIDTH))


def _split(P: sparse.csr_array) -> tuple[Array, sparse.csr_array]:
    diagonal, lengths = P.diagonal(), np.diff(P.indptr)
    separate = (lengths == 1) & (diagonal > 0)
    kept, indptr = np.repeat(~separate, lengths), np.zeros_like(P.indptr)
    np.cumsum(lengths * ~separate, out=indptr[1:])
    return diagonal * separate, sparse.csr_array((P.data[kept], P.indices[kept], indptr), shape=P.shape)


def _placed_bound(bound: Array, layout: Layout) -> Array:
    if (bound == bound[0]).all():
        return np.full(WIDTH, bound[0])
    return _placed(bound, layout, bound[0])


def _placed(vector: Array, layout: Layout, padding: float = 0.0) -> Array:
    """The appended rows are empty, so the stable sort has left them last."""
    placed = np.full(len(layout.order), padding)
    np.take(vector, layout.order[: len(vector)], out=placed[: len(vector)], mode="clip")
    return placed
