"""Quadratic constraints are judged as they were written. Proofs about them are checked on their cones."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.conic.check.checker import Check
from formulations.conic.check.feasibility import largest, row_sizes, violation
from formulations.conic.cones import places
from formulations.conic.problem import Conic
from formulations.core.matrices import largest_terms
from formulations.core.solution import Array
from formulations.core.thresholds import EPSILON


class QuadraticCheck(Check):
    def __init__(self, written: Conic) -> None:
        super().__init__(written.with_cones)
        self._others, constraints = replace(written, quadratic=()).rows, written.quadratic
        self._a = sparse.vstack([each.a for each in constraints], format="csr")
        self._b = np.array([each.b for each in constraints])
        # The entries of all the matrices Q, one after the other.
        self._owner = np.repeat(np.arange(len(constraints)), [each.Q.nnz for each in constraints])
        self._i, self._j, self._Q = (
            np.concatenate([getattr(each.Q, part) for each in constraints]) for part in ("row", "col", "data")
        )

    @np.errstate(all="ignore")
    def violation(self, x: Array, reference: Array | None = None) -> float:
        floors = self.floors(x if reference is None else reference)
        others = violation(self._others, floors.rows[: len(self._others.b)], x, reference)
        products = self._Q * x[self._i] * x[self._j]
        excess = self._sums(products) + self._a @ x - self._b
        rounding = EPSILON * (self._sums(np.abs(products)) + abs(self._a) @ np.abs(x))
        terms = abs(self.jacobian(x)) @ np.abs(x)
        usual = terms if reference is None else abs(self.jacobian(reference)) @ np.abs(reference)
        sizes = row_sizes(terms, np.maximum(usual, np.abs(self._b)), self._own_floors(floors.variables))
        return max(others, largest((excess + rounding) / sizes))

    def jacobian(self, x: Array) -> sparse.csr_array:
        return self._a + sparse.csr_array((2 * self._Q * x[self._j], (self._owner, self._i)), self._a.shape)

    def _sums(self, entries: Array) -> Array:
        return np.bincount(self._owner, entries, len(self._b)).astype(float)

    def _own_floors(self, units: Array) -> Array:
        """As for a linear row: its limit, or its largest term in the variables' units; at most 1."""
        sizes = np.maximum(np.abs(self._b), largest_terms(abs(self._a), units))
        np.maximum.at(sizes, self._owner, np.abs(self._Q) * units[self._i] * units[self._j])
        return np.minimum(sizes, 1)


def check_of(problem: Conic) -> Check:
    return QuadraticCheck(problem) if problem.quadratic else Check(problem)


def cone_multipliers(problem: Conic, x: Array, dual: Array) -> Array | None:
    """Those of `problem.with_cones`, from (y, z, λ) or (y, z, λ, w). None if `dual` has another length.

    A constraint's value is ‖s[1:]‖² − s[0]², so its cone's multiplier is 2λ(s[0], −s[1:]).
    """
    dual, before, count = dual.ravel(), len(problem.l) + len(problem.h), len(problem.quadratic)
    if len(dual) - before - count not in (0, len(x)):
        return None
    form, (others, lam, w) = problem.with_cones, np.split(dual, [before, before + count])
    s, cones = (form.h - form.G @ x)[len(problem.h) :], form.cones[len(problem.cones) :]
    for cone, rows in places(cones, 0):
        s[rows].reshape(cone.count, cone.size)[:, 1:] *= -1
    sizes = np.repeat([cone.size for cone in cones], [cone.count for cone in cones])
    return np.concatenate([others, 2 * lam.repeat(sizes) * s, w])
