"""Two feasible problems that are near an infeasible one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.problem import Conic, Rows
from formulations.core.solution import Array

_LEVER = 1e4
"""A violation counts this many times as much as an entry of the point."""


def most_feasible_point(problem: Conic, solve: Callable[[Conic], Array | None]) -> Array | None:
    """The smallest of the points that violate the rows least. It is proportional to b, which is made 1."""
    rows, n, m = problem.rows, len(problem.q), len(problem.rows.b)
    A, size = sparse.hstack([rows.A, sparse.eye_array(m) / _LEVER], format="csr"), np.abs(rows.b).max()
    elastic = Rows(A, rows.b / size, rows.equations, rows.inequalities, rows.cones)
    found = solve(Conic.from_rows(sparse.eye_array(n + m), np.zeros(n + m), 0, elastic))
    return None if found is None else size * found[:n]


def relaxed(problem: Conic, room: Array) -> tuple[Conic, Any]:
    """With this much `room` in each linear row, and the map from its multipliers to the problem's."""
    rows, identity = problem.rows, sparse.eye_array(len(room), format="csr")
    pick = sparse.vstack([-identity[: rows.equations], identity], format="csr")
    b = pick @ rows.b + abs(pick) @ np.where(np.arange(len(room)) < rows.linear, room, 0)
    wider = Rows(sparse.csr_array(pick @ rows.A), b, 0, rows.equations + rows.linear, rows.cones)
    return Conic.from_rows(problem.P, problem.q, problem.r, wider), pick.T
