"""Seeks a ray deep inside the cone for a small SDP, where the set of rays is too thin for a solver to hit.

Each round finds the most central ray, and then scales the cone so that this ray becomes its centre.
"""

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse

from formulations.conic.cones import Semidefinite, places
from formulations.conic.problem import Conic
from formulations.core.solution import Array, Solution
from formulations.outside import clarabel

_MOST_ROWS = 600
_ROUNDS = 4
_DEEP = 1e-5
"""A ray whose least eigenvalue is this share of its trace, in the scaled cone, needs no further round."""
_BLUR = 1e-4
"""Eigenvalues below this share are too inexact to scale by."""


def solve(problem: Conic, *, tol: float, time_limit: float = math.inf) -> Solution:
    rows, deadline = problem.rows, time.perf_counter() + time_limit
    curved = [cone for cone in rows.cones if isinstance(cone, Semidefinite)]
    if not curved or len(curved) < len(rows.cones) or len(rows.b) > _MOST_ROWS:
        return Solution(None, stop="gave-up")
    # The rays are combinations of these columns. What must be positive is −bᵀy, and y's part in each cone.
    rays = linalg.null_space(rows.A.T.toarray())
    images, cones = (
        np.vstack([-rows.b @ rays, rays[rows.equations :]]),
        [Semidefinite(1, 1 + rows.inequalities), *curved],
    )
    centre = np.concatenate(
        [cone.coordinates(np.tile(np.eye(cone.order), (cone.count, 1, 1))).ravel() for cone in cones]
    )
    for _ in range(_ROUNDS if images.any() else 0):
        U, lengths, Vt = np.linalg.svd(images, full_matrices=False)
        rank = int((lengths > np.finfo(float).eps * len(images) * lengths[0]).sum())
        images, rays = U[:, :rank], rays @ Vt[:rank].T / lengths[:rank]
        most_central = Conic.of(
            np.append(np.zeros(rank), -1),
            A=np.append(centre @ images, 0)[None],
            l=1,
            u=1,
            G=np.column_stack([-images, centre]),
            cones=cones,
        )
        found = clarabel.solve(
            most_central, tol=tol, time_limit=max(deadline - time.perf_counter(), 1e-3), threads=1
        ).x
        if found is None or not found[-1] > -_DEEP:
            break
        if found[-1] >= _DEEP:
            return Solution(None, stop="infeasible", ray=problem.multipliers(rays @ found[:-1]))
        images = sparse.block_diag(list(_to_centre(cones, images @ found[:-1]))) @ images
    return Solution(None, stop="gave-up")


def _to_centre(cones: list[Semidefinite], s: Array) -> Iterator[Array]:
    """For each matrix S, the map X → WXWᵀ that takes it to about the identity."""
    for cone, (_, place) in zip(cones, places(cones, 0), strict=True):
        basis = cone.matrices(np.eye(cone.size))
        for values, V in zip(*np.linalg.eigh(cone.matrices(s[place].reshape(cone.count, -1))), strict=True):
            W = (V / np.sqrt(np.maximum(values, 0) + _BLUR)).T
            yield cone.coordinates(W @ basis @ W.T).T
