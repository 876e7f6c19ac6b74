"""The problem that an MPS or LP file builds up, in packed arrays so that large files fit in memory."""

import math
from array import array
from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.files.lp_text import Fault
from formulations.conic.files.mps_cones import VariableCone, cone_rows
from formulations.conic.quadratic import symmetric_part
from formulations.core.content import Content, require_within_limit
from formulations.core.errors import InputError
from formulations.core.text import quoted

UNUSED = "found {} variable{s} in neither the objective nor a constraint"
_BYTES_PER_CONSTRAINT = 5_000
"""About what the objects of a quadratic constraint take."""


class Entries:
    """The entries of a sparse matrix. Those at the same place add up."""

    def __init__(self) -> None:
        self.rows, self.columns, self.values = array("i"), array("i"), array("d")

    def __len__(self) -> int:
        return len(self.values)

    def add(self, row: int, column: int, value: float) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(value)

    def extend(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        for own, more in ((self.rows, rows), (self.columns, columns), (self.values, values)):
            own.frombytes(more.astype(own.typecode).tobytes())

    def matrix(self, height: int, width: int) -> sparse.csr_array:
        places = np.asarray(self.rows), np.asarray(self.columns)
        return sparse.csr_array((np.asarray(self.values), places), shape=(height, width))

    def symmetric_part(self, order: int) -> sparse.coo_array:
        places = np.asarray(self.rows), np.asarray(self.columns)
        return symmetric_part(sparse.coo_array((np.asarray(self.values), places), shape=(order, order)))


class Model:
    """The objective is ½xᵀQx + qᵀx + r, where Q need not be symmetric."""

    def __init__(self) -> None:
        self.maximise = False
        self.columns: dict[str, int] = {}
        self.Q, self.q, self.r = Entries(), array("d"), 0.0
        self.A, self.l, self.u = Entries(), array("d"), array("d")
        self.lb, self.ub = array("d"), array("d")
        """NaN until the file gives a bound."""
        self.integer = bytearray()
        self.quadratic: dict[int, tuple[str, Entries]] = {}
        """By row: its name, and the Q of its further term xᵀQx."""
        self.cones: list[VariableCone] = []
        self._quadratic_size = 0
        self._notes: Counter[str] = Counter()

    def column(self, name: str) -> int:
        """The index of a variable, which is added if it is new."""
        index = self.columns.setdefault(name, len(self.q))
        if index == len(self.q):
            self.q.append(0.0)
            self.lb.append(math.nan)
            self.ub.append(math.nan)
            self.integer.append(False)
        return index

    def add_row(self, lower: float, upper: float) -> int:
        require_attainable(lower, upper)
        self.l.append(lower)
        self.u.append(upper)
        return len(self.l) - 1

    def add_quadratic(self, row: int, name: str, Q: Entries) -> None:
        self.quadratic[row] = name, Q
        self._quadratic_size += _BYTES_PER_CONSTRAINT + 32 * len(Q)

    def bound(self, column: int, lower: float | None, upper: float | None) -> None:
        require_attainable(lower, upper)
        if lower is not None:
            self.lb[column] = lower
        if upper is not None:
            self.ub[column] = upper

    def note(self, clause: str, count: int = 1) -> None:
        """Count a choice made for the user. In the clause, {} stands for the total and {s} for a plural."""
        self._notes[clause] += count

    def require_room(self) -> None:
        size = 12 * (len(self.A) + len(self.Q)) + 24 * len(self.q) + 16 * len(self.l)
        require_within_limit(size + self._quadratic_size, "the part read so far")

    def content(self) -> Content:
        """The arguments of `Conic.from_data`. This uses the model up."""
        if not self.q:
            raise Fault("the problem has no variables")
        self.columns.clear()  # The names may take more memory than the matrix.
        m, n = len(self.l), len(self.q)
        lb, ub = np.asarray(self.lb), np.asarray(self.ub)
        lb[np.isnan(lb)], ub[np.isnan(ub)] = 0.0, np.inf
        A = self.A.matrix(m, n)
        A.eliminate_zeros()
        data: dict[str, Any] = {"q": np.asarray(self.q), "r": self.r + 0.0, "maximise": self.maximise}
        data |= {"A": A, "l": np.asarray(self.l), "u": np.asarray(self.u), "lb": lb, "ub": ub}
        if self.Q and (P := ((Q := self.Q.matrix(n, n)) + Q.T) / 2).nnz:
            data["P"] = P
        data |= self._quadratic_rows(A) if self.quadratic else {}
        if self.cones:
            more = cone_rows(self.cones, n)
            data |= {key: more[key] for key in ("G", "h", "cones")}
            data |= {key: np.append(data[key], more[key]) for key in "lu"}
            data["A"] = sparse.vstack([data["A"], more["A"]], format="csr")
        self.note("relaxed {} integer variable{s}", self.integer.count(True))
        counted = (+self._notes).items()
        return Content(data, (clause.format(f"{k:,}", s="s" * (k > 1)) for clause, k in counted))

    def _quadratic_rows(self, A: sparse.csr_array) -> dict[str, Any]:
        """They leave A. One whose quadratic terms cancel stays there, and one with no limit says nothing."""
        constraints, is_linear, n = [], np.ones(A.shape[0], dtype=bool), A.shape[1]
        for row, (name, entries) in sorted(self.quadratic.items()):
            if not (Q := entries.symmetric_part(n)).nnz:
                continue
            is_linear[row], lower, upper = False, self.l[row], self.u[row]
            if math.isfinite(lower) and math.isfinite(upper):
                kind = "an equation" if lower == upper else "limited on both sides"
                raise InputError(f"the quadratic constraint {quoted(name)} is not convex, since it is {kind}")
            for sign, limit in ((1, upper), (-1, lower)):
                if math.isfinite(limit):
                    constraints.append({"Q": sign * Q, "a": sign * A[[row]], "b": sign * limit, "name": name})
        l, u = np.asarray(self.l)[is_linear], np.asarray(self.u)[is_linear]
        return {"A": A[is_linear], "l": l, "u": u, "quadratic": constraints}


def require_attainable(lower: float | None, upper: float | None) -> None:
    if lower == math.inf or upper == -math.inf:
        side = "a lower limit of +infinity" if lower == math.inf else "an upper limit of -infinity"
        raise Fault(f"no number can meet {side}")
