"""Each real task is read back and solved by Clarabel, and MOSEK itself measures the stored solution."""

import json
import re
from dataclasses import replace

import mosek
import numpy as np
import pytest
from scipy import sparse

from formulations.conic.check import assessment
from formulations.conic.cones import Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.generator import generate
from formulations.conic.problem import Conic
from formulations.conic.square_root import factor
from formulations.core.errors import CannotRun, SizeLimited
from formulations.core.memory import LIMIT_VARIABLE
from formulations.outside import mosek as backend
from formulations.outside.mosek.conic import build, solve
from harness.planning.plan import plan_request
from harness.suites.request import Request
from tests.mosek_readback import INTERIOR, solve_task, store, values_by_name

pytestmark = pytest.mark.filterwarnings("error")
N = 9
CONES = {
    "none": [],
    "second-order": [SecondOrder(3, 2), SecondOrder(1), SecondOrder(2)],
    "exponential": [Exponential(3, 2)],
    "power": [
        Power(3, 2, alpha=np.array([[0.3, 0.7], [0.8, 0.2]])),
        Power(4, alpha=np.array([[0.2, 0.3, 0.5]])),
    ],
    "small inequality": [Semidefinite(6), Semidefinite(1)],
    "large inequality": [Semidefinite(10), Semidefinite(3, 2), Semidefinite(1)],
}
CURVED = [*CONES["exponential"], *CONES["second-order"], *CONES["power"]]
CONES["all, primal"] = [*CURVED[:2], *CONES["small inequality"], *CURVED[2:]]
CONES["all, dual"] = [*CURVED[:2], *CONES["large inequality"], *CURVED[2:]]


@pytest.fixture(autouse=True)
def _measured_by_mosek(mosek_by_clarabel, monkeypatch):
    """MOSEK needs no licence to say how far a solution is from meeting its own conventions."""

    def optimize(task):
        store(task, answer := solve_task(task))
        info = task.getsolutioninfonew(INTERIOR)
        primal, primal_violations, dual, dual_violations = info[0], info[1:8], info[8], info[9:]
        if answer.status == mosek.solsta.optimal:
            assert max(*primal_violations, *dual_violations) < 1e-5 * (1 + abs(primal))
            assert [primal, dual] == pytest.approx([answer.objective] * 2, rel=1e-5, abs=1e-6)
        return mosek.rescode.ok

    backend.require()
    monkeypatch.setattr(mosek.Task, "optimize", optimize)


def inside(cone):
    """A point that lies strictly in the cone and in its dual."""
    match cone:
        case Semidefinite():
            one = cone.coordinates(np.eye(cone.order)[None])[0]
        case Exponential():
            one = [-1.0, 1, 1]
        case Power():
            one = [1.0] * (cone.size - 1) + [0]
        case _:
            one = np.eye(cone.size)[0]
    return np.tile(one, cone.count)


def drawn(cones, *, rank=0, variable=False, seed=0):
    """A problem with every kind of limit, which is strictly feasible at 0, and whose dual is feasible.

    With `variable`, six of the variables are multiples of a semidefinite matrix's entries.
    """
    random, inf = np.random.default_rng(seed), np.inf
    h = np.concatenate([[], *map(inside, cones)])
    G, z, x = random.normal(size=(len(h), N)), h, np.zeros(N)
    if variable:
        cones, s = [*cones, Semidefinite(6)], inside(Semidefinite(6))
        own = -np.eye(N)[[7, 2, 4, 0, 8, 5]] * [[1], [1], [2], [-0.5], [1], [1]]
        x = np.linalg.lstsq(-own, s)[0]
        G, h, z = np.vstack([G, own]), np.append(h + G @ x, 0 * s), np.append(z, s)
    A, R = random.normal(size=(5, N)), random.normal(size=(rank, N))
    l, u = A @ x + [0, -0.2, -inf, -0.1, -inf], A @ x + [0, inf, 0.2, 0.1, inf]
    lb = x + np.array([-0.1, 0, -inf, -0.1, -0.1, -inf, -inf, -inf, -inf])
    ub = x + np.array([inf, 0, 0.1, 0.1, 0.1, inf, inf, inf, inf])
    q = -A.T @ [1, -1, 1, 1, 0] - G.T @ z - [-3, 1, 3, 2, -2, 0, 0, 0, 0]
    return Conic.from_data(P=R.T @ R, q=q, r=7.0, A=A, l=l, u=u, lb=lb, ub=ub, G=G, h=h, cones=cones)


def assert_optimal(problem, found):
    assert (found.stop, len(found.dual)) == ("converged", len(problem.l) + len(problem.h) + len(problem.q))
    y, z, w = np.split(found.dual, np.cumsum([len(problem.l), len(problem.h)]))
    gradient = problem.P @ found.x + problem.q + problem.A.T @ y + problem.G.T @ z + w
    assert gradient == pytest.approx(0, abs=1e-3)
    pair = assessment.pair(problem, found.x, found.dual)
    assert max(pair.violation, pair.dual_residual, pair.error / (1 + abs(problem.objective(found.x)))) < 1e-4


@pytest.mark.parametrize("variable", [False, True], ids=["", "matrix variable"])
@pytest.mark.parametrize("rank", [0, 3], ids=["linear", "quadratic"])
@pytest.mark.parametrize("cones", CONES)
def test_every_form_gives_an_optimal_pair(cones, rank, variable):
    problem = drawn(CONES[cones], rank=rank, variable=variable)
    assert_optimal(problem, solve(problem))
    form = build(problem)
    assert form.dualised == (cones in ("large inequality", "all, dual"))
    assert form.task.getnumbarvar() == variable + 4 * form.dualised
    assert bool(form.task.getnumqobjnz()) == bool(rank and not problem.cones)


@pytest.mark.parametrize("variable", [False, True], ids=["", "matrix variable"])
@pytest.mark.parametrize("cones", CONES)
def test_infeasibility_is_proved(cones, variable):
    problem = drawn(CONES[cones], variable=variable)
    # A further row asks for less than the optimum.
    least = problem.objective(solve(problem).x) - problem.r
    A = sparse.vstack([problem.A, problem.q[None]], format="csr")
    problem = replace(problem, A=A, l=np.append(problem.l, -np.inf), u=np.append(problem.u, least - 1))
    found = solve(problem)
    assert (found.stop, found.x) == ("infeasible", None)
    assert assessment.proves(problem, "infeasible", found.ray)
    assert not assessment.proves(problem, "infeasible", -found.ray)


@pytest.mark.parametrize("cones", CONES)
def test_unboundedness_is_proved(cones):
    random, cones = np.random.default_rng(1), CONES[cones]
    h = np.concatenate([[], *map(inside, cones)])
    G = np.column_stack([random.normal(size=(len(h), N - 1)), -h])
    problem = Conic.from_data(q=-np.eye(N)[-1], A=np.ones((1, N)), l=0, G=G, h=h, cones=cones)
    found = solve(problem)
    assert (found.stop, found.x) == ("unbounded", None)
    assert assessment.proves(problem, "unbounded", found.ray)
    assert not assessment.proves(problem, "unbounded", -found.ray)


@pytest.mark.parametrize("dualised", [False, True])
@pytest.mark.parametrize(
    ("cone", "h", "least"),
    [
        (SecondOrder(3), [np.nan, 3, 4], 5),
        (Exponential(3), [3, 2, np.nan], 2 * np.exp(1.5)),
        (Power(3, alpha=np.array([[0.25, 0.75]])), [np.nan, 16, 16], 16),
        (Power(4, alpha=np.array([[0.5, 0.25, 0.25]])), [np.nan, 16, 1, 6], 9),
        (Semidefinite(6), [np.nan, 2**0.5, 3 * 2**0.5, 2, 0, 4], 1 / 2 + 9 / 4),
    ],
)
def test_optima_found_by_hand(cone, h, least, dualised):
    """The first variable takes the place of nan. Fixed variables tip the rule towards the primal form."""
    n, G = 1 if dualised else 10, np.zeros((len(h) + 3, 10))
    G[: len(h), 0] = -1.0 * np.isnan(h)
    h, cones = np.append(np.nan_to_num(h), [1, 0, 1]), [cone, Semidefinite(3)]
    problem = Conic.from_data(q=np.ones(n), lb=0, G=G[:, :n], h=h, cones=cones)
    assert build(problem).dualised == dualised
    assert problem.objective(solve(problem).x) == pytest.approx(least, rel=1e-6)


def test_a_variable_lies_in_one_matrix_only():
    """Two cones share x[2], and a third holds x[5] twice."""
    G = -np.eye(7)[[0, 1, 2, 2, 3, 4, 5, 6, 5]]
    limits = {"lb": [0, 1, 0, 1, 0, 0, 2], "ub": 9}
    problem = Conic.from_data(q=np.ones(7), G=G, cones=[Semidefinite(3, 3)], **limits)
    assert build(problem).task.getnumbarvar() == 1
    assert_optimal(problem, solve(problem))


@pytest.mark.parametrize("kind", ["lp", "pagerank", "portfolio", "robust", "max-cut"])
def test_the_generated_problems(kind):
    problem = Conic.from_data(**generate(kind=kind, n=10))
    assert_optimal(problem, solve(problem))
    with build(problem).task as task:
        assert task.getnumcon() == (10 if kind == "max-cut" else len(problem.l))
        assert (task.getnumacc() > 0, task.getnumbarvar()) == (kind == "robust", kind == "max-cut")


@pytest.mark.parametrize(
    ("name", "optimum", "rows", "matrices"),
    [
        ("netlib/afiro.mps.gz", -464.75314286, 27, 0),
        ("cblib/gptest.cbf.gz", -4.41428652, 17, 0),
        ("sdplib/truss1.dat-s", -8.999996, 6, 6),
        ("dimacs/truss5.mat.gz", 132.6356779, 208, 33),
    ],
)
def test_known_optima_of_public_files(test_set, name, optimum, rows, matrices):
    problem = plan_request(Request(family="conic", data=[str(test_set(name))])).instances[0].instance.problem
    with build(problem).task as task:
        assert (task.getnumcon(), task.getnumbarvar()) == (rows, matrices)
    assert problem.objective(solve(problem).x) == pytest.approx(optimum, rel=1e-5)


def test_mosek_reads_a_cbf_file_as_the_task_that_we_build(tmp_path):
    """minimise t + ⟨C, X⟩ subject to tr X = 1, X ⪰ 0 and t ≥ exp(X[1, 0])."""
    (file := tmp_path / "own.cbf").write_text(
        "VER\n3\n\nOBJSENSE\nMIN\n\nPSDVAR\n1\n2\n\nVAR\n1 1\nF 1\n\nCON\n4 2\nL= 1\nEXP 3\n\n"
        "OBJFCOORD\n2\n0 0 0 1\n0 1 0 3\n\nOBJACOORD\n1\n0 1\n\n"
        "FCOORD\n3\n0 0 0 0 1\n0 0 1 1 1\n3 0 1 0 0.5\n\nACOORD\n1\n1 0 1\n\nBCOORD\n2\n0 -1\n2 1\n"
    )
    G = -np.vstack([np.eye(4)[1:], [0, 0, 0.5**0.5, 0], np.zeros(4), np.eye(4)[0]])
    cones = {"G": G, "h": np.eye(6)[4], "cones": [Semidefinite(3), Exponential(3)]}
    problem = Conic.from_data(q=[1, 1, 3 * 2**0.5, 0], A=[[0, 1, 0, 1]], l=1, u=1, **cones)
    with mosek.Task() as theirs, build(problem).task as ours:
        theirs.readdata(str(file))
        for part in ("getbarcblocktriplet", "getc"):
            assert np.hstack(getattr(ours, part)()) == pytest.approx(np.hstack(getattr(theirs, part)()))
        assert solve_task(ours).barx[0] == pytest.approx(solve_task(theirs).barx[0], abs=1e-4)


@pytest.mark.parametrize("cones", ["all, primal", "all, dual"])
def test_mosek_s_own_dual_of_the_task_has_the_same_optimum(cones):
    problem = drawn(CONES[cones], variable=True)
    with build(problem).task as task, task.getdualproblem() as dual:
        assert solve_task(dual).objective == pytest.approx(problem.objective(solve(problem).x), rel=1e-6)


@pytest.mark.parametrize(
    ("cones", "rank", "variable"),
    [("none", 0, False), ("none", 3, False), ("all, primal", 3, True), ("all, dual", 3, True)],
)
def test_a_written_model_and_its_key_give_the_answer_back(tmp_path, cones, rank, variable):
    problem = drawn(CONES[cones], rank=rank, variable=variable)
    key = json.loads(json.dumps(solve.export(problem, tmp_path / "model", "lp")))
    values, objective = values_by_name(tmp_path / key["model"], key["point"]["read"])
    x = np.multiply(key["point"]["factors"], [values[name] for name in key["point"]["names"]])
    assert key["objective"] == {"factor": 1, "power": 1}
    assert assessment.score(problem, x) == pytest.approx((objective, 0), abs=1e-6)
    assert objective == pytest.approx(problem.objective(solve(problem).x), rel=1e-7)


def test_what_cannot_fit_is_declined_but_a_large_inequality_with_few_variables_fits(monkeypatch):
    monkeypatch.setenv(LIMIT_VARIABLE, str(10**7))
    cone = Semidefinite(1830)
    assert build(Conic.from_data(**generate(kind="max-cut", n=cone.order))).task.getnumcon() == 60
    identity = sparse.eye_array(cone.size)
    for more in ({"h": 1.0}, {"P": identity}):
        with pytest.raises(SizeLimited, match=re.escape("MOSEK needs about 27 MB")):
            build(Conic.from_data(q=np.ones(cone.size), G=-identity, cones=[cone], **more))


def test_a_matrix_that_mosek_finds_not_convex_is_declined(monkeypatch):
    def refuse(task):
        raise mosek.Error(mosek.rescode.err_obj_q_not_psd, "Not positive semidefinite.")

    monkeypatch.setattr(mosek.Task, "optimize", refuse)
    with pytest.raises(CannotRun, match="not convex"):
        solve(drawn([], rank=3))


@pytest.mark.parametrize("ends", [2, 1], ids=["definite", "singular"])
def test_a_tridiagonal_objective_beside_a_cone_stays_sparse(ends):
    n = 6000
    P = sparse.diags_array(
        [-1.0, np.r_[ends, np.full(n - 2, 2.0), ends], -1.0], offsets=[-1, 0, 1], shape=(n, n)
    )
    problem = Conic.from_data(P=P, q=np.ones(n), G=-sparse.eye_array(3, n), cones=[SecondOrder(3)])
    assert build(problem).task.getaccfnumnz() <= 2 * n + 4
    R = factor(problem.P)
    assert abs(R.T @ R - P).max() < 1e-11


@pytest.mark.parametrize("seed", range(40))
def test_a_factor_gives_its_matrix_back(seed):
    """Sparse or dense, of any rank, badly scaled, and with empty rows."""
    random = np.random.default_rng(seed)
    n, rank = random.integers(2, 120, size=2)
    B = random.normal(size=(rank, n)) * (random.random((rank, n)) < random.choice([0.02, 0.03, 1]))
    B[0, 0] = 1
    B *= 10 ** random.uniform(-4, 4, n)
    P, size = B.T @ B, np.linalg.norm(B, axis=0)
    R = factor(sparse.csr_array(P)).toarray()
    assert (np.abs(R.T @ R - P) <= 1e-10 * np.outer(size, size)).all()


def test_a_factor_adds_no_curvature():
    pair = np.array([[1.0, -1], [-1, 1]])
    assert factor(sparse.csr_array(sparse.block_diag([pair] * 30))).shape == (30, 60)
    assert factor(sparse.csr_array(np.ones((20, 20)))).shape == (1, 20)
    assert factor(sparse.csr_array(np.diag([4.0, 0, 0]))).toarray().tolist() == [[2, 0, 0]]


def test_a_matrix_that_is_convex_only_to_ten_digits_has_a_factor():
    P = Conic.from_data(q=[0, 0], P=[[1, 1 + 1e-10], [1 + 1e-10, 1]]).P
    R = factor(P)
    assert abs(R.T @ R - P).max() < 1e-8
