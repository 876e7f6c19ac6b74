"""Clarabel (Goulart and Chen, 2024): an interior-point method for every cone."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite, places
from formulations.conic.problem import Conic
from formulations.core import validation
from formulations.core.clock import off_the_clock
from formulations.core.errors import SizeLimited
from formulations.core.matrices import symmetric_lu
from formulations.core.memory import require_memory
from formulations.core.solution import Solution, Stop
from formulations.outside.common.admission import lacks
from formulations.outside.common.arrays import ChosenRows, upper_triangle
from formulations.outside.common.run import (
    Outcome,
    Run,
    convex_solution,
    outside,
    public_names,
    set_attributes,
)

_STOPS: dict[str, Stop] = {
    "Solved": "converged",
    "MaxTime": "time-limit",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
    "AlmostSolved": "gave-up",
    "MaxIterations": "gave-up",
    "InsufficientProgress": "gave-up",
    "NumericalError": "gave-up",
}

BYTES_PER_PSD_ENTRY = 56
"""Clarabel holds and factors a dense square matrix with a row for each coordinate of a PSD cone."""


@outside("time_limit", "threads", chordal=True)
def solve(problem: Conic, run: Run, chordal: bool) -> Solution:
    """With `chordal`, Clarabel splits sparse PSD cones. That is often far faster, and at times inaccurate."""
    chordal = validation.flag("chordal", chordal)
    with off_the_clock():
        _require_room(problem, chordal)
        data, rows = build(problem)
    build_seconds, chosen = run.elapsed, clarabel.DefaultSettings()
    options = settings(run, chordal_decomposition_enable=chordal)
    set_attributes(chosen, {"verbose": False, **options}, "Clarabel")
    result = clarabel.DefaultSolver(*data, chosen).solve()
    return convex_solution(outcome(result), result.x, result.z, build_seconds, rows.multipliers)


def build(problem: Conic) -> tuple[tuple[Any, ...], ChosenRows]:
    """P, q, A, b and K of: minimise ½xᵀPx + qᵀx subject to b − Ax ∈ K. Also which rows A holds."""
    numbers, signs, b, equations, inequalities = problem.single_rows(row_order(problem.cones, 0))
    rows = ChosenRows(problem, numbers, signs)
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(inequalities)]
    cones += [each for cone in problem.cones for each in _native(cone)]
    return (upper_triangle(problem.P), problem.q, rows.matrix(), b, cones), rows


def settings(run: Run, **always: Any) -> dict[str, Any]:
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), run.tol)
    return {"time_limit": run.remaining} | run.options(tolerances, {"max_threads": run.threads, **always})


def option_names() -> list[str]:
    return public_names(clarabel.DefaultSettings())


def outcome(result: Any) -> Outcome:
    status = str(result.status)
    return Outcome(_STOPS.get(status, "failed"), status, result.iterations, result.solve_time)


def row_order(cones: Sequence[Cone], start: int) -> np.ndarray:
    """Our row for each of Clarabel's, which lists a matrix's upper triangle by columns and not by rows."""
    parts = [np.arange(start)]
    for cone, rows in places(cones, start):
        index = np.arange(rows.start, rows.stop).reshape(cone.count, cone.size)
        if isinstance(cone, Semidefinite):
            index = index[:, np.lexsort(np.triu_indices(cone.order))]
        parts.append(index.ravel())
    return np.concatenate(parts)


def _native(cone: Cone) -> list[Any]:
    match cone:
        case SecondOrder():
            return [clarabel.SecondOrderConeT(cone.size)] * cone.count
        case Semidefinite():
            return [clarabel.PSDTriangleConeT(cone.order)] * cone.count
        case Exponential():
            return [clarabel.ExponentialConeT()] * cone.count
        case Power(size=3):
            return [clarabel.PowerConeT(alpha) for alpha in cone.alpha[:, 0]]
        case Power():
            return [clarabel.GenPowerConeT(list(alpha), 1) for alpha in cone.alpha]
    raise lacks("Clarabel", cone)


def _require_room(problem: Conic, chordal: bool) -> None:
    """The parts of a sparse PSD cone may fit where the whole does not."""
    matrices = [(cone, rows) for cone, rows in places(problem.cones, 0) if isinstance(cone, Semidefinite)]
    if not matrices:
        return
    try:
        entries = sum(cone.count * cone.size**2 for cone, _ in matrices)
        require_memory(BYTES_PER_PSD_ENTRY * entries, "Clarabel")
    except SizeLimited:
        if not chordal:
            raise
        used = (np.diff(problem.G.indptr) > 0) | (problem.h != 0)
        patterns = (
            (cone.order, each) for cone, rows in matrices for each in np.split(used[rows], cone.count)
        )
        orders = np.concatenate([_clique_sizes(*pattern) for pattern in patterns]).astype(float)
        require_memory(BYTES_PER_PSD_ENTRY * ((orders * (orders + 1) / 2) ** 2).sum(), "Clarabel")


def _clique_sizes(order: int, used: np.ndarray) -> np.ndarray:
    """Of the maximal cliques in a chordal extension of a matrix's pattern, read from a Cholesky factor."""
    if used.all():
        return np.array([order])
    i, j = (each[used] for each in np.triu_indices(order))
    links = sparse.csc_array((np.ones(len(i)), (i, j)), shape=(order, order))
    links = links + links.T
    # This matrix is positive definite, and no entry of its factor cancels.
    M = sparse.csc_array(sparse.diags_array(links.sum(axis=0) + 1e-6) - links)
    L = symmetric_lu(M).L
    L.sort_indices()
    # Each column is a clique. It lies within a child's if that has one entry more.
    sizes = np.diff(L.indptr)
    children = np.flatnonzero(sizes > 1)
    parents = L.indices[L.indptr[children] + 1]
    return np.delete(sizes, parents[sizes[children] == sizes[parents] + 1])


def through_cvxpy(run: Run, data: Any, call: Callable[..., Any]) -> tuple[Any, Outcome]:
    ending = outcome(raw := call(**settings(run)))
    if ending.stop == "gave-up":
        # The last iterate is often good, but cvxpy passes it on only under this status.
        kept = {name: getattr(raw, name) for name in ("x", "z", "s", "obj_val", "iterations", "solve_time")}
        raw = SimpleNamespace(status="AlmostSolved", **kept)
    return raw, ending
