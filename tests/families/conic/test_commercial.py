"""Gurobi and COPT on the conic family. They really solve, within their licences."""

import csv
from importlib import import_module

import numpy as np
import pytest
from scipy import sparse

from formulations.conic import Conic, Exponential, Power, SecondOrder, Semidefinite, generate
from formulations.conic.check.assessment import pair, proves
from formulations.conic.family import FAMILY
from formulations.core.errors import CannotRun, SizeLimited
from formulations.outside import clarabel
from formulations.outside.common.cones_on_variables import ConesOnVariables
from harness.data import read_sources
from harness.data.source import Source

DISTRIBUTIONS = {"gurobi": "gurobipy", "copt": "coptpy"}
both = pytest.mark.parametrize("name", DISTRIBUTIONS)
INF = np.inf


def load(name, needs=("ready", "size-limited")):
    pytest.importorskip(DISTRIBUTIONS[name])
    if (state := import_module(f"formulations.outside.{name}").probe().state) not in needs:
        pytest.skip(f"{name} is {state} here")
    return import_module(f"formulations.outside.{name}.conic")


def assert_optimal(problem, found, optimum, multipliers=1e-3):
    """On a curved boundary, multipliers are only as accurate as the square root of the tolerance."""
    assert found.stop in ("converged", "gave-up")
    assert problem.objective(found.x) == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    assert len(found.dual) == len(problem.l) + len(problem.h) + len(problem.q)
    evidence = pair(problem, found.x, found.dual)
    assert evidence.violation < 1e-5
    assert evidence.dual_residual < multipliers
    assert evidence.error < 10 * multipliers * max(abs(optimum), 1)


def complementary(random, cone):
    """A point on the boundary of the cone, and one of the dual cone that is orthogonal to it."""
    if isinstance(cone, Semidefinite):
        Q = np.linalg.qr(random.randn(cone.order, cone.order))[0]
        return cone.coordinates(np.array([Q[:, 1:] @ Q[:, 1:].T, Q[:, :1] @ Q[:, :1].T]))
    if isinstance(cone, Exponential):
        t = random.uniform(-1, 1)
        return np.array([[t, 1, np.exp(t)], [-1, t - 1, np.exp(-t)]])
    v = random.randn(cone.size - 1)
    return np.array([[np.linalg.norm(v), *v], [np.linalg.norm(v), *-v]])


def planted(seed, kinds):
    """A problem with a random mixture of every shape of cone, row and bound; and its optimal value."""
    random = np.random.RandomState(seed)
    cones = [kinds[k] for k in random.randint(len(kinds), size=random.randint(4))]
    pairs = [complementary(random, cone) for cone in cones]
    on_variables = random.rand(len(cones)) < 0.5
    x = np.concatenate(
        [*(s for (s, _), own in zip(pairs, on_variables, strict=True) if own), random.randn(4)]
    )
    n, blocks, start = len(x), [np.zeros((0, len(x)))], 0
    for cone, own in zip(cones, on_variables, strict=True):
        blocks.append(-np.eye(cone.size, n, start) if own else random.randn(cone.size, n))
        start += own * cone.size
    G, (s, z) = np.vstack(blocks), np.hstack([np.zeros((2, 0)), *pairs])

    def limits(values, shares):
        """Free, an equation, at a lower limit, at an upper limit, and at the top of a range."""
        kind = random.choice(5, len(values), p=shares)
        signs = np.array([0, 1, -1, 1, 1])[kind] * random.uniform(0.5, 1, len(values))
        below, above = np.array([[-INF, 0, 0, -INF, -1], [INF, 0, INF, 0, 0]])[:, kind]
        return values + below, values + above, signs

    A = random.randn(random.randint(3), n)
    (l, u, y), (lb, ub, w) = limits(A @ x, [0.2] * 5), limits(x, [0.84, 0.04, 0.04, 0.04, 0.04])
    F = random.randn(random.choice([0, 2]), n) * (np.arange(n) >= random.choice([0, start]))
    P = F.T @ F
    q = -(P @ x + A.T @ y + G.T @ z + w)
    problem = Conic.from_data(P=P, q=q, r=3, A=A, l=l, u=u, lb=lb, ub=ub, G=G, h=G @ x + s, cones=cones)
    return problem, problem.objective(x)


KINDS = {
    "gurobi": [SecondOrder(2), SecondOrder(4)],
    "copt": [SecondOrder(4), Exponential(3), Semidefinite(3), Semidefinite(6), Semidefinite(15)],
}


@both
def test_planted_optima(name, capfd):
    solve = load(name).solve
    for seed in range(40):
        problem, optimum = planted(seed, KINDS[name])
        assert_optimal(problem, solve(problem, tol=1e-9, threads=1), optimum)
    assert capfd.readouterr() == ("", "")


@both
@pytest.mark.parametrize("kind", ["lp", "pagerank", "portfolio", "robust", "max-cut"])
def test_the_generators_agree_with_clarabel(name, kind):
    solve, problem = load(name).solve, Conic.from_data(**generate(kind=kind, n=20))
    if (name, kind) == ("gurobi", "max-cut"):
        with pytest.raises(CannotRun, match="no semidefinite cone"):
            solve(problem)
        return
    optimum = problem.objective(clarabel.solve(problem, tol=1e-9).x)
    assert_optimal(problem, solve(problem, tol=1e-9, threads=1), optimum, 1e-3 if problem.cones else 1e-7)


@pytest.mark.parametrize(
    "limits",
    [{"l": [9, 8], "u": [9, 8]}, {"l": [9, 8], "u": [10, INF]}, {"l": [9, 8]}, {"l": 9, "lb": 1, "ub": 4}],
    ids=["equations", "a range", "inequalities", "bounds"],
)
def test_copt_gives_the_rows_beside_an_lmi_their_own_multipliers(limits):
    rows = np.random.RandomState(0).rand(2, 6)
    problem = Conic.from_data(**generate(kind="max-cut", n=6, entries=1), A=rows, **limits)
    found, expected = load("copt").solve(problem, tol=1e-9), clarabel.solve(problem, tol=1e-9)
    assert abs(expected.dual[:2]).max() > 0.1
    assert found.dual == pytest.approx(expected.dual, abs=1e-3)


@both
@pytest.mark.parametrize(
    ("stop", "data"),
    [
        ("infeasible", {"q": [1, 1], "A": [[1, 1], [1, 0]], "l": [3, -INF], "u": [4, INF], "lb": 0, "ub": 1}),
        ("infeasible", {"P": np.eye(2), "q": [1, 1], "A": [[1, 1]], "u": -1, "lb": 0}),
        ("infeasible", {"q": [1], "A": [[0]], "l": 1, "lb": 0}),
        ("unbounded", {"q": [-1, 0], "A": [[1, -1]], "l": 0, "u": 1, "lb": 0}),
        ("unbounded", {"q": [1]}),
    ],
)
def test_rays_are_proofs(name, stop, data):
    problem = Conic.from_data(**data)
    found = load(name).solve(problem)
    assert (found.stop, found.x) == (stop, None)
    assert proves(problem, stop, found.ray)


@both
@pytest.mark.parametrize(
    ("stop", "data"),
    [
        ("infeasible", {"q": [1], "lb": 1, "ub": 0}),
        ("infeasible", {"q": [1, 0, 0], "lb": [0, 3, 4], "ub": 4.5, "G": -np.eye(3), "cones": {"q": 3}}),
        ("unbounded", {"q": [-1, 0, 0], "G": -np.eye(3), "cones": {"q": 3}}),
        ("unbounded", {"P": np.diag([0, 1]), "q": [-1, 0], "A": [[1, -1]], "l": 0}),
    ],
)
def test_the_status_is_right_where_there_is_no_ray(name, stop, data):
    assert load(name).solve(Conic.from_data(**data)).stop == stop


@pytest.mark.parametrize(("stop", "row"), [("infeasible", [1, 0]), ("unbounded", [0, 1])])
def test_copts_status_on_the_dual_is_turned_round(stop, row):
    """The LMI says that x₀ ≥ 1, and the row that one of the variables is 0."""
    lmi = {"G": [[-1, 0], [0, 0], [-1, 0]], "h": [-1, 0, 0], "cones": {"s": 2}}
    problem, copt = Conic.from_data(q=[-1, 0], A=[row], l=0, u=0, **lmi), load("copt")
    assert copt.build(problem).dualised
    assert copt.solve(problem).stop == stop


def test_an_entry_is_its_own_variable_only_once_and_only_if_it_is_nothing_else():
    G = -np.array([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 2], [0, 0, 1]])
    problem = Conic.from_data(q=[1, 1, 1], lb=[0, 0, 0], G=G, h=[0, 0, 0, 0, 1], cones={"q": 5})
    form = ConesOnVariables.of(problem)
    assert form.holder.tolist() == [0, 1, 3, 4, 5]
    assert form.moved.tolist() == [1]  # The cone implies the bound on its first entry.


def test_the_models_are_native():
    cone = {"G": -np.eye(3), "cones": {"q": 3}}
    problem = Conic.from_data(P=sparse.eye_array(3), q=[1, 1, 1], A=[[1, 2, 3]], l=1, u=2, **cone)
    with load("gurobi").build(problem).model as model:
        model.update()
        assert (model.NumVars, model.NumConstrs, model.NumQConstrs, model.NumQNZs) == (4, 1, 1, 3)
    build = load("copt").build
    with build(problem).model as model:
        assert (model.cols, model.rows, model.cones, model.qelems) == (3, 1, 1, 3)
    matrix = Conic.from_data(q=[1, 1, 1], A=[[1, 0, 1]], l=1, G=-np.diag([1, 2**0.5, 1]), cones={"s": 2})
    with build(matrix).model as model:
        assert (model.cols, model.psdcols, model.psdconstrs, model.lmiconstrs) == (0, 1, 1, 0)
    with build(Conic.from_data(**generate(kind="max-cut", n=5))).model as model:
        assert (model.cols, model.rows, model.psdcols, model.lmiconstrs) == (5, 0, 0, 1)


@both
def test_a_power_cone_is_declined(name):
    problem = Conic.from_data(q=[1, 1, 1], G=-np.eye(3), cones=[Power(3, alpha=np.array([[0.3, 0.7]]))])
    with pytest.raises(CannotRun, match="no power cone"):
        load(name).solve(problem)


@pytest.mark.parametrize(
    ("name", "quadratic", "variables", "rows"),
    [("gurobi", 0, 2000, 2000), ("gurobi", 1, 200, 2000), ("copt", 0, 10000, 10000), ("copt", 1, 2000, 2000)],
)
def test_the_early_refusal_agrees_with_the_solvers_own(name, quadratic, variables, rows):
    def problem(n, m):
        A = sparse.csr_array((np.ones(m), (np.arange(m), np.zeros(m, int))), shape=(m, n))
        return Conic.of(np.ones(n), P=quadratic * sparse.eye_array(n), A=A, u=1, lb=0)

    solve = load(name, needs=["size-limited"]).solve
    assert solve(problem(variables, rows), threads=1).stop == "converged"
    for larger in (problem(variables + 1, 1), problem(1, rows + 1)):
        with pytest.raises(SizeLimited, match="Get a"):
            solve.admit(larger)
        with pytest.raises(SizeLimited, match="Get a"):
            type(solve)(solve.build, solve.solve, solve.write)(larger)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *(
            (name, file)
            for name in DISTRIBUTIONS
            for file in ("netlib/adlittle.mps.gz", "netlib/e226.mps.gz")
        ),
        *(("copt", file) for file in ("sdplib/truss1.dat-s", "dimacs/truss5.mat.gz", "cblib/bss1.cbf.gz")),
    ],
)
def test_published_optima(name, file, test_set):
    with test_set("optima.csv").open() as table:
        optimum = next(float(row["objective"]) for row in csv.DictReader(table) if row["file"] == file)
    problem = FAMILY.build(**read_sources([Source(None, test_set(file))], [FAMILY], 10**8).data)
    assert_optimal(problem, load(name).solve(problem, tol=1e-9, threads=1), optimum)
