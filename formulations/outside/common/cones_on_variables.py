"""The standard form for Gurobi and COPT, whose cones hold variables and not affine expressions.

An entry of a cone is the variable x_j itself if its row of h − Gx is just x_j, and no earlier entry has taken
that variable. Any other entry becomes a new variable s, with the row Gx + s = h.

A semidefinite block is a matrix variable if each entry is a multiple of a variable that occurs neither in P
nor in another semidefinite entry. Any other block stays a linear matrix inequality (LMI).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from formulations.conic.check.assessment import signed
from formulations.conic.cones import Exponential, SecondOrder, Semidefinite, places
from formulations.conic.problem import Conic
from formulations.core.solution import Array


@dataclass(frozen=True)
class ConesOnVariables:
    """Its variables are x and then s. Its rows are A's, those that define s, and the bounds that were moved.

    The bounds of a variable in a cone become a row, so that their multiplier can be told from the cone's.
    """

    problem: Conic
    holder: np.ndarray
    """For each row of G, the variable that holds its entry; −1 in an LMI."""
    added: np.ndarray
    """The rows of G that are held by a new variable."""
    moved: np.ndarray
    """The variables whose bounds have become a row."""
    lb: Array
    ub: Array

    @classmethod
    def of(cls, problem: Conic) -> "ConesOnVariables":
        G, n = problem.G, len(problem.q)
        single = (np.diff(G.indptr) == 1) & (problem.h == 0)
        holder, is_variable = np.full(len(single), -1), np.zeros(len(single), dtype=bool)
        holder[single] = G.indices[G.indptr[:-1][single]]
        is_variable[single] = G.data[G.indptr[:-1][single]] == -1
        in_matrix, nonnegative = _kinds_of_entries(problem)

        uses = np.bincount(G[in_matrix].indices, minlength=n) + np.diff(problem.P.indptr)
        fits = single & (uses[holder] == 1)
        for cone, rows in places(problem.cones, 0):
            if isinstance(cone, Semidefinite):
                whole = fits[rows].reshape(cone.count, cone.size).all(axis=1).repeat(cone.size)
                holder[rows] = np.where(whole, holder[rows], -1)

        free_to_take = np.flatnonzero(~in_matrix & is_variable & ~np.isin(holder, holder[in_matrix]))
        takes = np.zeros(len(holder), dtype=bool)
        takes[free_to_take[np.unique(holder[free_to_take], return_index=True)[1]]] = True
        added = np.flatnonzero(~in_matrix & ~takes)
        holder[added] = n + np.arange(len(added))

        lb, ub = (
            np.append(x, np.full(len(added), y)) for x, y in ((problem.lb, -np.inf), (problem.ub, np.inf))
        )
        held, least = holder[holder >= 0], np.where(nonnegative, 0, -np.inf)[holder >= 0]
        moved = held[(lb[held] > least) | (ub[held] < np.inf)]
        lb[held], ub[held] = least, np.inf
        if in_matrix.any():
            # Beside a matrix, COPT 8 crashes on a fixed variable, and drops a lone upper bound's multiplier.
            unsafe = np.flatnonzero((lb == ub) | ((lb == -np.inf) & (ub < np.inf)))
            moved, lb[unsafe], ub[unsafe] = np.append(moved, unsafe), -np.inf, np.inf
        return cls(problem, holder, added, moved, lb, ub)

    @property
    def q(self) -> Array:
        return np.append(self.problem.q, np.zeros(len(self.added)))

    @cached_property
    def rows(self) -> tuple[sparse.csr_array, Array, Array]:
        """A, l and u."""
        problem, h = self.problem, self.problem.h[self.added]
        if not problem.cones:
            return problem.A, problem.l, problem.u
        bounds = sparse.eye_array(len(problem.q), format="csr")[self.moved]
        blocks = [[problem.A, None], [problem.G[self.added], sparse.eye_array(len(h))], [bounds, None]]
        return (
            sparse.block_array(blocks, format="csr"),
            np.concatenate([problem.l, h, problem.lb[self.moved]]),
            np.concatenate([problem.u, h, problem.ub[self.moved]]),
        )

    def multipliers(self, of_rows: Array, of_lmis: Array, of_bounds: Array | None, x: Array | None) -> Array:
        """(y, z, λ, w) from the solver's multipliers, in the problem's signs. A ray has no x.

        A cone's multiplier on one of the problem's own variables is what balances that variable's column.
        So is a bound's, if `of_bounds` is not given.
        """
        problem, n = self.problem, len(self.problem.q)
        y, of_added, of_moved = np.split(of_rows, np.cumsum([len(problem.l), len(self.added)]))
        y, z = signed(y, problem.l, problem.u), np.zeros(len(problem.h))
        z[self.added], z[self.holder < 0] = of_added, of_lmis
        gradient = problem.A.T @ y + problem.G.T @ z
        if x is not None:
            gradient += problem.P @ x[:n] + problem.q
        own, lam = np.flatnonzero((self.holder >= 0) & (self.holder < n)), np.zeros(0)
        if problem.quadratic and x is not None and of_bounds is not None:
            lam, pull = _quadratic_multipliers(problem, x[:n], gradient + of_bounds[:n], self.holder[own])
            gradient += pull
        w = -gradient if of_bounds is None else of_bounds[:n].copy()
        w[self.holder[own]] = 0
        w[self.moved] = of_moved
        w = signed(w, problem.lb, problem.ub)
        z[own] = (gradient + w)[self.holder[own]] / self.scales(own)
        return np.concatenate([y, z, lam, w])

    def scales(self, rows: np.ndarray) -> Array:
        """The multiple of its variable that each of these entries is. None may be an added one."""
        return -self.problem.G.data[self.problem.G.indptr[rows]]


def _quadratic_multipliers(
    problem: Conic, x: Array, gradient: Array, in_cones: np.ndarray
) -> tuple[Array, Array]:
    """λ, and what it adds to the gradient. COPT gives none, so it is what balances the columns outside cones.

    A constraint that is slack pays for its multiplier in proportion to its slack.
    """
    J = sparse.vstack([sparse.csr_array(each.gradient(x)[None]) for each in problem.quadratic], format="csr")
    slack = np.array([each.value(x) for each in problem.quadratic]) / (np.abs(x).max() or 1)
    free = np.setdiff1d(np.arange(len(x)), in_cones)
    M = sparse.vstack([J.T.tocsr()[free], sparse.diags_array(slack)], format="csc")
    lengths = np.sqrt(M.power(2).sum(axis=0)).clip(np.finfo(float).tiny)
    lam = (
        lsqr(M / lengths, np.append(-gradient[free], 0 * slack), atol=1e-14, btol=1e-14)[0].clip(0) / lengths
    )
    return lam, J.T @ lam


def _kinds_of_entries(problem: Conic) -> tuple[np.ndarray, np.ndarray]:
    """Which rows of G belong to a matrix, and which others are nonnegative throughout their cone."""
    in_matrix, nonnegative = np.zeros((2, len(problem.h)), dtype=bool)
    for cone, rows in places(problem.cones, 0):
        in_matrix[rows] = isinstance(cone, Semidefinite)
        entries = nonnegative[rows].reshape(cone.count, cone.size)
        if isinstance(cone, SecondOrder):
            entries[:, 0] = True
        elif isinstance(cone, Exponential):
            entries[:, 1:] = True
    return in_matrix, nonnegative
