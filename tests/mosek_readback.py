"""Tests MOSEK models without a licence: reads the real task back and solves what it holds with Clarabel."""

from typing import NamedTuple

import clarabel
import mosek
import numpy as np
import pytest
from scipy import sparse

from formulations.backends import mosek as backend

INTERIOR = mosek.soltype.itr
STATUSES = {
    "Solved": mosek.solsta.optimal,
    "AlmostSolved": mosek.solsta.optimal,
    "PrimalInfeasible": mosek.solsta.prim_infeas_cer,
    "DualInfeasible": mosek.solsta.dual_infeas_cer,
}


class Answer(NamedTuple):
    status: mosek.solsta
    xx: np.ndarray
    y: np.ndarray
    """The multipliers of the linear rows, with MOSEK's signs."""
    objective: float
    doty: list
    """The multipliers of each affine conic constraint."""


def solve_task(task):
    """Each block (F, g, K) below says Fz + g ∈ K."""
    unread = (task.getnumbarvar(), task.getnumqobjnz(), task.getnumintvar(), task.getnumdjc())
    assert not any(unread), "the task has parts that this reader would drop"
    n, m = task.getnumvar(), task.getnumcon()
    identity = sparse.eye_array(n, format="csr")
    rows = list(_bounds(*task.getconboundslice(0, m))) if m else []
    A = _matrix(task.getatrip(), m, n)
    blocks = [(pick @ A, g, cone) for pick, g, cone in rows]
    blocks += _bounds(*task.getvarboundslice(0, n))
    affine, start = list(_affine_cones(task, n)), sum(len(g) for _, g, _ in blocks)
    blocks += [(T @ F, T @ g, cone) for T, F, g, cone in affine]
    for k in range(task.getnumcone()):  # cvxpy still uses MOSEK's older cones of variables.
        kind, _, size, members = task.getcone(k)
        assert kind == mosek.conetype.quad
        blocks.append((identity[np.array(members)], np.zeros(size), clarabel.SecondOrderConeT(size)))

    sign = 1 if task.getobjsense() == mosek.objsense.minimize else -1
    c = np.array(task.getc())
    F, g, cones = zip(*blocks, strict=True)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    result = clarabel.DefaultSolver(
        sparse.csc_array((n, n)), sign * c, -sparse.vstack(F, "csc"), np.concatenate(g), list(cones), settings
    ).solve()
    picks = sparse.vstack([pick for pick, _, _ in rows] or [sparse.csr_array((0, m))])
    y = sign * (picks.T @ np.array(result.z[: picks.shape[0]]))
    ends = start + np.cumsum([0, *(len(g) for _, _, g, _ in affine)])
    doty = [sign * (T.T @ w) for (T, *_), w in zip(affine, np.split(result.z, ends)[1:-1], strict=True)]
    return Answer(STATUSES[str(result.status)], np.array(result.x), y, c @ result.x + task.getcfix(), doty)


def _matrix(triplets, m, n):
    i, j, values = map(np.array, triplets)
    return sparse.csr_array((values, (i.astype(int), j.astype(int))), shape=(m, n))


def _bounds(keys, lower, upper):
    key, identity = mosek.boundkey, sparse.eye_array(len(keys), format="csr")
    for kinds, sign, bound, cone in (
        ([key.fx], 1, lower, clarabel.ZeroConeT),
        ([key.lo, key.ra], 1, lower, clarabel.NonnegativeConeT),
        ([key.up, key.ra], -1, upper, clarabel.NonnegativeConeT),
    ):
        chosen = np.flatnonzero([kind in kinds for kind in keys])
        if chosen.size:
            yield sign * identity[chosen], -sign * np.array(bound)[chosen], cone(chosen.size)


def _affine_cones(task, n):
    if not task.getnumacc():
        return
    domains, _, b = task.getaccs()
    F, g = _matrix(task.getaccftrip(), len(b), n), np.array(task.getaccgvector()) - b
    start = 0
    for domain in domains:
        end = start + task.getdomainn(domain)
        T, cone = _translate(task.getdomaintype(domain), end - start)
        yield T, F[start:end], g[start:end], cone
        start = end


def _translate(kind, size):
    """T and K such that v lies in MOSEK's domain exactly when Tv lies in Clarabel's cone K."""
    domain, identity = mosek.domaintype, sparse.eye_array(size, format="csr")
    if kind == domain.rquadratic_cone:  # 2uv = ((u + v)² − (u − v)²) / 2
        turn = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        return sparse.block_diag([turn, identity[2:, 2:]], "csr"), clarabel.SecondOrderConeT(size)
    if kind == domain.svec_psd_cone:  # MOSEK lists the lower triangle by columns, Clarabel by rows.
        order = int(np.sqrt(2 * size))
        place = np.zeros((order, order), int)
        place[np.triu_indices(order)] = np.arange(size)
        return identity[place.T[np.tril_indices(order)]], clarabel.PSDTriangleConeT(order)
    sign, cone = {
        domain.rzero: (1, clarabel.ZeroConeT),
        domain.rplus: (1, clarabel.NonnegativeConeT),
        domain.rminus: (-1, clarabel.NonnegativeConeT),
        domain.quadratic_cone: (1, clarabel.SecondOrderConeT),
    }[kind]
    return sign * identity, cone(size)


@pytest.fixture(scope="session")
def mosek_readback():
    """A function from a task to Clarabel's Answer to it."""
    return solve_task


@pytest.fixture
def mosek_by_clarabel(monkeypatch):
    """Puts Clarabel in the place of `Task.optimize`, so that a whole MOSEK method runs on the real task.

    The point is stored in the task. Its status is patched too, since the API cannot set one.
    """

    def optimize(task):
        answer = solve_task(task)
        task.putxx(INTERIOR, answer.xx)
        task.puty(INTERIOR, answer.y)
        for k, doty in enumerate(answer.doty):
            task.putaccdoty(INTERIOR, k, doty)
        task.getsolsta = lambda which: answer.status
        return mosek.rescode.ok

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    backend.require.cache_clear()
    yield
    backend.require.cache_clear()
