import inspect
import tracemalloc
from importlib.util import find_spec

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.io import loadmat

import formulations.intersection as ix
from formulations.core.errors import CannotRun, SizeLimited
from formulations.intersection.check import pair, proves, score
from formulations.intersection.external import METHODS
from harness.plugins.functions import load_function
from tests.families.intersection.optima import CORRELATIONS, PROGRAMMES

build = ix.Intersection.from_data
FUNCTIONS = {method.name: method.function for method in METHODS}
QP_ONLY = ["osqp", "piqp", "highs"]
DIRECT = [*QP_ONLY, "clarabel", "scs", "gurobi", "mosek", "copt"]
GENERAL = [name for name in FUNCTIONS if name not in QP_ONLY]
CONIC = [name for name in GENERAL if name not in ("slsqp", "trust-constr")]
# Five sets break Clarabel unless they are presolved, and it stands in for MOSEK, which has its own presolve.
COUNTS = {name: 10 if "mosek" in name else 5 for name in FUNCTIONS}


@pytest.fixture
def solve(request):
    def run(name, problem):
        if "mosek" in name:
            request.getfixturevalue("mosek_by_clarabel")
        if "copt" in name:
            pytest.importorskip("coptpy")
        return load_function(FUNCTIONS[name])(problem, tol=1e-9)

    return run


def assert_infeasible(method, solution):
    """With a quadratic objective, COPT can run into its limits instead."""
    assert solution.stop in (("infeasible", "gave-up") if "copt" in method else ("infeasible",))


def assert_optimal(problem, solution, optimum, rel=1e-6):
    value, violation = score(problem, solution.x)
    assert value == pytest.approx(optimum, rel=rel)
    assert violation < 1e-6


@pytest.mark.parametrize("method", ["cvxpy-clarabel", *DIRECT])
@pytest.mark.parametrize("name", PROGRAMMES)
def test_published_quadratic_programmes(name, method, case, solve):
    stored = loadmat(case(f"intersection/maros-meszaros/{name}.mat"))
    problem = build(**{key: stored[key] for key in "PqrAlu"})
    assert_optimal(problem, solve(method, problem), PROGRAMMES[name])


@pytest.mark.parametrize("method", ["cvxpy-clarabel", "cvxpy-copt", "clarabel", "scs", "mosek", "copt"])
@pytest.mark.parametrize("name", CORRELATIONS)
def test_nearest_correlation_matrices(name, method, case, solve):
    problem = build(G=np.loadtxt(case(f"intersection/correlation/{name}.csv"), delimiter=","))
    # Interior-point methods end near 5e-7 on some of these, and the CPU decides just where.
    assert_optimal(problem, solve(method, problem), CORRELATIONS[name], rel=1e-5)


@pytest.mark.parametrize("method", GENERAL)
def test_the_penalty_form_agrees_with_a_model_built_on_pseudo_inverses(method, solve):
    problem, x = build(**ix.generate(n=6, m=3, N=5), domain=ix.Box(-0.2, 0.2)), cp.Variable(6)
    distances = [cp.norm(np.linalg.pinv(A) @ (A @ x - b)) for A, b in zip(problem.A, problem.b, strict=True)]
    J = cp.sum_squares(problem.H @ x - problem.g) / 2 + 100 * sum(distances)
    optimum = cp.Problem(cp.Minimize(J), [cp.abs(x) <= 0.2]).solve(cp.CLARABEL)
    assert_optimal(problem, solve(method, problem), optimum)


@pytest.mark.parametrize("method", FUNCTIONS)
def test_dependent_equations_with_one_solution(method, solve):
    problem = build(**ix.generate(kind="constrained", N=COUNTS[method], common=True))
    x = np.linalg.lstsq(np.vstack(problem.A), problem.b.ravel())[0]
    assert_optimal(problem, solve(method, problem), problem.f.value(x))


@pytest.mark.parametrize("method", FUNCTIONS)
def test_contradictory_equations_are_infeasible(method, solve):
    assert_infeasible(method, solve(method, build(**ix.generate(kind="constrained", N=COUNTS[method]))))


@pytest.mark.parametrize("method", CONIC)
def test_disjoint_sets_are_infeasible_until_they_are_penalised(method, solve):
    data = {"f": ix.LeastSquares(None, [2, 0]), "sets": [ix.Ball(), ix.HalfSpace([-1, 0], -3)]}
    assert_infeasible(method, solve(method, build(**data)))
    problem = build(**data, lam=5)
    assert_optimal(problem, solve(method, problem), 10)


@pytest.mark.parametrize("method", [*QP_ONLY, "clarabel", "scs"])
@pytest.mark.parametrize("more", [{}, {"lam": 3}, {"domain": ix.L1Ball(9)}])
@pytest.mark.parametrize("band", [0, 3])
def test_direct_forms_agree_with_the_conic_form(band, more, method, solve):
    problem = build(**ix.generate(kind="qp", n=16, m=6, band=band), **more)
    assert_optimal(problem, solve(method, problem), score(problem, solve("cvxpy-scs", problem).x)[0])


@pytest.mark.parametrize("method", DIRECT)
@pytest.mark.parametrize("more", [{}, {"lam": 3}, {"domain": ix.L1Ball(9)}, {"domain": ix.Simplex()}])
@pytest.mark.parametrize("band", [0, 3])
def test_direct_back_ends_return_multipliers_that_verify(band, more, method, solve):
    data = ix.generate(kind="qp", n=16, m=6, band=band)
    data["l"], data["u"] = np.minimum(data["l"], -0.5), np.maximum(data["u"], 0.5)
    problem = build(**data, **more)
    solution = solve(method, problem)
    found = pair(problem, solution.x, solution.dual)
    assert max(found.violation, found.dual_residual, found.error) < 1e-4
    assert pair(problem, solution.x, -solution.dual).dual_residual > 0.1


@pytest.mark.parametrize("method", [name for name in DIRECT if name != "piqp"])
def test_direct_back_ends_return_rays_that_hold(method, solve):
    falling = build(P=np.zeros((2, 2)), q=[-1, 1], A=[[1, 1], [0, 1]], l=[0, 0], u=[np.inf, np.inf])
    apart = build(P=[[0]], q=[1], A=[[1], [4]], l=[-np.inf, 8], u=[1, np.inf])
    for problem, claim, other in ((falling, "unbounded", apart), (apart, "infeasible", falling)):
        solution = solve(method, problem)
        assert (solution.stop, solution.x) == (claim, None)
        # A solver's ray is only as sharp as its tolerance.
        ray = solution.ray / np.abs(solution.ray).max()
        assert proves(problem, claim, ray.round(5).clip(0 if claim == "unbounded" else -1))
        assert not proves(problem, claim, -ray)
        assert not proves(other, claim, ray)


@pytest.mark.parametrize("method", ["clarabel", "scs", "mosek", "copt"])
@pytest.mark.parametrize(
    "data",
    [
        ix.generate(n=6, m=3, N=5),
        ix.generate(kind="correlation", n=6),
        {
            "f": ix.LeastSquares(30 * np.eye(2, 3), [90, 200]),
            "sets": [ix.Ball(4), ix.Affine([[1, 1, 1]], [2])],
        },
    ],
    ids=["penalty", "correlation", "ball"],
)
def test_multipliers_of_cones_verify(data, method, solve):
    problem = build(**data)
    solution = solve(method, problem)
    found = pair(problem, solution.x, solution.dual)
    assert max(found.violation, found.dual_residual, found.error / score(problem, solution.x)[0]) < 1e-3
    assert pair(problem, solution.x, 2 * solution.dual).dual_residual > 0.1


@pytest.mark.parametrize("domain", [None, ix.Ball(9)])
def test_a_sparse_objective_stays_sparse_for_mosek(domain):
    n = 3000
    P = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    problem, method = build(P=P, q=np.ones(n), domain=domain), load_function(FUNCTIONS["mosek"])
    tracemalloc.start()
    try:
        method.build(problem)
        assert tracemalloc.get_traced_memory()[1] < 8 * n * n / 10
    finally:
        tracemalloc.stop()


def test_options_and_controls_are_those_of_the_conic_methods():
    def names(method):
        return list(inspect.signature(load_function(FUNCTIONS[method])).parameters)[1:]

    assert names("osqp") == ["tol", "time_limit", "polishing", "max_iterations", "native"]
    assert names("gurobi") == ["tol", "time_limit", "threads", "native"]
    problem, osqp = build(**ix.generate(kind="qp", n=16, m=6)), load_function(FUNCTIONS["osqp"])
    polished, rough = (score(problem, osqp(problem, tol=1e-4, polishing=on).x)[1] for on in (True, False))
    assert polished < 1e-10 < rough
    assert osqp(problem, tol=1e-14, time_limit=1e-9).stop == "time-limit"


def test_a_contradiction_that_presolve_finds_has_a_ray(solve):
    problem = build(**ix.generate(kind="constrained", N=5))
    assert proves(problem, "infeasible", solve("clarabel", problem).ray)


@pytest.mark.parametrize("method", ["slsqp", "trust-constr"])
def test_scipy_takes_a_callable(method, solve):
    problem = build(f=ix.Smooth(lambda x: np.exp(x).sum(), np.exp, 4), sets=[ix.Simplex(2)])
    assert_optimal(problem, solve(method, problem), 4 * np.exp(0.5))


@pytest.mark.parametrize(
    ("methods", "data", "cause"),
    [
        (FUNCTIONS, {"f": ix.LeastSquares(None, [1]), "sets": [ix.Projection(abs)]}, "no conic form"),
        (CONIC + QP_ONLY, {"f": ix.Smooth(np.sum, np.ones_like, 2), "sets": [ix.Ball()]}, "callable"),
        (QP_ONLY, {"G": np.eye(2)}, "only quadratic programmes"),
        (QP_ONLY, ix.generate(), "only quadratic programmes"),
        (["gurobi", "cvxpy-gurobi", "slsqp", "trust-constr"], {"G": np.eye(2)}, "no semidefinite cone"),
    ],
)
def test_what_cannot_be_expressed_is_declined(methods, data, cause, solve):
    for method in (name for name in methods if "copt" not in name or find_spec("coptpy")):
        with pytest.raises(CannotRun, match=cause):
            solve(method, build(**data))


@pytest.mark.parametrize("method", ["cvxpy-clarabel", "clarabel"])
def test_clarabel_declines_a_huge_psd_cone(method, solve):
    with pytest.raises(SizeLimited, match="memory"):
        solve(method, build(G=np.eye(700)))
