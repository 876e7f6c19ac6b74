"""Tests MOSEK models without a licence: reads the real task back and solves what it holds with Clarabel.

Only MOSEK's documented conventions are used here, and no code of the forms. A task minimises

    ½xᵀQx + cᵀx + Σ⟨C_j, X_j⟩   subject to   l ≤ Ax + Σ⟨A_j, X_j⟩ ≤ u,   Fx + Σ⟨F_j, X_j⟩ + g ∈ D,

with bounds on x and each X_j ⪰ 0. A row may have a term ½xᵀQ_i x too. Otherwise y = slc − suc satisfies

    Aᵀy + slx − sux + snx + Fᵀẏ = Qx + c,      Σ y_i A_ij + Σ ẏ_i F_ij + S_j = C_j,

where ẏ lies in the dual of D, S_j ⪰ 0, and slc, suc, slx, sux ≥ 0. If it maximises, these cones are negated.
A certificate solves the same equations with no objective, or the constraints with no constants.
"""

from typing import NamedTuple

import clarabel
import mosek
import numpy as np
import pytest
from scipy import sparse

from formulations.outside import mosek as backend

INTERIOR = mosek.soltype.itr
STATUSES = {
    "Solved": mosek.solsta.optimal,
    "AlmostSolved": mosek.solsta.optimal,
    "PrimalInfeasible": mosek.solsta.prim_infeas_cer,
    "AlmostPrimalInfeasible": mosek.solsta.prim_infeas_cer,
    "DualInfeasible": mosek.solsta.dual_infeas_cer,
    "AlmostDualInfeasible": mosek.solsta.dual_infeas_cer,
}
DOMAIN = mosek.domaintype
OLDER_CONES = {
    mosek.conetype.quad: DOMAIN.quadratic_cone,
    mosek.conetype.dexp: DOMAIN.dual_exp_cone,
    mosek.conetype.dpow: DOMAIN.dual_power_cone,
}


class Answer(NamedTuple):
    """The parts of a solution, under MOSEK's names and with its signs."""

    status: mosek.solsta
    objective: float
    xx: np.ndarray
    xc: np.ndarray
    barx: list
    slc: np.ndarray
    suc: np.ndarray
    slx: np.ndarray
    sux: np.ndarray
    snx: np.ndarray
    doty: list
    bars: list

    @property
    def y(self):
        return self.slc - self.suc


class Block(NamedTuple):
    """T(Fv + g) lies in Clarabel's cone. The unknowns v are x and then the lower triangles of the X_j."""

    T: sparse.csr_array
    F: sparse.csr_array
    g: np.ndarray
    cone: object


def solve_task(task):
    assert not any((task.getnumintvar(), task.getnumdjc())), "the task has parts that this reader would drop"
    squares = {i: task.getqconk(i)[1:] for i in range(task.getnumcon()) if task.getnumqconknz(i)}
    conic = task.getnumacc() or task.getnumcone() or task.getnumbarvar()
    assert not (conic and (squares or task.getnumqobjnz())), "MOSEK refuses cones beside quadratic terms"
    n, m = task.getnumvar(), task.getnumcon()
    orders = np.array([task.getdimbarvarj(j) for j in range(task.getnumbarvar())], int)
    starts = n + np.cumsum([0, *(orders * (orders + 1) // 2)])
    width = starts[-1]
    identity = sparse.eye_array(width, format="csr")

    def with_matrices(triplets, height, count, rows, j, k, l, values):
        """⟨M, X⟩ counts each entry below the diagonal twice."""
        rows, j, k, l = (np.array(each[:count], int) for each in (rows, j, k, l))
        assert (k >= l).all()
        columns = starts[j] + l * orders[j] - l * (l - 1) // 2 + k - l
        terms = rows, columns, np.where(k == l, 1, 2) * np.array(values[:count])
        return _matrix(triplets, height, width) + _matrix(terms, height, width)

    count, *barc = task.getbarcblocktriplet()
    c = with_matrices(([0] * n, range(n), task.getc()), 1, count, [0] * count, *barc).toarray()[0]
    Q = _symmetric(task.getqobj()[1:], width)
    squares = {i: _symmetric(triangle, width) for i, triangle in squares.items()}
    keys, lower, upper = task.getconboundslice(0, m)
    assert all(keys[i] == mosek.boundkey.up for i in squares)
    A = with_matrices(task.getatrip(), m, *task.getbarablocktriplet())
    groups = {
        "rows": _limits(A, [None if i in squares else key for i, key in enumerate(keys)], lower, upper),
        "squares": [_quadratic_row(Q, A[[i]], upper[i]) for i, Q in squares.items()],
        "bounds": _limits(identity[:n], *task.getvarboundslice(0, n)),
        "affine": list(_affine_cones(task, with_matrices)),
        "older": list(_older_cones(task, identity)),
        "matrices": [_psd(identity[a:b], d) for a, b, d in zip(starts, starts[1:], orders, strict=False)],
    }
    sign = 1 if task.getobjsense() == mosek.objsense.minimize else -1
    result, duals = _clarabel(sign * Q, sign * c, [block for group in groups.values() for block in group])
    dual = {name: [sign * next(duals) for _ in group] for name, group in groups.items()}
    v = np.array(result.x)
    snx = sum((block.F.T @ w for block, w in zip(groups["older"], dual["older"], strict=True)), 0 * v)
    xc, (slc, suc) = A @ v, _sides(sign, *dual["rows"])
    for (i, square), w in zip(squares.items(), dual["squares"], strict=True):
        xc[i], suc[i] = xc[i] + v @ square @ v / 2, w[0]
    return Answer(
        STATUSES.get(str(result.status), mosek.solsta.unknown),
        v @ (Q @ v / 2 + c) + task.getcfix(),
        v[:n],
        xc,
        np.split(v, starts)[1:-1],
        slc,
        suc,
        *_sides(sign, *dual["bounds"]),
        snx[:n],
        dual["affine"],
        [w / _twice_off_diagonal(order) for w, order in zip(dual["matrices"], orders, strict=True)],
    )


def _clarabel(P, q, blocks):
    """Also the multiplier of each block's Fv + g."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
    T = sparse.block_diag([block.T for block in blocks], "csr")
    F, g = sparse.vstack([block.F for block in blocks]), np.concatenate([block.g for block in blocks])
    cones = [block.cone for block in blocks if block.T.shape[0]]
    G = sparse.csc_array(-T @ F)
    for step in (0.99, 0.8):  # Long steps sometimes stall in a power cone.
        settings.max_step_fraction = step
        result = clarabel.DefaultSolver(sparse.triu(P, format="csc"), q, G, T @ g, cones, settings).solve()
        if str(result.status) in STATUSES:
            break
    return result, iter(np.split(T.T @ np.array(result.z), np.cumsum([len(block.g) for block in blocks])))


def _matrix(triplets, m, n):
    i, j, values = triplets
    return sparse.csr_array((np.array(values, float), (np.array(i, int), np.array(j, int))), shape=(m, n))


def _symmetric(lower_triangle, order):
    Q = _matrix(lower_triangle, order, order)
    return Q + sparse.tril(Q, -1).T


def _quadratic_row(Q, a, limit):
    """½‖Fx‖² + aᵀx ≤ limit, as (limit − aᵀx, 1, Fx) in a rotated cone."""
    values, V = np.linalg.eigh(Q.toarray())
    assert values.min() > -1e-12 * values.max(), "MOSEK refuses a row that is not convex"
    F = sparse.vstack([-a, 0 * a, sparse.csr_array((V * np.sqrt(values.clip(0))).T)], format="csr")
    T, cone = _translate(DOMAIN.rquadratic_cone, F.shape[0], None)
    return Block(T, F, np.r_[limit, 1, 0 * values], cone)


def _limits(M, keys, lower, upper):
    """The blocks of the fixed rows of M, of its lower limits, and of its upper limits."""
    key, identity = mosek.boundkey, sparse.eye_array(len(keys), format="csr")
    blocks = []
    for kinds, sign, limit, cone in (
        ([key.fx], 1, lower, clarabel.ZeroConeT),
        ([key.lo, key.ra], 1, lower, clarabel.NonnegativeConeT),
        ([key.up, key.ra], -1, upper, clarabel.NonnegativeConeT),
    ):
        chosen = np.array([kind in kinds for kind in keys], bool)
        T = identity[np.flatnonzero(chosen)]
        blocks.append(Block(T, sign * M, -sign * np.where(chosen, limit, 0), cone(T.shape[0])))
    return blocks


def _sides(sign, fixed, lower, upper):
    """The multiplier of an equation goes to the side on which it has the right sign."""
    return lower + sign * np.maximum(sign * fixed, 0), upper + sign * np.maximum(-sign * fixed, 0)


def _affine_cones(task, with_matrices):
    if not task.getnumacc():
        return
    domains, _, b = task.getaccs()
    F = with_matrices(task.getaccftrip(), len(b), *task.getaccbarfblocktriplet())
    g, start = np.array(task.getaccgvector()) - b, 0
    for domain in domains:
        kind, end = task.getdomaintype(domain), start + task.getdomainn(domain)
        is_power = kind in (DOMAIN.primal_power_cone, DOMAIN.dual_power_cone)
        T, cone = _translate(kind, end - start, task.getpowerdomainalpha(domain) if is_power else None)
        yield Block(T, F[start:end], g[start:end], cone)
        start = end


def _older_cones(task, identity):
    """cvxpy still uses MOSEK's cones of variables."""
    for k in range(task.getnumcone()):
        kind, alpha, size, members = task.getcone(k)
        T, cone = _translate(OLDER_CONES[kind], size, [alpha, 1 - alpha])
        yield Block(T, identity[np.array(members)], np.zeros(size), cone)


def _twice_off_diagonal(order):
    return np.array([1 if i == j else 2 for j in range(order) for i in range(j, order)], float)


def _psd(entries, order):
    T, cone = _translate(DOMAIN.svec_psd_cone, entries.shape[0], None)
    T = T @ sparse.diags_array(np.sqrt(_twice_off_diagonal(order)))
    return Block(T, entries, np.zeros(entries.shape[0]), cone)


def _translate(kind, size, alpha):
    """T and K such that v lies in MOSEK's domain exactly when Tv lies in Clarabel's cone K."""
    identity = sparse.eye_array(size, format="csr")
    if kind == DOMAIN.rquadratic_cone:  # 2uv = ((u + v)² − (u − v)²) / 2
        turn = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        return sparse.block_diag([turn, identity[2:, 2:]], "csr"), clarabel.SecondOrderConeT(size)
    if kind == DOMAIN.svec_psd_cone:  # MOSEK lists the lower triangle by columns, Clarabel by rows.
        order = int(np.sqrt(2 * size))
        place = np.zeros((order, order), int)
        place[np.triu_indices(order)] = np.arange(size)
        return identity[place.T[np.tril_indices(order)]], clarabel.PSDTriangleConeT(order)
    if kind == DOMAIN.primal_exp_cone:  # v0 ≥ v1·exp(v2/v1), where Clarabel has z ≥ y·exp(x/y).
        return identity[[2, 1, 0]], clarabel.ExponentialConeT()
    if kind == DOMAIN.dual_exp_cone:  # v0 ≥ −v2·exp(v1/v2 − 1)
        return sparse.csr_array([[0.0, -1, 1], [0, 0, -1], [1, 0, 0]]), clarabel.ExponentialConeT()
    if kind in (DOMAIN.primal_power_cone, DOMAIN.dual_power_cone):  # The dual has v_i/α_i in place of v_i.
        alpha, scale = np.divide(alpha, sum(alpha)), np.ones(size)
        if kind == DOMAIN.dual_power_cone:
            scale[: len(alpha)] /= alpha
        general = size > 3 or len(alpha) != 2
        cone = clarabel.GenPowerConeT(alpha, size - len(alpha)) if general else clarabel.PowerConeT(alpha[0])
        return sparse.diags_array(scale, format="csr"), cone
    sign, cone = {
        DOMAIN.rzero: (1, clarabel.ZeroConeT),
        DOMAIN.rplus: (1, clarabel.NonnegativeConeT),
        DOMAIN.rminus: (-1, clarabel.NonnegativeConeT),
        DOMAIN.quadratic_cone: (1, clarabel.SecondOrderConeT),
    }[kind]
    return sign * identity, cone(size)


def store(task, answer):
    """Make the answer the task's solution. The status is patched, since the API cannot set one."""
    for name in ("xx", "y", "slc", "suc", "slx", "sux", "snx"):
        getattr(task, f"put{name}")(INTERIOR, getattr(answer, name))
    task.putxcslice(INTERIOR, 0, len(answer.xc), answer.xc)
    for put, parts in (
        (task.putaccdoty, answer.doty),
        (task.putbarxj, answer.barx),
        (task.putbarsj, answer.bars),
    ):
        for k, part in enumerate(parts):
            put(INTERIOR, k, part)
    task.getsolsta = lambda which: answer.status


def values_by_name(file, read):
    """Solves an exported model. Gives its named "variables" or "multipliers", and its objective."""
    with mosek.Task() as task:
        task.readdata(str(file))
        answer = solve_task(task)
        if read == "multipliers":
            return {task.getconname(i): y for i, y in enumerate(answer.y)}, answer.objective
        values = {task.getvarname(j): x for j, x in enumerate(answer.xx)}
        for k, entries in enumerate(answer.barx):
            order = task.getdimbarvarj(k)
            names = (f"{task.getbarvarname(k)}[{i},{j}]" for j in range(order) for i in range(j, order))
            values |= zip(names, entries, strict=True)
        return values, answer.objective


@pytest.fixture(scope="session")
def mosek_readback():
    """A function from a task to Clarabel's Answer to it."""
    return solve_task


@pytest.fixture
def mosek_by_clarabel(monkeypatch):
    """Puts Clarabel in the place of `Task.optimize`, so that a whole MOSEK method runs on the real task."""

    def optimize(task):
        store(task, solve_task(task))
        return mosek.rescode.ok

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    backend.release()
    yield
    backend.release()
