from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import nnls

import harness

QUICK = {"repeats": 1, "report": False, "progress": False}


def least_squares(A, b):
    x = cp.Variable(A.shape[1], nonneg=True)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b)))


def assess(model, x, **data):
    family = harness.cvxpy_family(model)
    return family.check(family.build(**data), np.array(x, dtype=float), None)


def test_a_model_gives_the_check_the_reference_and_the_solvers(tmp_path):
    random = np.random.default_rng(0)
    A, b = random.normal(size=(9, 5)), random.normal(size=9)
    own = {"exact": lambda p: nnls(p.A, p.b)[0], "unconstrained": lambda p: np.linalg.lstsq(p.A, p.b)[0]}
    family = harness.cvxpy_family(least_squares, methods=own)
    table = harness.compare(family=family, data={"A": A, "b": b}, out=tmp_path, **QUICK).table.set_index(
        "method"
    )
    assert table.status.pop("cvxpy-mosek") in ("unlicensed", "solved")
    assert table.status["unconstrained"] == "inaccurate"
    solved = table.loc[
        ["exact", *(f"cvxpy-{name}" for name in ("clarabel", "scs", "osqp", "highs", "gurobi"))]
    ]
    assert set(solved.status) == {"solved"}
    assert set(solved.reference_kind) <= {"certified", "solver"}
    assert solved.objective.to_numpy() == pytest.approx(nnls(A, b)[1] ** 2, rel=1e-6)


def test_several_variables_a_cone_and_a_maximum(tmp_path):
    def eigenvalue(C):
        X, t = cp.Variable((2, 2), symmetric=True), cp.Variable()
        return cp.Problem(cp.Maximize(t), [X >> 0, cp.trace(X) == 1, t <= cp.trace(C @ X)])

    request = {"family": harness.cvxpy_family(eigenvalue), "data": {"C": [[2, 1], [1, 2]]}, "out": tmp_path}
    run = harness.compare(methods="cvxpy-scs,cvxpy-osqp", **request, **QUICK)
    assert list(run.table.status) == ["solved", "unavailable"]
    assert run.table.objective[0] == pytest.approx(-3)
    assert run.solution("cvxpy-scs") == pytest.approx([0.5, 0.5, 0.5, 0.5, 3], abs=1e-4)


@pytest.mark.parametrize(
    ("constraint", "inside", "outside"),
    [
        (lambda x, s: s * cp.sum(x) - s == 0, [0.3, 0.7], [0.3, 0.701]),
        (lambda x, s: s * (x[0] - x[1]) == 0, [0.5, 0.5], [0.5, 0.501]),
        (lambda x, s: np.diag([1e9, s]) @ x <= [1e9, s], [1, 1], [1, 1.001]),
        (lambda x, s: cp.SOC(s * x[0], s * x[1:]), [1, -1], [1, -1.001]),
        (lambda x, s: s * cp.diag(x) >> 0, [1, 0], [1, -0.001]),
        (lambda x, s: s * cp.inv_pos(x[1]) <= s, [1, 1], [1, -0.001]),
    ],
)
def test_violations_do_not_depend_on_a_constraints_units(constraint, inside, outside):
    def model(s):
        x = cp.Variable(2)
        return cp.Problem(cp.Minimize(cp.sum(x)), [constraint(x, s)])

    assert min(assess(model, outside, s=s).violation for s in (1e-6, 1.0, 1e6)) > 1e-5
    assert max(assess(model, inside, s=s).violation for s in (1e-6, 1.0, 1e6)) < 1e-12


def test_a_vector_of_length_one_and_an_optimum_of_zero(tmp_path):
    family = harness.cvxpy_family(least_squares, methods={"near": lambda p: [2.001]})
    run = harness.compare(
        family=family, data={"A": [[3]], "b": [6]}, methods="cvxpy-scs,near", out=tmp_path, **QUICK
    )
    assert list(run.table.status) == ["solved", "inaccurate"]


def test_a_family_with_a_check_of_its_own(tmp_path):
    def check(problem, x, dual):
        return harness.Assessment(
            objective=float(np.cos(x[0])), floor=1.0, stationarity=abs(float(np.sin(x[0])))
        )

    family = harness.Family(
        name="cosine",
        keys={"start": "where to start"},
        build=lambda start: SimpleNamespace(start=start),
        shapes=lambda problem: [(1,)],
        check=check,
        methods={"top": lambda p: 0.0, "bottom": lambda p: np.pi, "lazy": lambda p: p.start},
    )
    table = harness.compare(family=family, set={"start": 1.0}, out=tmp_path, **QUICK).table
    assert list(table.status) == ["solved", "solved", "inaccurate"]
    assert list(table.rel_gap[:2]) == [2, 0]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = 1", "defines no FAMILY"),
        ("import absent_module", "No module named 'absent_module' (mine.py, line 2)"),
        ("def model(): return 3", "must return a cvxpy.Problem"),
        ("def model(A): pass", "A is missing"),
        ("def model(): return 1 / 0", "ZeroDivisionError: division by zero (mine.py, line 2)"),
        ("def model(): return cp.Problem(cp.Maximize(cp.Variable() ** 2))", "DCP"),
        ("def model(): return cp.Problem(cp.Minimize(cp.Variable(integer=True)))", "integer"),
    ],
)
def test_a_bad_family_file_is_refused(cli, tmp_path, source, cause):
    (tmp_path / "mine.py").write_text(f"import cvxpy as cp\n{source}")
    code, _, errors = cli("compare", "--family", "mine.py")
    assert (code, errors.count("\n")) == (2, 1)
    assert cause in errors
