"""From a problem to the `Programme` of what presolve leaves of it, and back."""

import math

import numpy as np

from formulations.conic.problem import Conic
from formulations.core.solution import Array

from ...compilation import Unsigned, kernel
from . import scaling
from .entries import ByRows, Entries, lower_triangle
from .ordering import pivot_order
from .presolve import ROUNDING, postsolve, presolve
from .programme import Nodes, Programme, arrange


class Reduced:
    """The nodes that are kept are the variables that can move, and the rows that still have a limit."""

    def __init__(self, problem: Conic) -> None:
        self._q, self._P, self._A = problem.q, ByRows.of(problem.P), ByRows.of(problem.A)
        n, self._m = len(problem.q), len(problem.l)
        table = np.zeros((4, n + self._m))
        whole = Nodes(*table)
        lb, l, ub, u = whole.lower[:n], whole.lower[n:], whole.upper[:n], whole.upper[n:]
        lb[:], l[:], ub[:], u[:], whole.q[:n] = problem.lb, problem.l, problem.ub, problem.u, problem.q
        self._changes, self._fixed = presolve(self._A, l, u, lb, ub), lb == ub
        self._origin = np.where(self._fixed, lb, 0.0)

        kept, variables, entries, of_P = _remainder(self._P, self._A, whole, self._origin)
        r = problem.r + self._origin @ (problem.q + whole.q[:n]) / 2
        nodes = Nodes(*table.take(kept, axis=1))
        units, cost = scaling.units(Entries(*(each[of_P:] for each in entries)), nodes, variables)
        order = pivot_order(entries, len(kept))
        self._kept, self._units, self._cost = kept.take(order), units.take(order), cost
        K = lower_triangle(entries, order, units / math.sqrt(cost))
        # With no objective, any feasible point will do.
        floor = min(1 / cost, 1.0) if of_P or np.count_nonzero(table[2:]) else math.inf
        self.programme = Programme(K, float(r / cost), floor, *arrange(nodes, variables, order, units, cost))

    def solution(self, u: Array, z: Array) -> tuple[Array, Array]:
        """x, and the multipliers (y, w)."""
        n, programme = len(self._origin), self.programme
        if programme.objective_floor == math.inf:  # With no objective, multipliers of 0 are exact.
            u, z = u * programme.is_variable, 0 * z
        whole = self._spread(u * self._units)
        sums = np.bincount(programme.node, programme.sign * z, len(u))
        x, y, w = self._origin + whole[:n], whole[n:], self._spread(sums * self._cost / self._units)[:n]
        w[self._fixed] = -self._q[self._fixed]
        postsolve(self._P, self._A, *self._changes, self._fixed, x, y, w)
        return x, np.concatenate([y, w])

    def rough_ray(self, u: Array) -> Array:
        """The multipliers of the rows, as if there were no objective."""
        n = len(self._origin)
        y = self._spread(u * self._units)[n:]
        postsolve(self._P, self._A, *self._changes, np.ones(n, bool), np.zeros(n), y, np.zeros(n))
        return y

    def _spread(self, values: Array) -> Array:
        """From the nodes to all variables and then all rows, with 0 for those that are gone."""
        whole = np.zeros(len(self._origin) + self._m)
        whole.put(self._kept, values)
        return whole


@kernel
def _remainder(P: ByRows, A: ByRows, whole: Nodes, origin: Array) -> tuple[Unsigned, int, Entries, int]:
    """The nodes that are kept, and how many are variables; K's entries among them, and how many are P's.

    It also writes P's diagonal into `whole`, and moves the fixed variables' terms into the costs and limits.
    """
    lower, upper, q, diagonal = whole
    n, gone, nodes, variables = len(origin), len(q), 0, 0
    kept, number = np.zeros(gone, np.uint32), np.zeros(gone, np.uint32)
    for k in range(gone):
        stays = lower[k] < upper[k] if k < n else lower[k] > -np.inf or upper[k] < np.inf
        kept[nodes], number[k] = k, nodes if stays else gone
        nodes, variables = nodes + stays, variables + (stays and k < n)

    count, room = 0, len(P.values) + len(A.values)
    i, j, v = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    for k in range(n):
        shift = 0.0
        for p in range(P.starts[k], P.starts[k + 1]):
            column = P.columns[p]
            shift += P.values[p] * origin[column]
            if column == k:
                diagonal[k] += P.values[p]
            elif number[column] < number[k] < gone:
                i[count], j[count], v[count], count = number[k], number[column], P.values[p], count + 1
        q[k] += shift
    of_P = count
    for k in range(n, gone):
        shift = terms = 0.0
        for p in range(A.starts[k - n], A.starts[k - n + 1]):
            column = A.columns[p]
            shift, terms = shift + A.values[p] * origin[column], terms + abs(A.values[p] * origin[column])
            if number[column] < number[k] < gone:
                i[count], j[count], v[count], count = number[k], number[column], A.values[p], count + 1
        lower[k] = 0.0 if abs(lower[k] - shift) <= ROUNDING * terms else lower[k] - shift
        upper[k] = 0.0 if abs(upper[k] - shift) <= ROUNDING * terms else upper[k] - shift
    return kept[:nodes], variables, Entries(i[:count], j[:count], v[:count]), of_P
