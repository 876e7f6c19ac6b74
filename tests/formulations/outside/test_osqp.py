import numpy as np
import pytest

from formulations.conic.problem import Conic
from formulations.core.errors import InputError
from formulations.outside import osqp as backend
from formulations.outside.osqp import solve

PROJECTION = Conic.of([-0.9, 1.3, -0.7], P=np.eye(3), A=np.ones((1, 3)), l=1, u=1, lb=0)


def test_probe():
    assert backend.probe().state == "ready"


def test_a_solve_is_silent_polished_and_accounted_for(capfd):
    solution = solve(PROJECTION, tol=0.1)
    assert solution.x == pytest.approx([0.6, 0, 0.4], abs=1e-12)
    assert (solution.stop, solution.native_status) == ("converged", "solved")
    assert None not in (solution.iterations, solution.build_seconds, solution.solver_seconds)
    assert capfd.readouterr() == ("", "")


def test_without_polishing_tol_decides():
    loose, tight = (abs(solve(PROJECTION, tol=tol, polishing=False).x[0] - 0.6) for tol in (0.1, 1e-11))
    assert tight < 1e-9 < loose


def test_limits_keep_the_point():
    assert solve(PROJECTION, tol=1e-14, time_limit=1e-9).stop == "time-limit"
    solution = solve(PROJECTION, tol=1e-300)
    assert solution.stop == "gave-up"
    assert solution.x == pytest.approx([0.6, 0, 0.4], abs=1e-6)


@pytest.mark.parametrize("control", [{"tol": 0}, {"time_limit": -1}, {"polishing": "yes"}])
def test_bad_controls(control):
    with pytest.raises(InputError, match=next(iter(control))):
        solve(PROJECTION, **control)
