"""Puts a model into a MOSEK task, and reads the task's solution as flat vectors. Neither needs a licence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import mosek
import numpy as np
from scipy import sparse

from formulations.conic.cones.semidefinite import matrix_entries
from formulations.core.clock import off_the_clock
from formulations.core.solution import Array

INTERIOR = mosek.soltype.itr
_INFINITY = 1e20
# By whether there is a lower limit, plus twice whether there is an upper one. The last is for equal limits.
_BOUND_KEYS = np.array([int(getattr(mosek.boundkey, key)) for key in ("fr", "lo", "up", "ra", "fx")])


class Cones(NamedTuple):
    """`copies` cones in a row, each of `size` entries. The kinds are MOSEK's domains."""

    kind: Literal[
        "rzero",
        "rplus",
        "rminus",
        "quadraticcone",
        "rquadraticcone",
        "svecpsdcone",
        "primalexpcone",
        "dualexpcone",
        "primalpowercone",
        "dualpowercone",
    ]
    size: int
    copies: int = 1
    alpha: Array | None = None
    """For power cones, a row of exponents for each copy."""


@dataclass(frozen=True, kw_only=True)
class Model:
    """minimise ½zᵀQz + cᵀz + constant subject to l ≤ Az ≤ u, lb ≤ z ≤ ub and Fz + g ∈ the cones.

    z begins with the scalar variables, and only they have bounds or a part in Q. It ends with a positive
    semidefinite matrix for each of `orders`, as the entries of its lower triangle, column by column.
    MOSEK takes Q only if there are neither cones nor matrices.
    """

    c: Array
    constant: float = 0.0
    Q: Any = None
    A: Any
    l: Array
    u: Array
    lb: Array
    ub: Array
    F: Any
    g: Array
    cones: Sequence[Cones]
    orders: Sequence[int] = ()
    maximise: bool = False
    quadratic: Sequence[Any] = ()
    """The last rows of A each have a term zᵀQz too, with these matrices. There are then no cones."""

    def task(self) -> mosek.Task:
        task, n, m = mosek.Task(), len(self.lb), len(self.l)
        # By default, MOSEK drops a limit of 1e16 or more. In the dual, a limit becomes a cost.
        for threshold in (mosek.dparam.data_tol_bound_inf, mosek.dparam.data_tol_c_huge):
            task.putdouparam(threshold, _INFINITY)
        task.appendvars(n)
        task.putvarboundslice(0, n, *_bounds(self.lb, self.ub))
        task.putobjsense(mosek.objsense.maximize if self.maximise else mosek.objsense.minimize)
        task.putcslice(0, n, _floats(self.c[:n]))
        task.putcfix(self.constant)
        if self.Q is not None and self.Q.nnz:
            task.putqobj(*_triplets(sparse.tril(self.Q), np.int32))
        task.appendcons(m)
        task.putconboundslice(0, m, *_bounds(self.l, self.u))
        task.putaijlist(*_triplets(self.A, np.int32, columns=n))
        for row, Q in enumerate(self.quadratic, m - len(self.quadratic)):
            with off_the_clock():
                triangle = _triplets(sparse.tril(2 * Q), np.int32)
            task.putqconk(row, *triangle)
        task.appendafes(len(self.g))
        task.putafefentrylist(*_triplets(self.F, np.int64, columns=n))
        task.putafegslice(0, len(self.g), _floats(self.g))
        if self.orders:
            task.appendbarvars(list(self.orders))
            task.putbarcblocktriplet(*self._matrix_terms(self.c[None], np.int32)[1:])
            task.putbarablocktriplet(*self._matrix_terms(self.A, np.int32))
            task.putafebarfblocktriplet(*self._matrix_terms(self.F, np.int64))
        if self.cones:
            domains = np.concatenate([_domains(task, cones) for cones in self.cones], dtype=np.int64)
            task.appendaccsseq(domains, len(self.g), 0, None)
        return task

    def _matrix_terms(self, M: Any, row_type: type) -> tuple[np.ndarray, ...]:
        """M's coefficients of the matrix variables. MOSEK counts one off the diagonal twice."""
        rows, columns, values = _triplets(sparse.csr_array(M)[:, len(self.lb) :], row_type)
        matrix, i, j = (each[columns] for each in matrix_entries(self.orders))
        return rows, matrix, i, j, np.where(i == j, values, values / 2)


def conic_task(c: Array, F: Any, g: Array, cones: Sequence[Cones], constant: float = 0.0) -> mosek.Task:
    """minimise cᵀz + constant subject to Fz + g ∈ K, the product of the cones."""
    A, none, free = sparse.coo_array((0, len(c))), np.zeros(0), np.full(len(c), math.inf)
    return Model(c=c, constant=constant, A=A, l=none, u=none, lb=-free, ub=free, F=F, g=g, cones=cones).task()


def matrix_orders(task: mosek.Task) -> list[int]:
    return [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]


def variables(task: mosek.Task) -> Array:
    """The solution's z."""
    matrices = (task.getbarxj(INTERIOR, j) for j in range(task.getnumbarvar()))
    return np.concatenate([task.getxx(INTERIOR), *matrices])


def multipliers(task: mosek.Task) -> Array:
    """(v, y, s) of the cones, the rows and the variables, with Qz + c = Fᵀv + Aᵀy + s.

    For a matrix variable, s holds the entries of the dual matrix, with those off the diagonal doubled.
    """
    _, i, j = matrix_entries(matrix_orders(task))
    matrices = np.concatenate([[], *(task.getbarsj(INTERIOR, k) for k in range(task.getnumbarvar()))])
    of_cones = task.getaccdotys(INTERIOR) if task.getnumacc() else []
    of_bounds = np.subtract(task.getslx(INTERIOR), task.getsux(INTERIOR))
    return np.concatenate([of_cones, task.gety(INTERIOR), of_bounds, np.where(i == j, 1, 2) * matrices])


def _domains(task: mosek.Task, cones: Cones) -> Any:
    """Adds the cones' domains to the task, and gives the number of each copy's."""
    append = getattr(task, f"append{cones.kind}domain")
    if cones.alpha is not None:
        return [append(cones.size, alpha.tolist()) for alpha in cones.alpha]
    return np.full(cones.copies, append() if cones.kind.endswith("expcone") else append(cones.size))


def _bounds(lower: Array, upper: Array) -> tuple[list[int], Array, Array]:
    kinds = np.where(lower == upper, 4, np.isfinite(lower) + 2 * np.isfinite(upper))
    return _BOUND_KEYS[kinds].tolist(), _floats(lower), _floats(upper)


def _triplets(M: Any, row_type: type, columns: float = math.inf) -> tuple[np.ndarray, np.ndarray, Array]:
    """The entries in M's first `columns` columns."""
    entries = sparse.coo_array(M)
    kept = slice(None) if columns >= entries.shape[1] else entries.col < columns
    return entries.row[kept].astype(row_type), entries.col[kept].astype(np.int32), _floats(entries.data[kept])


def _floats(values: Any) -> Array:
    """MOSEK takes only contiguous arrays that it may write to."""
    return np.require(values, np.float64, ["C", "W"])
