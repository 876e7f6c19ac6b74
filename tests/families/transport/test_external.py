import tracemalloc
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import pytest

from formulations.core.errors import CannotRun, InputError, SizeLimited
from formulations.outside import gurobi
from formulations.transport import Transport, generate
from formulations.transport.check import check, least_cost, objective
from formulations.transport.external import METHODS
from formulations.transport.family import FAMILY
from formulations.transport.kronecker import Kronecker
from formulations.transport.start import start

BY_NAME = {method.name: method for method in METHODS}
RELAXED = [name for name in BY_NAME if name.endswith("-lp")]
GLOBAL = ["gurobi", "gurobi-xy"]
LOCAL = [name for name in BY_NAME if name not in RELAXED + GLOBAL]
GUROBI = gurobi.probe().state

BASE = Transport.from_data(**generate(n=6, seed=1))
EDGES = {
    "plain": BASE,
    "zero masses": Transport.from_data([1, 0, 2, 1.5, 0, 1.2], BASE.R),
    "two masses": Transport.from_data([2, 2], BASE.R[:2, :2]),
    "boundary": Transport.from_data([1, 2, 9, 3, 1, 2], BASE.R),
    "large costs": Transport.from_data(BASE.rho, BASE.R * 1e6),
    "small costs": Transport.from_data(BASE.rho, BASE.R * 1e-6),
    "planted": Transport.from_data(**generate(kind="planted", n=5)),
}


def solve(name, problem, **options):
    if "casadi" in BY_NAME[name].requires and not find_spec("casadi"):
        pytest.skip("needs casadi")
    if name in GLOBAL and GUROBI == "unlicensed":
        pytest.skip("needs a Gurobi licence")
    module, function = BY_NAME[name].function.split(":")
    try:
        return getattr(import_module(module), function)(problem, **options)
    except CannotRun as refusal:
        if name == "active-set" and refusal.status == "unavailable":
            pytest.skip(str(refusal))
        raise


@pytest.mark.parametrize("plans", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_the_kronecker_forms_give_the_matrix_forms_value_and_gradient(plans, seed):
    random = np.random.RandomState(seed)
    data = generate(kind=["coulomb", "dense"][seed % 2], n=4 + seed, seed=seed)
    rho = (1 + random.rand(4 + seed)) * 10.0 ** (seed - 3)
    rho[: seed // 2] = 0
    problem = Transport.from_data(**data | {"rho": rho})
    qp, R = Kronecker(problem, plans), problem.R
    z, step = random.randn(2, qp.variables)
    x, direction = qp.decoder().point(z), qp.decoder().point(step)
    G = 2 * (R + x @ R) if plans == 1 else R + x[::-1] @ R
    assert qp.encode(x) == pytest.approx(z)
    assert qp.unit * qp.value(z) == pytest.approx(objective(problem, x), rel=1e-11)
    assert qp.unit * (qp.gradient(z) @ step) == pytest.approx(np.vdot(G, direction), rel=1e-11)
    assert qp.gradient(z) @ step == pytest.approx((qp.value(z + step) - qp.value(z - step)) / 2)
    assert (qp.H != qp.H.T).nnz == 0
    assert qp.H.nnz == qp.nonzeros


@pytest.mark.parametrize("plans", [1, 2])
@pytest.mark.parametrize("edge", EDGES)
def test_the_rows_have_full_rank_and_imply_every_marginal(edge, plans):
    qp = Kronecker(EDGES[edge], plans)
    A = qp.A.toarray()
    assert np.linalg.matrix_rank(A) == len(A)
    x = qp.decoder().point(np.linalg.lstsq(A, qp.b)[0])
    for axis in (-1, -2):
        assert np.allclose(x.sum(axis), EDGES[edge].rho)


@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.parametrize("name", LOCAL + GLOBAL)
def test_each_solver_ends_feasible_and_stationary(name, edge, capfd):
    problem = EDGES[edge]
    solution = solve(name, problem, tol=1e-6 if name in GLOBAL else 1e-9)
    assert solution.x.shape == (2,) * name.endswith("-xy") + (problem.n, problem.n)
    found = check(problem, solution.x)
    assert max(found.violation, found.stationarity) <= 1e-6
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", LOCAL)
def test_a_seed_fixes_the_plan_whatever_the_scale_of_the_costs(name):
    plans = [solve(name, EDGES[edge], tol=1e-9, seed=3).x for edge in ("large costs", "small costs")]
    assert np.allclose(*plans, atol=1e-5)
    with pytest.raises(InputError, match="seed"):
        solve(name, BASE, seed=-1)


@pytest.mark.parametrize("name", ["trust-constr", "trust-constr-xy", "ipopt"])
def test_the_first_iterate_is_the_shared_start(name):
    seen = []
    solve(name, BASE, seed=2, callback=lambda x, iteration: seen.append(x))
    assert np.allclose(seen[0], start(BASE, 2), atol=0.02)  # Ipopt first steps away from the bounds.


def test_gurobi_certifies_coulomb_10():
    problem = Transport.from_data(**np.load(FAMILY.suites / "coulomb-10.npz"))
    solution = solve("gurobi", problem, threads=1)
    found = check(problem, solution.x)
    assert (found.objective, solution.bound) == pytest.approx((44.63926, 44.63926), rel=1e-6)
    assert max(found.violation, found.stationarity) <= 1e-6


@pytest.mark.parametrize("name", GLOBAL)
def test_gurobis_bound_is_the_known_optimum_for_uniform_masses(name):
    problem = Transport.from_data(np.full(6, 3.0), BASE.R * 1e3)
    assert solve(name, problem).bound == pytest.approx(2 * least_cost(problem.R, problem.rho), rel=1e-6)


@pytest.mark.parametrize(("kind", "n", "seed"), [("coulomb", 5, 4), ("dense", 4, 9)])
def test_gurobi_is_stationary_at_an_optimum_inside_a_face(kind, n, seed):
    drawn = Transport.from_data(**generate(kind=kind, n=n, seed=seed))
    problem = Transport.from_data(drawn.rho, -drawn.R)
    assert check(problem, solve("gurobi", problem, threads=1).x).stationarity <= 1e-8


@pytest.mark.skipif(GUROBI != "size-limited", reason="Gurobi has no size limit here")
@pytest.mark.parametrize(("name", "largest"), [("gurobi", 14), ("gurobi-xy", 10)])
def test_the_largest_size_of_gurobis_bundled_licence(name, largest):
    assert solve(name, Transport.from_data(**generate(n=largest)), time_limit=0.1).native_status
    with pytest.raises(SizeLimited, match="licence"):
        solve(name, Transport.from_data(**generate(n=largest + 1)))


@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.parametrize("name", RELAXED)
def test_the_relaxations_reach_the_network_simplex_value(name, edge, mosek_by_clarabel):
    problem = EDGES[edge]
    solution = solve(name, problem)
    found = check(problem, solution.x)
    assert found.violation <= 1e-6
    assert 2 * np.vdot(problem.R, solution.x) == pytest.approx(found.bound, rel=1e-8, abs=1e-6 * found.floor)
    assert "only the linear relaxation" in solution.message
    assert not BY_NAME[name].search


@pytest.mark.parametrize("name", BY_NAME)
def test_what_cannot_fit_is_refused_before_it_is_built(name, monkeypatch, mosek_by_clarabel):
    solve(name, EDGES["two masses"])  # Imports are not part of the peak below.
    problem = Transport.from_data(**generate(kind="grid", n=300))
    monkeypatch.setattr("formulations.core.memory._rooms", lambda: [(5e7, "in this test")])
    tracemalloc.start()
    try:
        with pytest.raises(SizeLimited, match=r"size-limited licence|variables needs about .*B of memory"):
            solve(name, problem)
        assert tracemalloc.get_traced_memory()[1] < 3e7  # H alone would take ten times as much.
    finally:
        tracemalloc.stop()
