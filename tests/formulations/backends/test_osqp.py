import numpy as np
import pytest
from scipy import sparse

from formulations.backends import osqp as backend
from formulations.errors import InputError


def projection(target):
    """On the simplex."""
    A = sparse.csc_matrix(np.vstack([np.ones(3), np.eye(3)]))
    l, u = np.array([1.0, 0, 0, 0]), np.array([1, np.inf, np.inf, np.inf])
    return backend.Form(sparse.csc_matrix(np.eye(3)), -np.array(target), A, l, u, lambda z: 10 * z)


solve = backend.method(projection)
TARGET = [0.9, -1.3, 0.7]


def test_probe():
    assert backend.probe().state == "ready"


def test_a_solve_is_silent_polished_and_accounted_for(capfd):
    solution = solve(TARGET, tol=0.1)
    assert solution.x == pytest.approx([6, 0, 4], abs=1e-12)
    assert (solution.stop, solution.native_status) == ("converged", "solved")
    assert None not in (solution.iterations, solution.build_seconds, solution.solver_seconds)
    assert capfd.readouterr() == ("", "")


def test_without_polishing_tol_decides():
    loose, tight = (abs(solve(TARGET, tol=tol, polishing=False).x[0] - 6) for tol in (0.1, 1e-11))
    assert tight < 1e-9 < loose


def test_limits_keep_the_point():
    assert solve(TARGET, tol=1e-14, time_limit=1e-9).stop == "time-limit"
    solution = solve(TARGET, tol=1e-300)
    assert solution.stop == "gave-up"
    assert solution.x == pytest.approx([6, 0, 4], abs=1e-6)


@pytest.mark.parametrize("control", [{"tol": 0}, {"time_limit": -1}, {"polishing": "yes"}])
def test_bad_controls(control):
    with pytest.raises(InputError, match=next(iter(control))):
        solve(TARGET, **control)
