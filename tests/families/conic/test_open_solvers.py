"""The open solvers, called directly. Their multipliers and rays go through the family's own check."""

import csv
import inspect
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import cvxpy as cp
import highspy
import numpy as np
import pytest
from scipy import sparse

from formulations.conic.check.assessment import pair, proves
from formulations.conic.cones import Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.external import METHODS
from formulations.conic.family import FAMILY
from formulations.conic.generator import generate
from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun, InputError, SizeLimited
from formulations.core.memory import LIMIT_VARIABLE
from formulations.outside import cvxpy as cvxpy_backend
from formulations.outside import piqp, probe_distribution
from formulations.outside.common.run import Run
from harness.data.compression import unpacked
from harness.plugins.functions import load_function

INF = np.inf
FUNCTIONS = {method.name: method.function for method in METHODS}
CONIC = ["scs", "clarabel"]
QUADRATIC = ["highs", "piqp", "osqp", *CONIC]
DIAGONAL = [*QUADRATIC, "ortools-pdlp"]
LINEAR = [*DIAGONAL, "highs-ipm", "highs-pdlp"]
PRESOLVING = ["highs", "highs-ipm", "highs-pdlp", "ortools-pdlp"]


def function(name):
    if name == "ortools-pdlp":
        pytest.importorskip("ortools")
    return load_function(FUNCTIONS[name])


def solve(name, problem, **options):
    accepted = inspect.signature(function(name)).parameters
    controls = {"tol": 1e-9, "time_limit": 20.0, "threads": 1}
    return function(name)(problem, **{k: v for k, v in controls.items() if k in accepted} | options)


def drawn(**parameters):
    return Conic.from_data(**generate(**parameters))


def error(problem, solution):
    found = pair(problem, solution.x, solution.dual)
    return max(found.violation, found.dual_residual, found.error / (1 + abs(problem.objective(solution.x))))


def assert_proved_optimal(problem, solution):
    assert solution.stop == "converged"
    assert len(solution.dual) == len(problem.l) + len(problem.h) + len(problem.q)
    assert error(problem, solution) < 1e-5


KINDS = {"lp": LINEAR, "pagerank": LINEAR, "portfolio": DIAGONAL, "robust": CONIC, "max-cut": CONIC}


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in KINDS for name in KINDS[kind]])
def test_generated_problems_are_solved_silently_with_multipliers(kind, name, capfd):
    problem = drawn(kind=kind, n=16, entries=3)
    solution = solve(name, problem, **({"polishing": False} if name == "osqp" else {}))
    assert_proved_optimal(problem, solution)
    assert None not in (solution.iterations, solution.build_seconds, solution.solver_seconds)
    assert capfd.readouterr() == ("", "")


# The rows: an equation, one with two limits, a free one, an empty one, and 2x₂ ≥ 2, which acts as a bound.
EVERY_ROW = Conic.of(
    [-3, 1, 2, 1, 5],
    r=7,
    A=[[0, 0, 1, -1, 0], [1, 1, 0, 0, 0], [1, 1, 1, 1, 1], [0, 0, 0, 0, 0], [0, 0, 2, 0, 0]],
    l=[-1, 3, -INF, -1, 2],
    u=[-1, 8, INF, 1, INF],
    lb=[-INF, -INF, 0, -INF, 4],
    ub=[2, INF, 4, INF, 4],
)


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {}) for name in LINEAR if name not in PRESOLVING]
    + [(name, {"presolve": on}) for name in PRESOLVING for on in (True, False)],
)
def test_every_kind_of_row_gets_the_multiplier_that_hand_calculation_gives(name, options):
    solution = solve(name, EVERY_ROW, **options)
    assert solution.x == pytest.approx([2, 1, 1, 2, 4], abs=1e-6)
    assert solution.dual == pytest.approx([1, -1, 0, 0, -1.5, 4, 0, 0, 0, -5], abs=1e-6)


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize(
    "rows", [{}, {"A": [[0, 0]], "l": 0, "u": 0}, {"A": [[1, 1]]}], ids=["none", "empty", "free"]
)
def test_bounds_alone(name, rows):
    problem = Conic.of([1, -2], lb=[-1, -INF], ub=[INF, 3], **rows)
    solution = solve(name, problem)
    assert solution.x == pytest.approx([-1, 3], abs=1e-6)
    assert solution.dual[-2:] == pytest.approx([-1, 2], abs=1e-6)


@pytest.mark.parametrize("name", DIAGONAL)
def test_no_constraint_at_all(name):
    problem = Conic.of([1, -2], P=np.diag([1.0, 4]))
    solution = solve(name, problem)
    assert solution.x == pytest.approx([-1, 0.5], abs=1e-6)
    assert_proved_optimal(problem, solution)


@pytest.mark.parametrize("name", QUADRATIC)
def test_a_full_matrix_in_the_objective(name):
    problem = Conic.of([-8, -6], P=[[4.0, 2], [2, 4]], A=[[1, 1]], u=1)
    solution = solve(name, problem)
    assert (*solution.x, *solution.dual) == pytest.approx([1, 0, 4, 0, 0], abs=1e-6)


@pytest.mark.parametrize("name", CONIC)
def test_every_cone_in_any_order_and_of_the_smallest_sizes(name):
    """x₀ ≥ e, x₁ ≥ M's largest eigenvalue, x₂^¼ ≥ 2, x₃ ≥ ‖(3, 4)‖, x₄ ≥ 6, x₅ ≥ |−7| and x₆ ≥ 8."""
    M, psd = np.array([[1.0, 2, 0], [2, 5, 1], [0, 1, -1]]), Semidefinite(6)
    G = np.zeros((19, 7))
    G[[2, 9, 12, 15, 16, 18], [0, 2, 3, 4, 5, 6]], G[3:9, 1] = -1, -psd.coordinates(np.eye(3)[None])[0]
    h = np.r_[1, 1, 0, -psd.coordinates(M[None])[0], 0, 1, 2, 0, 3, 4, -6, 0, -7, -8]
    cones = [Exponential(3), psd, Power(3, alpha=np.array([[0.25, 0.75]])), *map(SecondOrder, (3, 1, 2))]
    problem = Conic.of(np.ones(7), G=G, h=h, cones=[*cones, Semidefinite(1)], ub=100)
    solution = solve(name, problem)
    assert solution.x == pytest.approx([np.e, np.linalg.eigvalsh(M)[-1], 16, 5, 6, 7, 8], rel=1e-6)
    assert_proved_optimal(problem, solution)


MEAN = Conic.of(
    [-1], G=[[0], [0], [0], [-1]], h=[1, 8, 27, 0], cones=[Power(4, alpha=np.full((1, 3), 1 / 3))]
)


def test_clarabel_takes_a_power_cone_of_any_size():
    solution = solve("clarabel", MEAN, tol=1e-8)
    assert solution.x == pytest.approx([6], rel=1e-6)
    assert_proved_optimal(MEAN, solution)


APART = Conic.of([1, 1], A=[[1, 1], [2, 2]], l=[-INF, 6], u=[1, INF])
FALLING = Conic.of([-1, 0], A=[[1, -1]], u=1, lb=0)
PROVING = [name for name in LINEAR if name not in ("piqp", "highs-pdlp")]


@pytest.mark.parametrize("name", PROVING)
@pytest.mark.parametrize(
    ("problem", "claim"),
    [
        (APART, "infeasible"),
        (Conic.of([1, 1], A=[[1, 1]], l=3, lb=0, ub=1), "infeasible"),
        (Conic.of([1], A=[[2]], l=4, lb=0, ub=1), "infeasible"),
        (Conic.of([1], A=[[0]], l=1, lb=0), "infeasible"),
        (FALLING, "unbounded"),
        (Conic.of([-1], lb=0), "unbounded"),
    ],
    ids=["rows", "bounds", "row-and-bound", "empty-row", "falling", "no-rows"],
)
def test_rays_hold(name, problem, claim):
    solution = solve(name, problem)
    assert (solution.stop, solution.x) == (claim, None)
    if name.startswith("highs") and not problem.A.nnz:  # HiGHS settles this without an algorithm or a ray.
        return
    ray = (solution.ray / np.abs(solution.ray).max()).round(5)  # It is only as sharp as the solver's test.
    assert proves(problem, claim, ray)
    assert not proves(problem, claim, -ray)


@pytest.mark.parametrize("name", CONIC)
def test_rays_of_cones_hold(name):
    cone = {"G": -np.eye(2), "cones": [SecondOrder(2)]}
    for claim, problem in {
        "infeasible": Conic.of([1, 0], ub=[-1, INF], **cone),
        "unbounded": Conic.of([-1, 0], **cone),
    }.items():
        solution = solve(name, problem)
        assert solution.stop == claim
        assert proves(problem, claim, (solution.ray / np.abs(solution.ray).max()).round(5))


@pytest.mark.parametrize("name", ["piqp", "highs-pdlp"])
def test_the_others_claim_no_optimum_where_there_is_none(name):
    assert solve(name, APART).stop in ("infeasible", "gave-up")
    assert solve(name, FALLING).stop in ("unbounded", "gave-up")


@pytest.mark.parametrize("name", LINEAR)
def test_crossed_limits_are_infeasible(name):
    assert solve(name, Conic.of([1, 1], A=[[1, 1]], l=2, u=1, lb=0)).stop == "infeasible"
    assert solve(name, Conic.of([1, 1], lb=[0, 2], ub=1)).stop == "infeasible"


@pytest.mark.parametrize(
    ("name", "problem", "options", "cause"),
    [
        *((name, MEAN, {}, "no cones") for name in LINEAR if name not in CONIC),
        ("scs", MEAN, {}, "three entries"),
        *((name, Conic.of([1], P=[[1]]), {}, "only linear") for name in ("highs-ipm", "highs-pdlp")),
        ("ortools-pdlp", Conic.of([1, 1], P=np.ones((2, 2))), {}, "diagonal"),
        ("ortools-pdlp", Conic.of([1], P=[[1]]), {"presolve": True}, "presolves only"),
        ("ortools-pdlp", Conic.of([1, 1], A=[[1e60, 1]], u=1), {}, "refuses"),
        ("highs", Conic.of([1, 1], A=[[1e16, 1]], u=1), {}, "refuses"),
    ],
)
def test_what_cannot_be_expressed_is_declined(name, problem, options, cause):
    with pytest.raises(CannotRun, match=cause):
        solve(name, problem, **options)


@pytest.mark.parametrize("name", [name for name in LINEAR if name != "highs"])
def test_tol_drives_the_stopping_test(name):
    problem, options = drawn(n=60), {"polishing": False} if name == "osqp" else {}
    loose, tight = (solve(name, problem, tol=tol, **options) for tol in (1e-2, 1e-9))
    assert loose.iterations < tight.iterations
    assert error(problem, tight) < 1e-5 < error(problem, loose)


@pytest.mark.parametrize("name", ["highs-pdlp", "ortools-pdlp"])
def test_the_relative_gap_includes_the_constant(name):
    problem = drawn(n=60)
    optimum = problem.objective(solve("highs", problem).x)
    small, large = (
        solve(name, replace(problem, q=1e4 * problem.q, r=r - 1e4 * optimum), tol=1e-4) for r in (0, 1e9)
    )
    assert large.iterations < small.iterations


@pytest.mark.parametrize("name", ["ortools-pdlp", "osqp", "scs", "clarabel"])
def test_a_solver_that_is_stopped_returns_its_point(name):
    solution = solve(name, drawn(n=200), tol=1e-14, time_limit=1e-9)
    assert solution.stop == "time-limit"
    assert np.isfinite(solution.x).all()


@pytest.mark.parametrize("name", ["highs", "highs-ipm"])
def test_highs_does_so_without_presolve(name):
    solution = solve(name, drawn(n=200), time_limit=1e-9, presolve=False)
    assert (solution.stop, solution.x.shape) == ("time-limit", (200,))


@pytest.mark.parametrize("name", ["osqp", "scs"])
def test_only_without_a_time_limit_is_there_an_iteration_limit(name, monkeypatch):
    assert Run(1, INF, 1).iteration_limit(None) < 1e6 < 1e9 < Run(1, 60, 1).iteration_limit(None)
    monkeypatch.setattr(Run, "iteration_limit", lambda *_: 7)
    solution = solve(name, drawn(n=20))
    assert (solution.stop, solution.iterations, solution.x.shape) == ("gave-up", 7, (20,))


@pytest.mark.parametrize("name", PRESOLVING)
def test_presolve_is_an_option(name):
    assert inspect.signature(function(name)).parameters["presolve"].default == ("pdlp" not in name)
    assert (
        solve(name, EVERY_ROW, presolve=True).iterations < solve(name, EVERY_ROW, presolve=False).iterations
    )
    with pytest.raises(InputError, match="presolve"):
        solve(name, EVERY_ROW, presolve="off")


def through_cvxpy(_problem, threads):
    x = cp.Variable(2)
    model = cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1])
    return cvxpy_backend.method(lambda _: cvxpy_backend.Form(model, x), "HIGHS")(None, threads=threads)


@pytest.mark.parametrize("route", ["highs", "highs-ipm", "highs-pdlp", "cvxpy"])
def test_highs_receives_threads_and_runs_with_one_count_after_another(route, monkeypatch):
    real, received = highspy.Highs.run, []

    def run(highs):
        received.append(highs.getOptionValue("threads")[1])
        return real(highs)

    monkeypatch.setattr(highspy.Highs, "run", run)
    method = through_cvxpy if route == "cvxpy" else function(route)
    assert [method(EVERY_ROW, threads=count).stop for count in (1, 3, 1)] == ["converged"] * 3
    assert received == [1, 3, 1]


@pytest.mark.skipif(not find_spec("ortools"), reason="ortools is an extra")
@pytest.mark.parametrize("order", [["highs", "ortools"], ["ortools", "highs"]])
def test_the_two_copies_of_highs_share_a_process(order):
    script = f"""
from importlib import import_module
from formulations.conic.problem import Conic
problem = Conic.of([1, 2], A=[[1, 1]], l=1, lb=0)
for name in {order * 2}:
    print(round(import_module("formulations.outside." + name).pdlp(problem, threads=1).x[0], 3))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout.split() == ["1.0"] * 4, done.stderr


def test_ortools_has_a_probe():
    pytest.importorskip("ortools")
    assert probe_distribution("ortools", installed=True).state == "ready"


def test_piqp_gets_dense_data_as_dense_matrices():
    n, random = 40, np.random.default_rng(0)
    B, box = random.normal(size=(n, n)), {"A": np.eye(n), "l": -1, "u": 1}
    for P, dense in ((B.T @ B, True), (np.eye(n), False)):
        problem = Conic.of(9 * B[0], P=P, **box)
        (given, _, _, _, G, *_), _ = piqp.build(problem)
        assert (sparse.issparse(given), G.shape[0]) == (not dense, 0)
        assert_proved_optimal(problem, solve("piqp", problem))


def test_clarabel_is_refused_a_large_matrix_only_if_it_cannot_split_it(monkeypatch):
    monkeypatch.setenv(LIMIT_VARIABLE, str(20_000_000))
    tree = drawn(kind="max-cut", n=50, entries=1)
    assert_proved_optimal(tree, solve("clarabel", tree))
    with pytest.raises(SizeLimited, match="memory"):
        solve("clarabel", replace(tree, h=tree.h + 1))
    with pytest.raises(SizeLimited, match="memory"):
        solve("clarabel", tree, chordal=False)


def test_highs_keeps_tiny_entries():
    assert solve("highs", Conic.of([-1, 0], A=[[1e-10, 1]], u=1, lb=0)).x == pytest.approx([1e10, 0])


def read(path):
    if path.suffix != ".gz":
        return FAMILY.build(**FAMILY.readers[path.suffix.lower()](path))
    with unpacked(path, 10**8) as plain:
        return read(plain)


FILES = {
    "netlib/afiro.mps.gz": LINEAR,
    "netlib/e226.mps.gz": ["highs", "highs-ipm", "piqp", "clarabel"],
    "formats/qp-example.qps": QUADRATIC,
    "sdplib/truss1.dat-s": CONIC,
    "cblib/gptest.cbf.gz": CONIC,
}


@pytest.mark.parametrize(("file", "name"), [(file, name) for file in FILES for name in FILES[file]])
def test_published_optima(file, name, test_set):
    with test_set("optima.csv").open() as table:
        optimum = next(float(row["objective"]) for row in csv.DictReader(table) if row["file"] == file)
    problem = read(test_set(file))
    solution = solve(name, problem)
    assert_proved_optimal(problem, solution)
    assert problem.objective(solution.x) * (-1 if problem.maximise else 1) == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("file", ["itest2", "klein1", "qual"])
def test_highs_proves_published_problems_infeasible(file, test_set):
    problem = read(test_set(f"netlib-infeasible/{file}.mps.gz"))
    solution = solve("highs", problem, tol=1e-7)
    assert solution.stop == "infeasible"
    assert proves(problem, "infeasible", solution.ray)


def test_without_its_decomposition_clarabel_finds_the_optimum_of_control1(test_set):
    problem = read(test_set("sdplib/control1.dat-s"))
    assert problem.objective(solve("clarabel", problem, chordal=False).x) == pytest.approx(17.78463, rel=1e-5)
