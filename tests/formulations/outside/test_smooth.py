"""The SciPy and casadi back ends, on problem 71 of Hock and Schittkowski (1981) and smaller ones."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from formulations.core.errors import InputError
from formulations.outside import scipy as scipy_backend
from formulations.outside.common.run import outside

START, OPTIMUM = np.array([1.0, 5, 5, 1]), np.array([1, 4.7429996, 3.8211500, 1.3794083])
SCIPY = ["SLSQP", "trust-constr"]


def method_of(backend, build, solver):
    return outside("time_limit", callback=None)(
        lambda problem, run, callback: backend.solve(build(problem), run, solver, callback)
    )


def objective(z):
    return z[0] * z[3] * (z[0] + z[1] + z[2]) + z[2]


def gradient(z):
    total = z[:3].sum()
    return np.array([z[3] * (z[0] + total), z[0] * z[3], z[0] * z[3] + 1, z[0] * total])


def jacobian(z):
    return np.array([-z.prod() / z, 2 * z, np.ones(4)])


def scipy_form(_):
    """An upper bound comes before the equation, so SLSQP's multipliers need new places and signs."""
    curved = NonlinearConstraint(
        lambda z: [-z.prod(), z @ z], [-np.inf, 40], [-25, 40], lambda z: jacobian(z)[:2]
    )
    slack = LinearConstraint(sparse.csr_array(np.ones((1, 4))), 0, 20)
    return scipy_backend.Form(objective, gradient, START, None, [curved, slack], Bounds(1, 5))


@pytest.fixture
def casadi():
    pytest.importorskip("casadi")
    from formulations.outside import casadi

    return casadi


@pytest.fixture(params=[*SCIPY, "ipopt"])
def solve(request):
    if request.param in SCIPY:
        return method_of(scipy_backend, scipy_form, request.param)
    backend = request.getfixturevalue("casadi")
    z = backend.ca.SX.sym("z", 4)
    c = backend.ca.vertcat(-z[0] * z[1] * z[2] * z[3], z.T @ z, backend.ca.sum1(z))
    ends = np.array([-np.inf, 40, 0]), np.array([-25, 40, 20])
    return method_of(backend, lambda _: backend.Form(z, objective(z), c, START, ends, (1, 5)), "ipopt")


def test_the_published_optimum_is_found_silently_with_multipliers(solve, capfd):
    solution = solve(None, tol=1e-8)
    assert solution.stop == "converged"
    assert solution.x == pytest.approx(OPTIMUM, abs=1e-5)
    residual = gradient(solution.x) - solution.dual @ jacobian(solution.x)
    assert residual[1:] == pytest.approx(0, abs=1e-4)  # The first variable is at its bound.
    assert None not in (solution.build_seconds, solution.solver_seconds)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("tol", [1e-1, 1e-14])
def test_the_ends_of_the_ladder_give_a_point(solve, tol):
    solution = solve(None, tol=tol)
    assert solution.stop in ("converged", "gave-up")
    assert objective(solution.x) == pytest.approx(17.0140173, rel=max(tol, 1e-6))


def test_a_time_out_returns_the_current_point(solve):
    solution = solve(None, time_limit=1e-9)
    assert solution.stop == "time-limit"
    assert np.isfinite(solution.x).all()


def test_the_callback_follows_the_iterates(solve):
    seen = []
    solution = solve(None, callback=lambda x, iteration: seen.append((iteration, x)))
    counts = [iteration for iteration, _ in seen]
    assert counts == sorted(set(counts))
    assert counts[-1] == solution.iterations > 2
    assert seen[-1][1] == pytest.approx(solution.x, abs=1e-3)
    assert seen[0][1] != pytest.approx(solution.x, abs=1e-3)


def test_a_bad_control_is_bad_input(solve):
    with pytest.raises(InputError, match="tol must be positive"):
        solve(None, tol=0)


@pytest.mark.parametrize("solver", SCIPY)
def test_scipy_without_constraints(solver):
    form = scipy_backend.Form(lambda z: (z - 2) @ (z - 2), lambda z: 2 * (z - 2), np.zeros(3))
    solution = method_of(scipy_backend, lambda _: form, solver)(None)
    assert solution.x == pytest.approx(2, abs=1e-5)
    assert solution.dual.size == 0


@pytest.mark.parametrize("solver", SCIPY)
def test_scipy_gives_up_on_an_empty_set(solver):
    ball = NonlinearConstraint(lambda z: z @ z, -1, -1, lambda z: 2 * z)
    form = scipy_backend.Form(np.sum, np.ones_like, np.ones(2), constraints=[ball])
    assert method_of(scipy_backend, lambda _: form, solver)(None, time_limit=20).stop == "gave-up"


def test_ipopt_names_an_empty_set(casadi):
    z = casadi.ca.SX.sym("z", 2)
    assert (
        method_of(casadi, lambda _: casadi.Form(z, z[0], z.T @ z + 1, np.ones(2)), "ipopt")(None).stop
        == "infeasible"
    )


def test_ipopt_is_ready_whatever_options_lie_in_the_folder(casadi, tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 0\n")
    monkeypatch.chdir(tmp_path)
    assert casadi.probe().state == "ready"
