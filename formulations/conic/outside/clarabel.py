"""A conic programme for Clarabel."""

import math
from typing import Any

import clarabel
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations import validation
from formulations.backends import clarabel as backend
from formulations.backends._run import Run
from formulations.backends.memory import require_memory
from formulations.clock import off_the_clock
from formulations.conic.cones import Cone, Exponential, Power, Semidefinite, clarabel_order, places
from formulations.conic.outside._parts import SingleForm, upper_triangle
from formulations.conic.problem import Conic
from formulations.errors import SizeLimited
from formulations.solution import Solution


def solve(
    problem: Conic,
    *,
    tol: float | None = 1e-6,
    time_limit: float = math.inf,
    threads: int = 0,
    chordal: bool = True,
    **native: Any,
) -> Solution:
    """With `chordal`, Clarabel splits sparse PSD cones. That is often far faster, and at times inaccurate."""
    run, chordal = Run(tol, time_limit, threads, native), validation.flag("chordal", chordal)
    with off_the_clock():
        _require_room(problem, chordal)
        form = build(problem)
    return backend.solve(form, run, chordal)


def build(problem: Conic) -> backend.Form:
    rows, b, equations, inequalities = SingleForm.of(problem, clarabel_order(problem.cones, 0))
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(inequalities)]
    cones += [each for cone in problem.cones for each in _native(cone)]
    return backend.Form(upper_triangle(problem.P), problem.q, rows.matrix(), b, cones, rows.multipliers)


def _native(cone: Cone) -> list[Any]:
    match cone:
        case Semidefinite():
            return [clarabel.PSDTriangleConeT(cone.order)] * cone.count
        case Exponential():
            return [clarabel.ExponentialConeT()] * cone.count
        case Power(size=3):
            return [clarabel.PowerConeT(alpha) for alpha in cone.alpha[:, 0]]
        case Power():
            return [clarabel.GenPowerConeT(list(alpha), 1) for alpha in cone.alpha]
    return [clarabel.SecondOrderConeT(cone.size)] * cone.count


def _require_room(problem: Conic, chordal: bool) -> None:
    """The parts of a sparse PSD cone may fit where the whole does not."""
    matrices = [(cone, rows) for cone, rows in places(problem.cones, 0) if isinstance(cone, Semidefinite)]
    if not matrices:
        return
    try:
        entries = sum(cone.count * cone.size**2 for cone, _ in matrices)
        require_memory(backend.BYTES_PER_PSD_ENTRY * entries, "Clarabel")
    except SizeLimited:
        if not chordal:
            raise
        used = (np.diff(problem.G.indptr) > 0) | (problem.h != 0)
        patterns = (
            (cone.order, each) for cone, rows in matrices for each in np.split(used[rows], cone.count)
        )
        orders = np.concatenate([_clique_sizes(*pattern) for pattern in patterns]).astype(float)
        require_memory(backend.BYTES_PER_PSD_ENTRY * ((orders * (orders + 1) / 2) ** 2).sum(), "Clarabel")


def _clique_sizes(order: int, used: np.ndarray) -> np.ndarray:
    """Of the maximal cliques in a chordal extension of a matrix's pattern, read from a Cholesky factor."""
    if used.all():
        return np.array([order])
    i, j = (each[used] for each in np.triu_indices(order))
    links = sparse.csc_array((np.ones(len(i)), (i, j)), shape=(order, order))
    links = links + links.T
    # This matrix is positive definite, and no entry of its factor cancels.
    M = sparse.csc_array(sparse.diags_array(links.sum(axis=0) + 1e-6) - links)
    L = splu(M, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).L
    L.sort_indices()
    # Each column is a clique. It lies within a child's if that has one entry more.
    sizes = np.diff(L.indptr)
    children = np.flatnonzero(sizes > 1)
    parents = L.indices[L.indptr[children] + 1]
    return np.delete(sizes, parents[sizes[children] == sizes[parents] + 1])
