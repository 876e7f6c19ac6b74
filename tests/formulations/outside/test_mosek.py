import math
from itertools import product
from types import SimpleNamespace

import mosek
import numpy as np
import pytest
from scipy import sparse

from formulations.conic import Conic
from formulations.core.errors import SizeLimited, Unlicensed
from formulations.outside import mosek as backend
from formulations.outside import probe_distribution
from formulations.outside.common.run import Run
from formulations.outside.mosek import Form
from formulations.outside.mosek import licence as mosek_licence
from formulations.outside.mosek.conic import build as build_conic
from formulations.outside.mosek.conic import solve as solve_conic
from formulations.outside.mosek.task import Cones, conic_task

LICENSED = backend.probe().state == "ready"


def interval(bounds):
    """minimise z subject to low ≤ z ≤ high."""
    low, high = bounds
    cones = [Cones("rplus", 1), Cones("rminus", 1)]
    return Form(conic_task(np.ones(1), np.ones((2, 1)), -np.array([low, high], float), cones))


@pytest.mark.parametrize("tol", [10.0**-k for k in range(-1, 17)])
def test_the_real_task_takes_every_tolerance(tol):
    with mosek.Task() as task:
        for name, value in backend.parameters(Run(tol, 100, 3)).items():
            task.putparam(name, value)
        for optimiser, name in product(("co_", "qo_", ""), ("pfeas", "dfeas", "rel_gap")):
            held = task.getdouparam(getattr(mosek.dparam, f"intpnt_{optimiser}tol_{name}"))
            assert held == pytest.approx(np.clip(tol, 1e-14, 1), abs=0, rel=1e-12)
        assert 0 < task.getdouparam(mosek.dparam.optimizer_max_time) <= 100
        assert task.getintparam(mosek.iparam.num_threads) == 3
        assert task.getintparam(mosek.iparam.intpnt_basis) == mosek.basindtype.never


def test_no_time_limit_is_mosek_s_default():
    with mosek.Task() as task:
        held = backend.parameters(Run(1e-6, math.inf, 0))["MSK_DPAR_OPTIMIZER_MAX_TIME"]
        assert float(held) == task.getdouparam(mosek.dparam.optimizer_max_time)


@pytest.mark.skipif(LICENSED, reason="MOSEK has a licence here")
def test_without_a_licence_nothing_is_built(capfd):
    with pytest.raises(Unlicensed, match=r"error 10\d\d.*MOSEKLM_LICENSE_FILE"):
        backend.method(lambda problem: pytest.fail("built"))(None)
    assert backend.probe().state == "unlicensed"
    assert "mosek.lic" in backend.probe().advice
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(not LICENSED, reason="needs a MOSEK licence")
def test_with_a_licence_mosek_solves_and_detects_infeasibility():
    assert backend.method(interval)((2, 3)).x == pytest.approx([2], abs=1e-5)
    assert backend.method(interval)((3, 2)).stop == "infeasible"


@pytest.mark.parametrize(
    ("code", "raised"),
    [
        ("err_license_expired", Unlicensed),
        ("err_flexlm", Unlicensed),
        ("err_platform_not_licensed", Unlicensed),
        ("err_size_license_var", SizeLimited),
        ("err_space", mosek.Error),
    ],
)
def test_only_licence_errors_become_refusals(code, raised):
    def fail():
        raise mosek.Error(getattr(mosek.rescode, code), "the cause")

    with pytest.raises(raised, match="the cause"):
        backend.optimize(fail)


@pytest.fixture
def server(monkeypatch):
    """A mock of a floating licence, which gives `error` until the mock clock reaches `free_at`."""
    state = SimpleNamespace(now=0.0, free_at=0.0, error="err_license_max", tries=0, held=False)

    def optimize(task):
        state.tries += 1
        if state.now < state.free_at:
            raise mosek.Error(getattr(mosek.rescode, state.error), "the cause")
        state.held = True

    def sleep(seconds):
        state.now += seconds

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    monkeypatch.setattr(mosek.Env, "checkinall", lambda env: setattr(state, "held", False))
    monkeypatch.setattr(mosek_licence, "time", SimpleNamespace(monotonic=lambda: state.now, sleep=sleep))
    monkeypatch.setattr(mosek_licence, "_waited_in_vain", False)
    backend.release()
    yield state
    backend.release()


@pytest.mark.parametrize("error", ["err_license_max", "err_license_server"])
def test_a_floating_licence_is_waited_for(server, error):
    server.error, server.free_at = error, 42
    backend.start()
    assert server.held
    assert 42 <= server.now < 50


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        ("err_license_max", "in use.*1016.*--jobs"),
        ("err_license_server", "does not answer.*1015.*host and port"),
    ],
)
def test_only_the_first_cell_waits_in_vain(server, error, advice):
    server.error, server.free_at = error, math.inf
    for _ in range(3):
        tries = server.tries
        with pytest.raises(Unlicensed, match=advice):
            backend.start()
        backend.release()
    assert (server.now, server.tries) == (mosek_licence.WAIT_SECONDS, tries + 1)

    server.free_at = 0
    backend.start()
    backend.release()
    server.free_at = server.now + 10
    backend.start()
    assert server.held


@pytest.mark.parametrize(
    ("error", "call"),
    [
        ("err_license_expired", backend.start),
        ("err_license_max", lambda: backend.method(interval)((2, 3))),
    ],
    ids=["for a licence that has expired", "on the clock"],
)
def test_there_is_no_wait(server, error, call):
    server.error, server.free_at = error, 42
    with pytest.raises(Unlicensed):
        call()
    assert (server.now, server.tries) == (0, 1)


def test_a_token_is_held_from_start_to_release(server):
    for cell in (1, 2):
        backend.start()
        backend.require()
        assert (server.held, server.tries) == (True, cell)
        backend.release()
        assert not server.held
    assert (probe_distribution("mosek", installed=True).state, server.held) == ("ready", False)


@pytest.mark.usefixtures("mosek_by_clarabel")
def test_a_licence_without_pton_solves_linear_programmes(monkeypatch):
    def optimize(task, real=mosek.Task.optimize):
        if task.getnumacc() or task.getnumqobjnz():
            raise mosek.Error(mosek.rescode.err_license_feature, "PTON")
        return real(task)

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    backend.start()
    assert solve_conic(Conic.from_data(q=[1], lb=2, ub=3)).x == pytest.approx([2], abs=1e-5)
    with pytest.raises(Unlicensed, match="PTON"):
        solve_conic(Conic.from_data(P=[[1]], q=[1]))
    assert "only linear programmes" in backend.probe().advice


def test_a_limit_is_finite_up_to_1e20():
    with build_conic(Conic.from_data(q=[1], A=[[1]], l=[-1e18], u=[1e17], lb=-1e17, ub=1e19)).task as task:
        assert (task.getconbound(0)[1:], task.getvarbound(0)[1:]) == ((-1e18, 1e17), (-1e17, 1e19))


@pytest.mark.usefixtures("mosek_by_clarabel")
def test_a_certificate_is_not_a_point():
    solution = backend.method(interval)((3, 2))
    assert (solution.stop, solution.x) == ("infeasible", None)


@pytest.mark.parametrize(
    ("status", "code", "stop"),
    [
        ("optimal", "ok", "converged"),
        ("optimal", "trm_stall", "gave-up"),
        ("unknown", "trm_max_iterations", "gave-up"),
        ("unknown", "trm_max_time", "time-limit"),
        ("dual_infeas_cer", "ok", "unbounded"),
        (None, "trm_max_time", "time-limit"),
        (None, "trm_numerical_problem", "failed"),
    ],
)
def test_statuses(status, code, stop):
    with interval((2, 3)).task as task:
        if status:
            task.putxx(mosek.soltype.itr, [2.0])
            task.getsolsta = lambda which: getattr(mosek.solsta, status)
        outcome = backend.outcome(task, getattr(mosek.rescode, code))
        assert (outcome.stop, outcome.native_status) == (stop, f"{status or 'undefined'} ({code})")
        assert backend.has_point(task) == (status in {"optimal", "unknown"})


def test_readback_of_a_psd_cone_finds_the_largest_eigenvalue(mosek_readback):
    M = np.random.RandomState(0).randn(4, 4)
    M += M.T
    column, row = np.triu_indices(4)
    weight = np.where(row == column, 1, np.sqrt(2))
    F, g = (row == column)[:, None].astype(float), -weight * M[row, column]
    answer = mosek_readback(conic_task(np.ones(1), F, g, [Cones("svecpsdcone", 10)], constant=5))
    assert answer.objective == pytest.approx(np.linalg.eigvalsh(M)[-1] + 5)


@pytest.mark.parametrize(("kind", "optimum"), [("quadraticcone", 5), ("rquadraticcone", 16 / 6)])
def test_readback_of_quadratic_cones(mosek_readback, kind, optimum):
    F = sparse.vstack([sparse.eye_array(2, 3, k=1), sparse.eye_array(3)])
    task = conic_task(np.eye(3)[0], F, np.array([-3.0, -4, 0, 0, 0]), [Cones("rzero", 2), Cones(kind, 3)])
    assert mosek_readback(task).objective == pytest.approx(optimum)


def test_readback_of_rows_and_bounds(mosek_readback):
    """maximise 3u + 2v subject to u + v ≤ 4, 0 ≤ u ≤ 1 and v ≥ 0."""
    key = mosek.boundkey
    with mosek.Task() as task:
        task.appendvars(2)
        task.appendcons(1)
        task.putobjsense(mosek.objsense.maximize)
        task.putclist([0, 1], [3, 2])
        task.putarow(0, [0, 1], [1, 1])
        task.putconbound(0, key.up, 0, 4)
        task.putvarboundlist([0, 1], [key.ra, key.lo], [0, 0], [1, 0])
        answer = mosek_readback(task)
    assert [*answer.xx, *answer.y, answer.objective] == pytest.approx([1, 3, 2, 9])
