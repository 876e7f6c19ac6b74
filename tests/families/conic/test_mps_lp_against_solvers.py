"""MPS and LP files from the solvers' own writers, and from the public test sets."""

import csv
import gzip
from dataclasses import replace

import clarabel
import gurobipy
import highspy
import mosek
import numpy as np
import pytest
from scipy import io, sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from formulations.conic.files.lp import read_lp
from formulations.conic.files.mps import read_mps
from formulations.conic.problem import Conic

KEYS = ("P", "q", "r", "A", "l", "u", "lb", "ub")


def random_data(seed, *, ranges):
    """Every variable has a cost, so an LP file names them in order. Eighths are exact in every writer."""
    rng, m, n = np.random.RandomState(seed), 9, 14

    def eighths(*shape):
        return rng.randint(1, 80, shape) * rng.choice([-0.125, 0.125], shape)

    def limits(size, kinds):
        lower, kind = eighths(size), rng.choice(kinds, size)
        upper = np.where(kind == "fixed", lower, lower + abs(eighths(size)))
        lower[np.isin(kind, ["upper", "free"])], upper[np.isin(kind, ["lower", "free"])] = -np.inf, np.inf
        return lower, upper

    maximise, F = bool(seed % 2), eighths(3, n) * (rng.rand(3, n) < 0.4) * (seed % 3 > 0)
    l, u = limits(m, ["lower", "upper", "fixed"] + ["both"] * ranges)
    lb, ub = limits(n, ["lower", "upper", "fixed", "both", "free"])
    P, A = (-1) ** maximise * F.T @ F, sparse.csc_array(eighths(m, n) * (rng.rand(m, n) < 0.3))
    return dict(zip(KEYS, (P, eighths(n), seed / 4, A, l, u, lb, ub), strict=True), maximise=maximise)


def highs_model(P, q, r, A, l, u, lb, ub, maximise):
    highs, A = highspy.Highs(), sparse.csr_array(A)
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(q), lb, ub)
    highs.changeColsCost(len(q), np.arange(len(q)), q)
    highs.addRows(len(l), l, u, A.nnz, A.indptr, A.indices, A.data)
    highs.changeObjectiveOffset(r)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if maximise else highspy.ObjSense.kMinimize)
    if (T := sparse.tril(P, format="csc")).nnz:
        highs.passHessian(len(q), T.nnz, highspy.HessianFormat.kTriangular, T.indptr, T.indices, T.data)
    return highs


def write_highs(path, **data):
    highs_model(**data).writeModel(path)


def write_gurobi(path, P, q, r, A, l, u, lb, ub, maximise):
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        x = model.addMVar(len(q), lb, ub, name="x")
        senses = np.where(l == u, "=", np.where(l > -np.inf, ">", "<"))
        model.addMConstr(sparse.csr_matrix(A), x, senses, np.where(l > -np.inf, l, u), name="row")
        model.setMObjective(P / 2, q, r, sense=-1 if maximise else 1)
        model.write(path)


def write_mosek(path, P, q, r, A, l, u, lb, ub, maximise):
    def keys(lower, upper):
        key = mosek.boundkey
        kinds = [[key.fr, key.up], [key.lo, key.ra]]
        pairs = zip(lower.tolist(), upper.tolist(), strict=True)
        return [key.fx if a == b else kinds[a > -np.inf][b < np.inf] for a, b in pairs], lower, upper

    with mosek.Task() as task:
        task.appendvars(len(q))
        task.appendcons(len(l))
        task.putcslice(0, len(q), q)
        task.putcfix(r)
        for j in range(len(q)):
            task.putvarname(j, f"x{j}")
        for i in range(len(l)):
            task.putconname(i, f"row{i}")
        task.putaijlist(*sparse.find(A))
        task.putqobj(*sparse.find(np.tril(P)))
        task.putconboundslice(0, len(l), *keys(l, u))
        task.putvarboundslice(0, len(q), *keys(lb, ub))
        task.putobjsense(mosek.objsense.maximize if maximise else mosek.objsense.minimize)
        task.writedata(path)


def assert_same(ours, theirs, rounding=0):
    assert ours.maximise == theirs.maximise
    for key in KEYS:
        a, b = (v.toarray() if sparse.issparse(v) else v for v in (getattr(ours, key), getattr(theirs, key)))
        size = np.abs(a).max(initial=0, where=np.isfinite(a))
        np.testing.assert_allclose(a, b, rtol=0, atol=rounding * size, err_msg=key)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("suffix", "read"), [("mps", read_mps), ("lp", read_lp)])
@pytest.mark.parametrize("write", [write_highs, write_gurobi, write_mosek])
def test_round_trip(tmp_path, write, suffix, read, seed):
    data = random_data(seed, ranges=suffix == "mps" and write is not write_gurobi)
    if (write, suffix) == (write_gurobi, "lp"):
        data["r"] = 0.0  # It would write the constant as one more variable.
    write(str(path := tmp_path / f"written.{suffix}"), **data)
    assert_same(Conic.from_data(**read(path)), Conic.from_data(**data))


@pytest.mark.parametrize("name", ["a-b", "a-1", "2a"])
def test_a_name_that_gurobi_writes_like_an_expression_is_one_variable(tmp_path, name):
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        model.addVar(obj=1, name=name)
        model.write(str(path := tmp_path / "written.lp"))
    content = read_lp(path)
    assert (content["q"].tolist(), content["r"]) == ([1], 0)


def load(path, tmp_path):
    if path.suffix == ".gz":
        (plain := tmp_path / "plain").write_bytes(gzip.decompress(path.read_bytes()))
        return read_mps(plain)
    return (read_lp if path.suffix == ".lp" else read_mps)(path)


def optimum(problem):
    if problem.kind == "linear":
        highs = highs_model(**{key: getattr(problem, key) for key in KEYS}, maximise=False)
        highs.run()
        status, value = highs.modelStatusToString(highs.getModelStatus()), highs.getObjectiveValue()
    else:
        rows, settings = problem.rows, clarabel.DefaultSettings()
        settings.verbose = False
        cones = [clarabel.ZeroConeT(rows.equations), clarabel.NonnegativeConeT(rows.inequalities)]
        P, A = sparse.csc_matrix(sparse.triu(problem.P)), sparse.csc_matrix(rows.A)
        solution = clarabel.DefaultSolver(P, problem.q, A, rows.b, cones, settings).solve()
        status, value = str(solution.status), solution.obj_val + problem.r
    words = {"Optimal": "", "Solved": "", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    return words.get(status, status.lower()) or (-value if problem.maximise else value)


@pytest.mark.parametrize("folder", ["netlib", "netlib-infeasible", "qps", "miplib3", "formats"])
@pytest.mark.slow
def test_the_public_sets_have_their_known_optima(test_set, tmp_path, folder):
    with test_set("optima.csv").open() as file:
        known = {row["file"]: row["objective"] for row in csv.DictReader(file)}
    names = [name for name in known if name.startswith(f"{folder}/") and not name.endswith(".cbf")]
    assert names
    for name in names:
        problem = Conic.from_data(**load(test_set(name), tmp_path))
        if problem.A.nnz < 30_000:  # The few larger ones take seconds to solve.
            expected = known[name] if known[name].isalpha() else pytest.approx(float(known[name]), 1e-6, 1e-7)
            assert optimum(problem) == expected, name


@pytest.mark.parametrize(
    "name", ["DPKLO1", "GENHS28", "HS118", "HS21", "QAFIRO", "QFORPLAN", "QISRAEL", "QPTEST"]
)
def test_the_qps_and_mat_copies_give_the_same_arrays(test_set, name):
    """The .mat files put equations first, and have rounding errors: -0.40000000000000036 for -0.4."""
    mat = io.loadmat(test_set(f"maros-meszaros/{name}.mat"))
    theirs = Conic.from_data(**{key: mat[key] for key in ("P", "q", "r", "A", "l", "u")})
    ours = Conic.from_data(**read_mps(test_set(f"qps/{name}.QPS")))
    rows = (np.arctan(np.column_stack([each.A.toarray(), each.l, each.u])) for each in (theirs, ours))
    _, order = linear_sum_assignment(cdist(*rows))
    assert_same(replace(ours, A=ours.A[order], l=ours.l[order], u=ours.u[order]), theirs, rounding=1e-12)
